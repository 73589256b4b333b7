/** The bytes by which an erased record could be told on a disk. */
import type { Charter } from '../governance/charter.js'
import type { SignedRecord } from '../record/schema.js'
import { signatureOf } from '../record/wire.js'

/** A shorter text could turn up in any file by chance. */
const SHORTEST = 8
/** Their values are words of the format, which a node may write for reasons of its own. */
const KEYWORD_FIELDS = ['kind', 'type', 'level']

export interface Trace {
  readonly record: string
  readonly field: string
  readonly bytes: Buffer
}

function textsIn(value: unknown, field = ''): [field: string, text: string][] {
  if (typeof value === 'string') return KEYWORD_FIELDS.includes(field) ? [] : [[field, value]]
  return typeof value === 'object' && value ? Object.entries(value).flatMap(([key, part]) => textsIn(part, key)) : []
}

/** A text whole, and as the words that search keeps. An id, key or salt in hex, and as its bytes. */
function formsOf(text: string): Buffer[] {
  const words = new Set([text, ...text.toLowerCase().split(/[^\p{L}\p{N}]+/u)])
  const raw = /^([0-9a-f]{2}){16,}$/.test(text) ? [Buffer.from(text, 'hex')] : []
  return [...[...words].map((word) => Buffer.from(word)), ...raw]
}

/** Each erased record's signature, and each of its texts that is in neither the charter nor a record that stays. */
export function tracesOf(charter: Charter, records: readonly SignedRecord[], erased: ReadonlySet<string>): Trace[] {
  if (erased.size === 0) return []
  const kept = records.filter(({ id }) => !erased.has(id)).map(({ id, body }) => [id, body])
  const innocent = Buffer.concat(textsIn([charter.summary, kept]).flatMap(([, text]) => formsOf(text)))
  return records
    .filter(({ id }) => erased.has(id))
    .flatMap(({ id: record, body, wire }) =>
      [...textsIn(body), ['signature', Buffer.from(signatureOf(wire)).toString('hex')] as const].flatMap(
        ([field, text]) => formsOf(text).map((bytes) => ({ record, field, bytes }))
      )
    )
    .filter(({ bytes }) => bytes.length >= SHORTEST && !innocent.includes(bytes))
}
