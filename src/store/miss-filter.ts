/**
 * Answers most reads of absent keys from memory. Each new record causes two, and LevelDB takes a run of them as a
 * reason to compact: at a million records that would keep a core busy.
 */
import { type Database, walk } from './database.js'
import { under } from './keys.js'

/** 8 MiB. It lets through under 1% of misses at a million records, and more as the store outgrows it. */
const WORD_BITS = 21
/** Puts the scan off, so that a start or a short command does not pay for it. */
export const MISSES_BEFORE_FILLING = 4096

function mix(hash: number): number {
  const stirred = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  return Math.imul(stirred ^ (stirred >>> 13), 0xc2b2ae35) >>> 0
}

function hashOf(key: string): number {
  let hash = 0x811c9dc5
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193)
  return mix(hash)
}

function bitsOf(hash: number): number {
  const more = mix(hash + 1)
  return (1 << (more >>> 27)) | (1 << (more >>> 22)) | (1 << (more >>> 17)) | (1 << (more >>> 12))
}

/** A Bloom filter that keeps all of a key's bits in one word, so that a look costs one fetch from memory. */
class KeyFilter {
  /** Until it is, the filter may lack keys that are stored. */
  filled = false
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

/** The same database, quicker to say that it lacks a key which starts with one of `letters`. */
export function withMissFilter(database: Database, letters: string): Database {
  const initials = new Set(Buffer.from(letters))
  const covers = (key: string): boolean => initials.has(key.charCodeAt(0))
  let filter: KeyFilter | undefined
  let misses = 0
  let writing = 0

  async function fill(target: KeyFilter): Promise<void> {
    for (const letter of letters) {
      for await (const page of walk(database, under(letter))) for (const [key] of page) target.add(key)
    }
    target.filled = true
  }

  function startOver(): void {
    filter = undefined
    misses = 0
  }

  return {
    ...database,
    get(key) {
      if (!covers(key)) return database.get(key)
      if (filter?.filled) return filter.mayHold(key) ? database.get(key) : undefined
      const value = database.get(key)
      // A write under way could land behind the scan, and be missed by both.
      if (!value && ++misses >= MISSES_BEFORE_FILLING && !filter && writing === 0) {
        fill((filter = new KeyFilter())).catch(startOver)
      }
      return value
    },
    async write(changes, options) {
      // Added first, since even a write that fails may reach the disk.
      if (filter) for (const key of changes.keys()) if (covers(key)) filter.add(key)
      writing++
      await database.write(changes, options).finally(() => writing--)
    }
  }
}
