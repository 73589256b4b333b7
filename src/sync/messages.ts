/** The requests and replies of anti-entropy. docs/protocol.md gives their layout. */
import { LIMITS } from '../limits.js'
import { fromHex } from '../record/bytes.js'
import { Malformed } from '../record/cbor-reader.js'
import { isFlaw, splitSequence } from '../record/wire.js'
import { encodeVarint } from '../store/indexes/order/range-sum.js'
import { ID_BYTES, parse, splitIds, type Unreadable } from './byte-reader.js'

const TYPE = { reconcile: 1, fetch: 2, nudge: 3, condition: 4 } as const
const STATUS = { refused: 0, answered: 1 } as const

/** More than any message takes beside its Negentropy frame or its records. */
const ENVELOPE_BYTES = 32
export const MOST_REQUEST_BYTES = LIMITS.syncFrameBytes + ENVELOPE_BYTES
export const MOST_REPLY_BYTES = LIMITS.syncPageBytes + ENVELOPE_BYTES

export type Request =
  | { readonly type: 'reconcile'; readonly message: Uint8Array }
  | { readonly type: 'fetch'; readonly ids: readonly string[] }
  | { readonly type: 'nudge' }
  | { readonly type: 'condition' }

/** The whole reply to `condition`. */
export interface Condition {
  readonly damaged: boolean
  /** How many replies the responder has given while damaged. Two equal counts vouch for all replies in between. */
  readonly damagedReplies: number
}

interface Reply {
  /** How many records the responder has admitted. */
  readonly records: number
  /** The responder's clock. */
  readonly time: number
  readonly body: Uint8Array
}

/** The body of a reply to `fetch`: those records that the responder has among the first `covered` ids. */
export interface Page {
  readonly covered: number
  readonly wires: readonly Uint8Array[]
}

/** The whole reply to a request that can't be read. */
export const REFUSAL: Uint8Array = Uint8Array.of(STATUS.refused)

function withNumbers(numbers: number[], parts: readonly Uint8Array[]): Uint8Array {
  return Buffer.concat([Uint8Array.from(numbers.flatMap(encodeVarint)), ...parts])
}

export function encodeRequest(request: Request): Uint8Array {
  if (request.type === 'nudge' || request.type === 'condition') return Uint8Array.of(TYPE[request.type])
  return withNumbers([TYPE[request.type]], [request.type === 'fetch' ? fromHex(request.ids.join('')) : request.message])
}

export function decodeRequest(bytes: Uint8Array): Request | Unreadable {
  return parse(bytes, (reader): Request => {
    const type = reader.byte()
    const body = reader.take(reader.left)
    if (type === TYPE.reconcile && body.length <= LIMITS.syncFrameBytes) return { type: 'reconcile', message: body }
    if (type === TYPE.nudge && body.length === 0) return { type: 'nudge' }
    if (type === TYPE.condition && body.length === 0) return { type: 'condition' }
    const count = body.length / ID_BYTES
    if (type === TYPE.fetch && Number.isInteger(count) && count >= 1 && count <= LIMITS.syncPageIds) {
      return { type: 'fetch', ids: splitIds(body) }
    }
    throw new Malformed('its type is unknown, or its length is wrong for that type')
  })
}

export function encodeReply({ records, time, body }: Reply): Uint8Array {
  return withNumbers([STATUS.answered, records, Math.max(0, Math.floor(time))], [body])
}

export function decodeReply(bytes: Uint8Array): Reply | Unreadable {
  return parse(bytes, (reader) => {
    if (bytes.length > MOST_REPLY_BYTES) throw new Malformed('it is too long')
    if (reader.byte() !== STATUS.answered) throw new Malformed('it refuses the request')
    return { records: reader.varint(), time: reader.varint(), body: reader.take(reader.left) }
  })
}

export function encodeCondition({ damaged, damagedReplies }: Condition): Uint8Array {
  return withNumbers([STATUS.answered, Number(damaged), damagedReplies], [])
}

/** A node that does not know the request refuses it, and knows of no damage. */
export function decodeCondition(bytes: Uint8Array): Condition | Unreadable {
  return parse(bytes, (reader) => {
    const status = reader.byte()
    if (status === STATUS.refused) return { damaged: false, damagedReplies: 0 }
    if (status !== STATUS.answered) throw new Malformed('its status is unknown')
    return { damaged: reader.varint() !== 0, damagedReplies: reader.varint() }
  })
}

export function encodePage({ covered, wires }: Page): Uint8Array {
  return withNumbers([covered, wires.length], wires)
}

/** The counts come first, so that a page cut between two records does not pass for a whole one. */
export function decodePage(body: Uint8Array, askedCount: number): Page | Unreadable {
  return parse(body, (reader) => {
    const covered = reader.varint()
    if (covered < 1 || covered > askedCount) throw new Malformed('it does not answer the ids that were asked for')
    const count = reader.varint()
    const wires = splitSequence(reader.take(reader.left), covered)
    if (isFlaw(wires) || wires.length !== count) throw new Malformed('it does not hold the records that it counts')
    return { covered, wires }
  })
}
