/** The one entry that every fact has. */
import { decodeJson, encodeJson, encodeNumbers, NUMBER_BYTES, numberAt } from '../../values.js'
import { EMPTY_SHELF, type Shelf } from './shelf.js'

/** A history of more records than this has an index. A shorter one is walked. */
const LONGEST_WALKED = 32

export const SEVERAL_EDITORS = 'several'

export interface Head {
  /** The fact's first claim. It stands for the fact in keys, and in a cursor, which must not show its name. */
  readonly anchor: number
  /** Its claims, and all that act on them. */
  readonly records: number
  readonly live: Shelf
  readonly past: Shelf
  readonly supersessions: number
  /** The one key that made those, `SEVERAL_EDITORS`, or empty. */
  readonly editor: string
  /** Whether its live claims may differ in value, and whether it may be at war. A read settles both. */
  readonly mayBeContested: boolean
  readonly mayBeAtWar: boolean
}

export const hasLongHistory = ({ records }: Head): boolean => records > LONGEST_WALKED

export function headOfOne(seq: number): Head {
  const live = { size: 1, seqs: [seq] }
  return {
    anchor: seq,
    records: 1,
    live,
    past: EMPTY_SHELF,
    supersessions: 0,
    editor: '',
    mayBeContested: false,
    mayBeAtWar: false
  }
}

type PackedShelf = [size: number, seqs: readonly number[]]
type Disputes = [supersessions: number, editor: string, mayBeContested: boolean, mayBeAtWar: boolean]
type Packed = [anchor: number, records: number, ...live: PackedShelf, ...past: PackedShelf, ...Disputes]

/** Most facts are one claim that nothing has befallen, and for those the head is its seq. */
export const encodeLoneHead = (seq: number): Buffer => encodeNumbers([seq])

export function encodeHead(head: Head): Buffer {
  const { anchor, records, live, past, supersessions, editor, mayBeContested, mayBeAtWar } = head
  if (records === 1 && live.size === 1) return encodeLoneHead(anchor)
  const shelves = [live.size, live.seqs, past.size, past.seqs] as const
  return encodeJson([anchor, records, ...shelves, supersessions, editor, mayBeContested, mayBeAtWar] satisfies Packed)
}

export function decodeHead(bytes: Buffer): Head {
  if (bytes.length === NUMBER_BYTES) return headOfOne(numberAt(bytes))
  const [anchor, records, liveSize, liveSeqs, pastSize, pastSeqs, supersessions, editor, mayBeContested, mayBeAtWar] =
    decodeJson<Packed>(bytes)
  const [live, past] = [
    { size: liveSize, seqs: liveSeqs },
    { size: pastSize, seqs: pastSeqs }
  ]
  return { anchor, records, live, past, supersessions, editor, mayBeContested, mayBeAtWar }
}
