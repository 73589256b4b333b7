import { expect, onTestFinished, test } from 'vitest'
import { Dice } from '../../src/sim/dice.js'
import { Disk } from '../../src/sim/world/disk.js'
import { openLevel } from '../../src/store/disk/level/level.js'
import { tempFolder } from '../support/folders.js'

const mount = (disk, sleep = () => Promise.resolve()) => disk.mount({ sleep, onRefusal: () => undefined })

test('the simulated disk reads, scans and snapshots as LevelDB does', async () => {
  const dice = new Dice('disk')
  const real = await openLevel(tempFolder(), true)
  onTestFinished(() => real.close())
  const databases = [await mount(new Disk(dice)).scratch().createIndex(), real]
  // The last two sort one way in UTF-16 and the other way in UTF-8.
  const key = () =>
    Array.from({ length: dice.between(1, 3) }, () => dice.pick(['\0', 'a', 'é', '\uffee', '😀'])).join('')
  let snapshots = databases.map((database) => database.snapshot())
  let rowsRead = 0
  for (let step = 0; step < 400; step++) {
    const changes = new Map([1, 2, 3].map(() => [key(), dice.chance(0.3) ? undefined : dice.bytes(dice.between(0, 3))]))
    for (const database of databases) await database.write(changes)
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

test("a power cut takes some of the index's latest writes, and of a file's unflushed end, and nothing flushed", async () => {
  const [indexes, journals] = [new Set(), new Set()]
  for (let seed = 0; seed < 60; seed++) {
    const disk = new Disk(new Dice(seed))
    let powered = true
    const volume = mount(disk, () => (powered ? Promise.resolve() : new Promise(() => undefined)))
    const site = volume.scratch()
    const database = await site.createIndex()
    volume.adoptScratch({ evidence: [] })
    const put = (value) => database.write(new Map([[value, Buffer.from(value)]]))
    for (const value of 'ab') await put(value)
    await database.close()
    for (const value of 'cd') await put(value)
    await site.files.write('file', 0, Buffer.from('ab'))
    powered = false
    void site.files.write('file', 2, Buffer.from('cd'))
    disk.loseUnflushed()
    indexes.add((await database.scan({ lt: 'z' }, 10)).map(([key]) => key).join(''))
    journals.add(String(site.files.read('file', 0, 10)))
  }
  for (const survivors of [indexes, journals]) expect([...survivors].sort()).toEqual(['ab', 'abc', 'abcd'])
})
