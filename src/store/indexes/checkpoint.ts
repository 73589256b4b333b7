/** How far the index has come. It is written with every commit, after the journal and the local log are flushed. */
import type { Alarm } from '../damage.js'
import { checked, checksumOf, withChecksum } from '../disk/checksums.js'
import { type ChangeStream, type Database, type Rows, walk } from '../disk/database.js'
import { INDEX_FOLDER } from '../disk/volume.js'
import type { IndexDraft } from '../draft.js'
import { EVERY_KEY, keys, under } from '../keys.js'
import type { Ledger } from '../ledger.js'
import { decodeJson, encodeJson } from '../values.js'

export interface Checkpoint {
  /** The end of the journal, in bytes and as a seq. */
  readonly position: number
  readonly seq: number
  readonly records: number
  /** How many more records the journal has a frame for, which erasures have removed. */
  readonly removed?: number
  readonly pending: number
  readonly localCommits: number
  /** The checksums of all other entries, added modulo 2^32. */
  total: number
}

const SORTED_TOGETHER = 8192

export const BEGINNING: Checkpoint = { position: 0, seq: 0, records: 0, pending: 0, localCommits: 0, total: 0 }

export function readCheckpoint(rows: Rows, alarm: Alarm): Checkpoint {
  const bytes = rows.get(keys.checkpoint)
  if (bytes) return decodeJson<Checkpoint>(bytes)
  throw alarm({ file: INDEX_FOLDER, problem: 'it has lost its checkpoint' })
}

/** What was worked out from the index holds only while this stays the same. */
export function removalsIn({ rows, holding }: Ledger): number {
  return holding.charter.mayErase ? (readCheckpoint(rows, holding.alarm).removed ?? 0) : 0
}

export async function readNotes(rows: Rows): Promise<Map<string, unknown>> {
  const notes = new Map<string, unknown>()
  for await (const page of walk(rows, under(keys.note('')))) {
    for (const [key, value] of page) notes.set(key.slice(keys.note('').length), decodeJson(value))
  }
  return notes
}

/** A draft's changes as they are to be written, checkpoint and all. */
export function* sealIndex(draft: IndexDraft, next: Checkpoint): ChangeStream {
  const { changes } = draft
  const all = [...changes.keys()]
  for (let at = 0; at < all.length; at += SORTED_TOGETHER) {
    // In order, each key goes into LevelDB's memory table along a path that is still in the processor's cache.
    for (const key of all.slice(at, at + SORTED_TOGETHER).sort()) {
      const value = changes.get(key)
      const checksum = value ? checksumOf(key, value) : 0
      next.total = (next.total + checksum - draft.displaced(key)) >>> 0
      yield [key, value && withChecksum(value, checksum)]
    }
  }
  const value = encodeJson(next)
  yield [keys.checkpoint, withChecksum(value, checksumOf(keys.checkpoint, value))]
}

/** Reads every entry of a snapshot, a page at each step, and throws unless they come to the kept total. */
export async function* checkEntries(database: Database, alarm: Alarm, pageSize: number): AsyncGenerator<void> {
  const snapshot = database.snapshot()
  try {
    const rows = checked(snapshot, alarm)
    let total = 0
    for await (const page of walk(rows, EVERY_KEY, pageSize)) {
      for (const [key, value] of page) if (key !== keys.checkpoint) total = (total + checksumOf(key, value)) >>> 0
      yield
    }
    if (total !== readCheckpoint(rows, alarm).total)
      throw alarm({ file: INDEX_FOLDER, problem: 'it has lost an entry, or holds an old one' })
  } finally {
    await snapshot.close()
  }
}
