/** Request bodies. They are bounded before they are parsed, and many records are parsed one at a time. */
import { isUtf8 } from 'node:buffer'
import { type Condition, conditionSchema } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { arrayItems, excessIn, roundedNumberIn } from '../record/json-shape.js'
import { fromJson, parseRecordText } from '../record/json.js'
import type { SignedRecord } from '../record/schema.js'
import type { Flaw } from '../record/wire.js'
import type { Clock } from '../runtime.js'
import { validated } from './route.js'

const CHARACTERS_BETWEEN_BREATHS = 200_000
const QUOTED_DIGITS = 40
const CONDITIONAL_FORM =
  'The body must be a JSON array of records, or {"records": [...], "expect": [{subject, predicate, winner}]}.'

/** An item of a batch that has no signature, and the text that it was parsed from. */
export interface Unsigned {
  readonly unsigned: object
  readonly text: string
}

export function textOf(bytes: Buffer): string {
  if (!isUtf8(bytes))
    throw new EpistemeError('malformed', 'The body is not UTF-8. For CBOR, set Content-Type: application/cbor-seq.')
  return bytes.toString().replace(/^\ufeff/, '')
}

export function parseJson(body: Buffer | string, mostFields?: number): unknown {
  const text = typeof body === 'string' ? body : textOf(body)
  const excess = excessIn(text, LIMITS.requestJsonValues, mostFields)
  if (excess) throw new EpistemeError('too_large', `The body holds ${excess}. Send many records to /v1/records.`)
  try {
    return JSON.parse(text)
  } catch {
    // The parser's own message quotes the body.
    throw new EpistemeError('malformed', 'The body is not valid JSON. Check it, and its Content-Type.')
  }
}

/** The node must not sign another number than the one it was sent. */
export function refuseRounding(text: string): void {
  const numeral = roundedNumberIn(text)
  if (numeral === undefined) return
  const shown = numeral.length > QUOTED_DIGITS ? `${numeral.slice(0, QUOTED_DIGITS)}...` : numeral
  throw new EpistemeError(
    'malformed',
    `${shown} does not fit in a 64-bit number, and would be signed as ${Number(numeral)}. Send it as text, in quotes, or round it.`
  )
}

export function isJsonObject(json: unknown): json is object {
  return typeof json === 'object' && json !== null && !Array.isArray(json)
}

export function recordOrUnsigned(text: string): SignedRecord | Flaw | Unsigned {
  const parsed = parseRecordText(text)
  if (!('json' in parsed)) return parsed
  const { json } = parsed
  return isJsonObject(json) && !('signature' in json) ? { unsigned: json, text } : fromJson(json)
}

function* linesOf(text: string): Generator<string> {
  for (const [line] of text.matchAll(/\S[^\n]*/g)) yield line
}

/** Takes `{records, expect}` apart, and leaves the records as text. */
export function splitConditional(text: string): { records: string; expect: Condition[] } {
  const members = new Map<string | undefined, string>()
  for (const member of arrayItems(text, '{}')) {
    const [head = '', name] = /^\s*"(records|expect)"\s*:/.exec(member ?? '') ?? []
    if (!name || members.has(name)) throw new EpistemeError('malformed', CONDITIONAL_FORM)
    members.set(name, member?.slice(head.length) ?? '')
  }
  const expect: Condition[] = []
  for (const item of arrayItems(members.get('expect') ?? '[]')) {
    if (item === undefined) throw new EpistemeError('malformed', CONDITIONAL_FORM)
    if (expect.push(validated(conditionSchema, parseJson(item))) > LIMITS.conditionsPerWrite)
      throw new EpistemeError('too_large', `At most ${LIMITS.conditionsPerWrite} conditions fit in one write.`)
  }
  const records = members.get('records')
  if (records === undefined) throw new EpistemeError('malformed', CONDITIONAL_FORM)
  return { records, expect }
}

/** The records of a JSON array, or of JSON Lines. One that is flawed does not stop the rest. */
export async function parseJsonRecords<Item>(
  text: string,
  asLines: boolean,
  clock: Clock,
  read: (text: string) => Item
): Promise<Item[]> {
  const records: Item[] = []
  let sinceBreath = 0
  for (const item of (asLines ? linesOf : arrayItems)(text)) {
    if (item === undefined) {
      const types = 'For JSON Lines, set Content-Type: application/x-ndjson.'
      throw new EpistemeError('malformed', `The body must be one whole JSON array of records. ${types}`)
    }
    if (records.push(read(item)) > LIMITS.requestRecords) {
      throw new EpistemeError('too_large', `At most ${LIMITS.requestRecords} records fit in one batch.`)
    }
    if ((sinceBreath += item.length) < CHARACTERS_BETWEEN_BREATHS) continue
    sinceBreath = 0
    await clock.breathe()
  }
  return records
}
