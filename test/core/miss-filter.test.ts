import { expect, onTestFinished, test } from 'vitest'
import { KeyFilter } from '../../src/store/disk/level/key-filter.js'
import { openLevel } from '../../src/store/disk/level/level.js'
import { MISSES_BEFORE_FILLING, withMissFilter } from '../../src/store/disk/level/miss-filter.js'
import { tempFolder } from '../support/folders.js'

const VALUE = Buffer.of(1)
const named = (prefix, count) => Array.from({ length: count }, (_, n) => `${prefix} é ${n}`)
const put = (database, keys) => database.write(new Map(keys.map((key) => [key, VALUE])))
const lacked = (database, keys) => keys.filter((key) => !database.get(key))

/** A filter over the letters x and y, on LevelDB with some of its calls replaced. */
async function setUp(replace = () => ({})) {
  const level = await openLevel(tempFolder(), true)
  onTestFinished(() => level.close())
  let reads = 0
  const database = withMissFilter({ ...level, get: (key) => (reads++, level.get(key)), ...replace(level) }, 'xy')
  const miss = () => {
    reads = 0
    expect(lacked(database, named('x absent', MISSES_BEFORE_FILLING))).toHaveLength(MISSES_BEFORE_FILLING)
    return reads
  }
  return { database, miss, filled: () => expect.poll(miss, { timeout: 30_000 }).toBeLessThan(10) }
}

test('misses stop reaching the disk, and keys written before, during and after the scan are all found', async () => {
  const { database, miss, filled } = await setUp()
  const [before, during, after] = ['x before', 'x during', 'y after'].map((prefix) => named(prefix, 3000))
  await put(database, [...before, 'z uncovered'])
  expect(miss()).toBe(MISSES_BEFORE_FILLING)
  expect(lacked(database, before)).toEqual([])
  await put(database, during)
  await filled()
  await put(database, after)
  expect(lacked(database, [...before, ...during, ...after, 'z uncovered'])).toEqual([])
})

test('a write that is under way when the misses mount up is not overlooked', async () => {
  let release
  const released = new Promise((resolve) => (release = resolve))
  const scans = []
  const { database, miss, filled } = await setUp((level) => ({
    write: (...write) => released.then(() => level.write(...write)),
    scan: (...scan) => scans[scans.push(level.scan(...scan)) - 1]
  }))
  const written = put(database, ['x slow'])
  miss()
  await Promise.all(scans)
  release()
  await written
  await filled()
  expect(database.get('x slow')).toEqual(VALUE)
})

test('a scan that fails is begun again, and a failed write that landed is found', async () => {
  let scans = 0
  const { database, filled } = await setUp((level) => ({
    scan: (...scan) => (scans++ === 0 ? Promise.reject(new Error('no scan')) : level.scan(...scan)),
    write: (...write) => level.write(...write).then(() => Promise.reject(new Error('no flush')))
  }))
  await expect(put(database, ['x early'])).rejects.toThrow('no flush')
  await filled()
  await expect(put(database, ['x late'])).rejects.toThrow('no flush')
  expect(lacked(database, ['x early', 'x late'])).toEqual([])
})

test('a filter that outgrows its first size forgets no key, and still rules out most others', () => {
  const filter = new KeyFilter(10)
  const keys = named('held', 30_000)
  for (const key of keys) filter.add(key)
  expect(keys.filter((key) => !filter.mayHold(key))).toEqual([])
  expect(named('absent', 10_000).filter((key) => filter.mayHold(key)).length).toBeLessThan(600)
})

test('one absent key that is asked for again and again starts no scan', async () => {
  let scans = 0
  const { database } = await setUp((level) => ({ scan: (...scan) => (scans++, level.scan(...scan)) }))
  lacked(database, Array(2 * MISSES_BEFORE_FILLING).fill('x setting'))
  expect(scans).toBe(0)
})
