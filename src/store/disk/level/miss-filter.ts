/**
 * Answers most reads of absent keys from memory. Each new record causes two, and LevelDB takes a run of them as a
 * reason to compact: at a million records that would keep a core busy.
 */
import { under } from '../../keys.js'
import { type ChangeStream, type Database, type Rows, walk } from '../database.js'
import { KeyFilter } from './key-filter.js'

/** Puts the scan off, so that a start or a short command does not pay for it. */
export const MISSES_BEFORE_FILLING = 4096
/** A read may have to wait for a page at each of its steps. */
const KEYS_A_PAGE = 256

/** The keys that start with one letter. Until it is `filled`, the filter may lack some that are stored. */
interface Index {
  state: 'idle' | 'filling' | 'filled'
  /** Each counts once, since every read asks for the same few settings. */
  readonly misses: Set<string>
}

/** The same database, quicker to say that it lacks a key which starts with one of `letters`. */
export function withMissFilter(database: Database, letters: string): Database {
  const indexes = new Map(
    [...Buffer.from(letters)].map((code): [number, Index] => [code, { state: 'idle', misses: new Set() }])
  )
  let filter: KeyFilter | undefined
  let writing = 0

  async function fill(index: Index, letter: string): Promise<void> {
    index.state = 'filling'
    index.misses.clear()
    filter ??= new KeyFilter()
    for await (const page of walk(database, under(letter), KEYS_A_PAGE)) for (const [key] of page) filter.add(key)
    index.state = 'filled'
  }

  function get(rows: Rows, key: string, isCovered = true): Buffer | undefined {
    const index = indexes.get(key.charCodeAt(0))
    if (index?.state === 'filled') return !isCovered || filter?.mayHold(key) ? rows.get(key) : undefined
    const value = rows.get(key)
    if (value || index?.state !== 'idle') return value
    if (index.misses.size < MISSES_BEFORE_FILLING) index.misses.add(key)
    // A write under way could land behind the scan, and be missed by both.
    if (writing === 0 && index.misses.size === MISSES_BEFORE_FILLING)
      fill(index, key.charAt(0)).catch(() => (index.state = 'idle'))
    return value
  }

  /** Each is added before it is written, since even a write that fails may reach the disk. */
  function* noted(changes: ChangeStream, filter: KeyFilter): ChangeStream {
    for (const change of changes) {
      if (indexes.has(change[0].charCodeAt(0))) filter.add(change[0])
      yield change
    }
  }

  return {
    ...database,
    get: (key) => get(database, key),
    snapshot() {
      const snapshot = database.snapshot()
      // One that is older than the filter may hold a key that was deleted before the filter could learn of it.
      const isCovered = filter !== undefined
      return { ...snapshot, get: (key) => get(snapshot, key, isCovered) }
    },
    async write(changes) {
      writing++
      await database.write(filter ? noted(changes, filter) : changes).finally(() => writing--)
    }
  }
}
