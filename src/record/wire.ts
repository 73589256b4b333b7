/** The wire form: `[body, signature]` in deterministic CBOR. */
// This entry point leaves out cbor-x's native add-on, which the client must not load.
import { Encoder } from 'cbor-x/encode'
import { LIMITS } from '../limits.js'
import { asBuffer, copyBytes, fromHex, joinBytes } from './buffers.js'
import { CborReader, MAJOR, Malformed } from './cbor-reader.js'
import { hash } from './crypto.js'
import { type Body, BYTE_FIELDS, describeIssue, parseBody, type SignedRecord } from './schema.js'

const SIGNATURE_BYTES = 64
const SIGNING_PREFIX = new TextEncoder().encode('episteme/1:')

/** Why some input is not a record. `id` is there when the body could at least be found. */
export interface Flaw {
  readonly code: 'malformed' | 'too_large' | 'bad_signature'
  readonly message: string
  readonly id?: string
}

export function isFlaw(result: object): result is Flaw {
  return 'code' in result
}

const encoder = new Encoder({ useRecords: false, variableMapSize: true, tagUint8Array: false })

function encode(value: unknown): Buffer {
  // The encoder returns a view of a buffer that it reuses.
  return copyBytes(encoder.encode(value))
}

function inCanonicalOrder(fields: object): Record<string, unknown> {
  const entries: [string, unknown][] = Object.entries(fields)
  const sorted: Record<string, unknown> = {}
  for (const [name, value] of entries.sort(([a], [b]) => a.length - b.length || (a < b ? -1 : 1))) {
    if (value !== undefined) sorted[name] = forEncoder(name, value)
  }
  return sorted
}

function forEncoder(name: string, value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => forEncoder(name, item))
  if (typeof value === 'string') return BYTE_FIELDS.has(name) ? fromHex(value) : value
  if (typeof value === 'object' && value !== null) return inCanonicalOrder(value)
  // cbor-x writes whole numbers past 32 bits as floats unless they are BigInts.
  const wide = typeof value === 'number' && Number.isSafeInteger(value) && (value >= 2 ** 32 || value < -(2 ** 32))
  return wide ? BigInt(value) : value
}

/** Encodes a body that is known to be valid. Use `checkBody` on anything from outside. */
export function encodeBody(body: Body): Buffer {
  return encode(inCanonicalOrder(body))
}

export function encodeRecord(bodyBytes: Uint8Array, signature: Uint8Array): Buffer {
  return encode([bodyBytes, signature])
}

export function idOf(bodyBytes: Uint8Array): string {
  return hash('sha256', bodyBytes, 'hex')
}

/** The bytes that are signed. They are written into `target` from `offset` on, if one is given. */
export function signedMessage(id: string, target?: Buffer, offset = 0): Buffer {
  if (!target) return joinBytes([SIGNING_PREFIX, fromHex(id)])
  target.set(SIGNING_PREFIX, offset)
  target.write(id, offset + SIGNING_PREFIX.length, 'hex')
  return target
}

export function signatureOf(wire: Uint8Array): Uint8Array {
  return wire.subarray(wire.length - SIGNATURE_BYTES)
}

export function tooLarge(bodyBytes: number): Flaw | undefined {
  if (bodyBytes <= LIMITS.bodyBytes) return undefined
  return { code: 'too_large', message: `The record's body is ${bodyBytes} bytes; the limit is ${LIMITS.bodyBytes}.` }
}

export function malformed(cause: string, id?: string): Flaw {
  return { code: 'malformed', message: `Malformed record: ${cause}.`, id }
}

function bodyBytesOf(wire: Buffer): Buffer {
  const reader = new CborReader(wire)
  if (reader.nextMajor() === MAJOR.array && reader.head() === 2 && reader.nextMajor() === MAJOR.bytes) {
    const bodyBytes = wire.subarray(reader.skip(reader.head()), reader.position)
    const signed = reader.nextMajor() === MAJOR.bytes && reader.head() === SIGNATURE_BYTES
    if (signed && reader.shortest && wire.length - reader.position === SIGNATURE_BYTES) return bodyBytes
  }
  throw new Malformed('it must be a CBOR array of the body and a 64-byte signature')
}

/** For bytes that `decodeRecord` has accepted before. */
export function idOfWire(wire: Uint8Array): string {
  return idOf(bodyBytesOf(asBuffer(wire)))
}

/** Decodes untrusted bytes. The signature is not checked here. */
export function decodeRecord(wire: Uint8Array): SignedRecord | Flaw {
  let id: string | undefined
  try {
    const bodyBytes = bodyBytesOf(asBuffer(wire))
    id = idOf(bodyBytes)
    const oversized = tooLarge(bodyBytes.length)
    if (oversized) return { ...oversized, id }
    const reader = new CborReader(bodyBytes)
    const fields = reader.map()
    if (!reader.done) return malformed('bytes follow the body', id)
    if (!reader.shortest) return malformed('integers and lengths must take their shortest form', id)
    const checked = parseBody(fields)
    return checked.success ? { id, body: checked.data, wire } : malformed(describeIssue(checked.error), id)
  } catch (error) {
    if (error instanceof Malformed) return malformed(error.message, id)
    throw error
  }
}

/** Decodes bytes that `decodeRecord` has accepted before, such as those in the store. */
export function decodeTrusted(wire: Uint8Array): SignedRecord {
  try {
    const bodyBytes = bodyBytesOf(asBuffer(wire))
    return { id: idOf(bodyBytes), body: new CborReader(bodyBytes).map() as Body, wire }
  } catch (error) {
    throw error instanceof Malformed ? new Error(`A stored record is damaged: ${error.message}.`) : error
  }
}

/** Splits a CBOR sequence into its items, which need not be valid records. */
export function splitSequence(bytes: Uint8Array, mostItems: number): Uint8Array[] | Flaw {
  const buffer = asBuffer(bytes)
  const reader = new CborReader(buffer)
  const items: Uint8Array[] = []
  try {
    while (!reader.done) {
      if (items.length === mostItems)
        return { code: 'too_large', message: `At most ${mostItems} records fit in one batch.` }
      const start = reader.position
      reader.skipItem()
      items.push(buffer.subarray(start, reader.position))
    }
    return items
  } catch (error) {
    if (!(error instanceof Malformed)) throw error
    return { code: 'malformed', message: `Record ${items.length + 1} can't be told from the next: ${error.message}.` }
  }
}
