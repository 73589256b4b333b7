/**
 * Holds small writes in memory for a moment, and hands them to LevelDB together. A lone writer then waits for the
 * journal alone, and the pages that every commit rewrites go out once. A crash takes what is held, as a power cut may
 * take any write to the index, and the next start replays it from the journal.
 */
import { compareKeys } from '../../keys.js'
import type { Changes, ChangeStream, Range, Row, Rows } from '../database.js'
import type { LevelDatabase } from './level.js'

/** A scan looks through all that is held, and a write after a snapshot copies it. */
export const MOST_HELD_KEYS = 512
const MOST_HELD_BYTES = 1024 * 1024
const HELD_MS = 100

type Change = readonly [key: string, value: Buffer | undefined]

const NO_CHANGES: Changes = new Map()

function isWithin(key: string, { gte, gt, lt }: Range): boolean {
  const lowest = gte ?? gt ?? ''
  const letter = key.charCodeAt(0)
  // This rules out most keys. Past ASCII, the order of characters is not that of UTF-8.
  if (letter < 0x80 && (letter < lowest.charCodeAt(0) || letter > lt.charCodeAt(0))) return false
  return compareKeys(key, lowest) >= (gte === undefined ? 1 : 0) && compareKeys(key, lt) < 0
}

/** Values are copied out, since a reader may change what it is given. */
function getOver(rows: Rows, older: Changes, newer: Changes, key: string): Buffer | undefined {
  const changes = newer.has(key) ? newer : older.has(key) ? older : undefined
  if (!changes) return rows.get(key)
  const value = changes.get(key)
  return value && Buffer.from(value)
}

async function scanOver(rows: Rows, older: Changes, newer: Changes, range: Range, limit: number): Promise<Row[]> {
  const within = new Map<string, Buffer | undefined>()
  for (const changes of [older, newer])
    for (const [key, value] of changes) if (isWithin(key, range)) within.set(key, value)
  if (within.size === 0) return rows.scan(range, limit)
  const added = [...within].flatMap(([key, value]): Row[] => (value ? [[key, Buffer.from(value)]] : []))
  const stored = await rows.scan(range, limit + within.size - added.length)
  const direction = range.reverse ? -1 : 1
  return [...stored.filter(([key]) => !within.has(key)), ...added]
    .sort(([a], [b]) => direction * compareKeys(a, b))
    .slice(0, limit)
}

/** Copies of the first changes and, unless those are all and few enough to hold, the whole stream again. */
function peek(changes: ChangeStream): { first: Change[]; bytes: number; whole?: ChangeStream } {
  const [first, rest] = [[] as Change[], changes[Symbol.iterator]()]
  let bytes = 0
  for (let next = rest.next(); !next.done; next = rest.next()) {
    const [key, value] = next.value
    first.push([key, value && Buffer.from(value)])
    bytes += value?.length ?? 0
    if (first.length < MOST_HELD_KEYS && bytes < MOST_HELD_BYTES) continue
    return { first, bytes, whole: Array.isArray(changes) ? changes : resumed(first, rest) }
  }
  return { first, bytes }
}

/** Not a generator, which would add a step to each key of a large write. */
function resumed(first: readonly Change[], rest: Iterator<Change>): ChangeStream {
  let at = 0
  return {
    [Symbol.iterator]: () => ({ next: () => (at < first.length ? { value: first[at++] as Change } : rest.next()) })
  }
}

export function withWriteBehind(database: LevelDatabase): LevelDatabase {
  let held = new Map<string, Buffer | undefined>()
  let heldBytes = 0
  /** Whether a snapshot reads `held`, which must then stay as it is. */
  let isShared = false
  /** On its way into LevelDB. If that fails it stays here to be read, and every later write fails too. */
  let leaving = NO_CHANGES
  let left: Promise<void> = Promise.resolve()
  let timer: NodeJS.Timeout | undefined

  function handOver(): Promise<void> {
    clearTimeout(timer)
    timer = undefined
    left = left.then(async () => {
      if (held.size === 0) return
      ;[leaving, held, heldBytes, isShared] = [held, new Map<string, Buffer | undefined>(), 0, false]
      await database.write([...leaving])
      leaving = NO_CHANGES
    })
    left.catch(() => undefined)
    return left
  }

  return {
    get: (key) => getOver(database, leaving, held, key),
    scan: (range, limit) => scanOver(database, leaving, held, range, limit),
    snapshot() {
      const [snapshot, older, newer] = [database.snapshot(), leaving, held]
      isShared = true
      return {
        get: (key) => getOver(snapshot, older, newer, key),
        scan: (range, limit) => scanOver(snapshot, older, newer, range, limit),
        close: () => snapshot.close()
      }
    },
    async write(changes) {
      await left
      const { first, bytes, whole } = peek(changes)
      if (whole) return handOver().then(() => database.write(whole))
      if (isShared) [held, isShared] = [new Map(held), false]
      for (const [key, value] of first) held.set(key, value)
      heldBytes += bytes
      if (held.size >= MOST_HELD_KEYS || heldBytes >= MOST_HELD_BYTES) void handOver()
      else timer ??= setTimeout(() => void handOver(), HELD_MS).unref()
    },
    flush: () => handOver().then(() => database.flush()),
    async close() {
      // What could not be written is in the journal.
      await handOver().catch(() => undefined)
      await database.close()
    }
  }
}
