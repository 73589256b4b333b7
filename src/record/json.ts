/** The JSON form: a body's fields plus `id` and `signature`. */
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { fromHex, toHex } from './bytes.js'
import { excessIn } from './json-shape.js'
import { type Body, describeIssue, hex64, type JsonRecord, parseBody, type SignedRecord } from './schema.js'
import { encodeBody, encodeRecord, type Flaw, idOf, isFlaw, malformed, signatureOf, tooLarge } from './wire.js'

interface CheckedBody {
  readonly id: string
  readonly body: Body
  readonly bytes: Buffer
}

/** What JavaScript can hold but the wire can't. Encoding it would change it silently. */
function unencodable(value: unknown): string | undefined {
  if (typeof value === 'string') return value.isWellFormed() ? undefined : 'text must be valid Unicode'
  if (Object.is(value, -0)) return 'a number must not be -0'
  if (typeof value !== 'object' || value === null) return undefined
  for (const item of Object.values(value)) {
    const cause = unencodable(item)
    if (cause) return cause
  }
  return undefined
}

/** Validates and encodes a body that is about to be signed or was sent as JSON. */
export function checkBody(fields: unknown): CheckedBody | Flaw {
  const checked = parseBody(fields)
  if (!checked.success) return malformed(describeIssue(checked.error))
  const cause = unencodable(checked.data)
  if (cause) return malformed(cause)
  const bytes = encodeBody(checked.data)
  return tooLarge(bytes.length) ?? { id: idOf(bytes), body: checked.data, bytes }
}

/** As `checkBody`, for a body of our own making: a flaw is thrown. */
export function validBody(fields: unknown): CheckedBody {
  const checked = checkBody(fields)
  if (isFlaw(checked)) throw new EpistemeError(checked.code, checked.message)
  return checked
}

export function toJson(record: SignedRecord): JsonRecord {
  return { id: record.id, ...record.body, signature: toHex(signatureOf(record.wire)) }
}

/** Reads untrusted JSON. `id` may be left out; the signature is not checked here. */
export function fromJson(json: unknown): SignedRecord | Flaw {
  if (typeof json !== 'object' || json === null || Array.isArray(json)) return malformed('it must be a JSON object')
  const { id, signature, ...fields } = json as Record<string, unknown>
  const checked = checkBody(fields)
  if (isFlaw(checked)) return checked
  if (id !== undefined && id !== checked.id) return malformed('id is not the SHA-256 of the body', checked.id)
  const hex = hex64.safeParse(signature)
  if (!hex.success) return malformed('signature must be 128 lower-case hex digits', checked.id)
  return { id: checked.id, body: checked.body, wire: encodeRecord(checked.bytes, fromHex(hex.data)) }
}

/** Parses one line of JSON Lines, or one item of an array, if it is small enough to be a record. */
export function parseRecordText(text: string): { json: unknown } | Flaw {
  const excess = text.length > LIMITS.singleRequestBytes ? 'too much text' : excessIn(text, LIMITS.recordJsonValues)
  if (excess) return { code: 'too_large', message: `It is too large to be a record: it holds ${excess}.` }
  try {
    return { json: JSON.parse(text) }
  } catch {
    return malformed('it is not valid JSON')
  }
}

export function fromJsonText(text: string): SignedRecord | Flaw {
  const parsed = parseRecordText(text)
  return 'json' in parsed ? fromJson(parsed.json) : parsed
}
