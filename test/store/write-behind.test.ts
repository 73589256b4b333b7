import { expect, onTestFinished, test } from 'vitest'
import { Dice } from '../../src/sim/dice.js'
import { openLevel } from '../../src/store/disk/level/level.js'
import { MOST_HELD_KEYS, withWriteBehind } from '../../src/store/disk/level/write-behind.js'
import { tempFolder } from '../support/folders.js'

const ALL = { lt: '\u{10ffff}' }
const one = (key, text) => new Map([[key, Buffer.from(text)]])

async function open(folder = tempFolder(), create = true) {
  const level = await openLevel(folder, create)
  onTestFinished(() => level.close())
  return level
}

/** As the store's own stream does, it uses one buffer for every value. */
function* reusing(changes) {
  const reused = Buffer.alloc(2)
  for (const [key, value] of changes) yield [key, value && reused.fill(value)]
}

test('reads, scans and snapshots are those of plain LevelDB, whatever is held or on its way', async () => {
  const dice = new Dice('write-behind')
  const folder = tempFolder()
  const databases = [withWriteBehind(await open(folder)), await open()]
  // The last two sort one way in UTF-16 and the other way in UTF-8.
  const letters = ['\0', 'a', 'b', 'c', 'é', '\uffee', '😀']
  const key = () => Array.from({ length: dice.between(1, 5) }, () => dice.pick(letters)).join('')
  let snapshots = databases.map((database) => database.snapshot())
  let rowsRead = 0
  for (let step = 0; step < 500; step++) {
    const length = dice.chance(0.02) ? 3 * MOST_HELD_KEYS : dice.between(1, 60)
    const changes = new Map(Array.from({ length }, () => [key(), dice.chance(0.4) ? undefined : dice.bytes(2)]))
    for (const database of databases) await database.write(reusing(changes))
    for (const [ours, theirs] of [databases, snapshots]) {
      const near = () => (dice.chance(0.5) ? dice.pick([...changes.keys()]) : key())
      const range = { [dice.pick(['gt', 'gte'])]: near(), lt: near(), reverse: dice.chance(0.5) }
      const [limit, wanted] = [dice.between(1, 20), near()]
      ours.get(wanted)?.fill(0)
      expect(ours.get(wanted)).toEqual(theirs.get(wanted))
      const rows = await ours.scan(range, limit)
      expect(rows).toEqual(await theirs.scan(range, limit))
      rowsRead += rows.length
    }
    if (!dice.chance(0.2)) continue
    await Promise.all(snapshots.map((snapshot) => snapshot.close()))
    snapshots = databases.map((database) => database.snapshot())
  }
  expect(rowsRead).toBeGreaterThan(2000)
  await databases[0].close()
  expect(await (await open(folder, false)).scan(ALL, Infinity)).toEqual(await databases[1].scan(ALL, Infinity))
})

test('small writes reach LevelDB unasked, and together', async () => {
  const level = await open()
  let writes = 0
  const database = withWriteBehind({ ...level, write: (changes) => (writes++, level.write(changes)) })
  for (let n = 1; n <= 50; n++) await database.write(one('key', `${n}`))
  await expect.poll(() => String(level.get('key'))).toBe('50')
  expect(writes).toBe(1)
})

test('what LevelDB refuses is still read, and fails each later write and flush', async () => {
  const level = await open()
  const database = withWriteBehind({ ...level, write: () => Promise.reject(new Error('No space')) })
  await database.write(one('early', 'kept'))
  await expect(database.flush()).rejects.toThrow('No space')
  await expect(database.write(one('late', 'lost'))).rejects.toThrow('No space')
  expect([String(database.get('early')), database.get('late')]).toEqual(['kept', undefined])
  expect((await database.scan(ALL, 9)).map(([key]) => key)).toEqual(['early'])
  await database.close()
})
