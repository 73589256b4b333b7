/**
 * Answers most reads of absent keys from memory. Each new record causes two, and LevelDB takes a run of them as a
 * reason to compact: at a million records that would keep a core busy.
 */
import { under } from '../../keys.js'
import { type ChangeStream, type Database, type Rows, walk } from '../database.js'

/** 8 MiB. It lets through under 1% of misses at a million records, and more as the store outgrows it. */
const WORD_BITS = 21
/** Puts the scan off, so that a start or a short command does not pay for it. */
export const MISSES_BEFORE_FILLING = 4096

const LETTER_AND_ID = 65
const HASHED_OF_AN_ID = 13

function mix(hash: number): number {
  const stirred = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  return Math.imul(stirred ^ (stirred >>> 13), 0xc2b2ae35) >>> 0
}

function hashOf(key: string): number {
  let hash = 0x811c9dc5
  // The start of an id tells it from others well enough.
  const end = key.length === LETTER_AND_ID && key[LETTER_AND_ID - 1] !== '\0' ? HASHED_OF_AN_ID : key.length
  for (let at = 0; at < end; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193)
  return mix(hash)
}

function bitsOf(hash: number): number {
  const more = mix(hash + 1)
  return (1 << (more >>> 27)) | (1 << (more >>> 22)) | (1 << (more >>> 17)) | (1 << (more >>> 12))
}

/** A Bloom filter that keeps all of a key's bits in one word, so that a look costs one fetch from memory. */
class KeyFilter {
  private readonly words = new Int32Array(2 ** WORD_BITS)

  add(key: string): void {
    const hash = hashOf(key)
    const at = hash >>> (32 - WORD_BITS)
    this.words[at] = (this.words[at] ?? 0) | bitsOf(hash)
  }

  mayHold(key: string): boolean {
    const hash = hashOf(key)
    return (bitsOf(hash) & ~(this.words[hash >>> (32 - WORD_BITS)] ?? 0)) === 0
  }
}

/** The keys that start with one letter. Until it is `filled`, the filter may lack some that are stored. */
interface Index {
  state: 'idle' | 'filling' | 'filled'
  misses: number
}

/** The same database, quicker to say that it lacks a key which starts with one of `letters`. */
export function withMissFilter(database: Database, letters: string): Database {
  const indexes = new Map(
    [...Buffer.from(letters)].map((code): [number, Index] => [code, { state: 'idle', misses: 0 }])
  )
  let filter: KeyFilter | undefined
  let writing = 0

  async function fill(index: Index, letter: string): Promise<void> {
    index.state = 'filling'
    filter ??= new KeyFilter()
    for await (const page of walk(database, under(letter))) for (const [key] of page) filter.add(key)
    index.state = 'filled'
  }

  function get(rows: Rows, key: string, isCovered = true): Buffer | undefined {
    const index = indexes.get(key.charCodeAt(0))
    if (index?.state === 'filled') return !isCovered || filter?.mayHold(key) ? rows.get(key) : undefined
    const value = rows.get(key)
    // A write under way could land behind the scan, and be missed by both.
    if (!value && index?.state === 'idle' && ++index.misses >= MISSES_BEFORE_FILLING && writing === 0) {
      fill(index, key.charAt(0)).catch(() => Object.assign(index, { state: 'idle', misses: 0 }))
    }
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
