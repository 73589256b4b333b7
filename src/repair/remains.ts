/** What can still be read of a store, from which a new one is built. */
import type { Charter } from '../governance/charter.js'
import type { Kind, SignedRecord } from '../record/schema.js'
import type { Finding } from '../store/damage.js'
import type { Row } from '../store/disk/database.js'
import type { JournalItem } from '../store/journal/entries.js'

/** The records that a store had, and that its remains do not give back. */
export interface Loss {
  /** `null` where that can't be told. */
  readonly records: number | null
  /** All of them, or `null` where they can't be told or are too many to track. */
  readonly ids: readonly string[] | null
  readonly pending: number
}

export interface Remains {
  /** `undefined` if every copy of it is lost. */
  readonly charter: Charter | undefined
  /** How many records the store counted, if that can be read. */
  readonly records: number | undefined
  /** Grows as the remains are read. */
  readonly findings: Finding[]
  /** The sound records and changes of standing in order, and then the notes. */
  items(): AsyncIterable<JournalItem[]>
  /** The sound records of some kinds, in order. Only a store of data format 2 can have need of them first. */
  recordsOf?(kinds: readonly Kind[]): AsyncIterable<SignedRecord>
  /** The sound entries of the local log. */
  local(): AsyncIterable<Row[]> | Iterable<Row[]>
  /** Call it once both have been read. */
  loss(): Loss | Promise<Loss>
  close(): Promise<void>
}

/** The note that ends every rebuilt journal. It keeps the seqs of lost records from being given out again. */
export const rebuiltAt = (seq: number): JournalItem => ({ seq, name: 'rebuilt', value: seq })
