import { expect, onTestFinished, test } from 'vitest'
import { Dice } from '../../src/sim/dice.js'
import { Disk } from '../../src/sim/world/disk.js'
import { DataFolder } from '../../src/store/data-folder.js'
import { tempFolder } from '../support/folders.js'

const mount = (disk) =>
  disk.mount(
    () => Promise.resolve(),
    () => undefined
  )

test('the simulated disk reads, scans and snapshots as LevelDB does', async () => {
  const dice = new Dice('disk')
  const real = await DataFolder.open(tempFolder(), { create: true }).openDatabase()
  onTestFinished(() => real.close())
  const databases = [mount(new Disk(dice)), real]
  // The last two sort one way in UTF-16 and the other way in UTF-8.
  const key = () =>
    Array.from({ length: dice.between(1, 3) }, () => dice.pick(['\0', 'a', 'é', '\uffee', '😀'])).join('')
  let snapshots = databases.map((database) => database.snapshot())
  let rowsRead = 0
  for (let step = 0; step < 400; step++) {
    const changes = new Map([1, 2, 3].map(() => [key(), dice.chance(0.3) ? undefined : dice.bytes(dice.between(0, 3))]))
    for (const database of databases) await database.write(changes, { flush: false })
    const [ours, theirs] = dice.pick([databases, snapshots])
    const range = { [dice.pick(['gt', 'gte'])]: key(), lt: key(), reverse: dice.chance(0.5) }
    const [limit, wanted] = [dice.between(1, 40), key()]
    const rows = await theirs.scan(range, limit)
    expect(await ours.scan(range, limit)).toEqual(rows)
    expect(ours.get(wanted)).toEqual(theirs.get(wanted))
    rowsRead += rows.length
    if (!dice.chance(0.1)) continue
    await Promise.all(snapshots.map((snapshot) => snapshot.close()))
    snapshots = databases.map((database) => database.snapshot())
  }
  expect(rowsRead).toBeGreaterThan(1000)
})

test('a power cut takes some of the latest unflushed writes, and nothing flushed', async () => {
  const survivors = new Set()
  for (let seed = 0; seed < 30; seed++) {
    const disk = new Disk(new Dice(seed))
    const database = mount(disk)
    for (const [value, flush] of [
      ['a', false],
      ['b', true],
      ['c', false],
      ['d', false]
    ]) {
      await database.write(new Map([[value, Buffer.from(value)]]), { flush })
    }
    disk.loseUnflushed()
    survivors.add((await database.scan({ lt: 'z' }, 10)).map(([key]) => key).join(''))
  }
  expect([...survivors].sort()).toEqual(['ab', 'abc', 'abcd'])
})
