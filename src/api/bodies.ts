/** Request bodies. They are bounded before they are parsed, since parsing multiplies their size. */
import { isUtf8 } from 'node:buffer'
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { fromJson, fromJsonText } from '../record/json.js'
import type { SignedRecord } from '../record/schema.js'
import type { Flaw } from '../record/wire.js'
import type { Clock } from '../runtime.js'

const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, OPEN_OBJECT] = Buffer.from('"\\,[{')
const CONVERTED_BETWEEN_BREATHS = 500

function countJsonValues(bytes: Buffer): number {
  let values = 0
  let inText = false
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at]
    if (byte === QUOTE) inText = !inText
    else if (inText) at += +(byte === BACKSLASH)
    else if (byte === COMMA || byte === OPEN_LIST || byte === OPEN_OBJECT) values++
  }
  return values
}

function textOf(bytes: Buffer): string {
  if (!isUtf8(bytes))
    throw new EpistemeError('malformed', 'The body is not UTF-8. For CBOR, set Content-Type: application/cbor-seq.')
  return bytes.toString().replace(/^\ufeff/, '')
}

export function parseJson(bytes: Buffer): unknown {
  if (bytes.length > LIMITS.requestJsonValues && countJsonValues(bytes) > LIMITS.requestJsonValues) {
    throw new EpistemeError(
      'too_large',
      `The body holds more than ${LIMITS.requestJsonValues} JSON values. Send it in parts.`
    )
  }
  const text = textOf(bytes)
  try {
    return JSON.parse(text)
  } catch {
    // The parser's own message quotes the body.
    throw new EpistemeError('malformed', 'The body is not valid JSON. Check it, and its Content-Type.')
  }
}

/** Stops at one line too many, so that a body of a million short lines is never split whole. */
function linesOf(bytes: Buffer): string[] {
  const lines: string[] = []
  for (const [line] of textOf(bytes).matchAll(/\S[^\n]*/g)) {
    if (lines.push(line) > LIMITS.requestRecords) break
  }
  return lines
}

/** The records of a JSON array, or of JSON Lines. One that is flawed does not stop the rest. */
export async function parseJsonRecords(
  bytes: Buffer,
  asLines: boolean,
  clock: Clock
): Promise<(SignedRecord | Flaw)[]> {
  const items = asLines ? linesOf(bytes) : parseJson(bytes)
  if (!Array.isArray(items)) throw new EpistemeError('malformed', 'The body must be a JSON array of records.')
  if (items.length > LIMITS.requestRecords) {
    throw new EpistemeError('too_large', `At most ${LIMITS.requestRecords} records fit in one batch.`)
  }
  const records: (SignedRecord | Flaw)[] = []
  for (const item of items) {
    if (records.push(asLines ? fromJsonText(item as string) : fromJson(item)) % CONVERTED_BETWEEN_BREATHS === 0)
      await clock.breathe()
  }
  return records
}
