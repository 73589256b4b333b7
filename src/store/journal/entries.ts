/** What the journal's frames mean. */
import type { SignedRecord } from '../../record/schema.js'
import { decodeTrusted } from '../../record/wire.js'
import { decodeJson, decodeStanding, encodeJson, encodeStanding, type Entry, type StandingChange } from '../values.js'
import type { Frame, StoredFrame } from './frames.js'

/** These are stored, so they never change. */
export const FRAME = { record: 1, change: 2, note: 3, blank: 4 } as const

/** Something that the node must remember of itself, which no record says. The latest of a name counts. */
export interface Note {
  /** The end of the journal when it was made. */
  readonly seq: number
  readonly name: string
  readonly value: unknown
}

export type JournalItem = Entry | StandingChange | Note

export function frameOf(item: JournalItem): Frame {
  const { seq } = item
  if ('wire' in item) return { type: FRAME.record, seq, number: item.received, payload: item.wire }
  if ('of' in item) return { type: FRAME.change, seq, number: item.of, payload: encodeStanding(item.standing) }
  return { type: FRAME.note, seq, number: 0, payload: encodeJson([item.name, item.value]) }
}

export function entryOf({ id, body, wire }: SignedRecord, seq: number, received: number): Entry {
  return { id, body, wire, seq, received }
}

/** What takes the place of an erased record. It is as long, so that no other frame moves. */
export const blankFor = (frame: StoredFrame): StoredFrame => ({
  ...frame,
  type: FRAME.blank,
  number: 0,
  payload: Buffer.alloc(frame.payload.length)
})

/** `undefined` for a blank. */
export function itemOf({ type, seq, number, payload }: StoredFrame): JournalItem | undefined {
  if (type === FRAME.blank) return undefined
  if (type === FRAME.record) return entryOf(decodeTrusted(payload), seq, number)
  if (type === FRAME.change) return { seq, of: number, standing: decodeStanding(payload) }
  const [name, value] = decodeJson<[string, unknown]>(payload)
  return { seq, name, value }
}
