/** A citation: one answer, with the charter and the signed records from which anyone can work it out again. */
import { hash } from 'node:crypto'
import { z } from 'zod'
import { LENSES } from '../governance/charter.js'
import { LIMITS } from '../limits.js'
import { compareText } from '../record/order.js'
import { hex32, nameSchema, timeSchema } from '../record/schema.js'
import { type Fact, recordJson, replies } from './replies.js'
import { requests } from './requests.js'

export const CITATION_FORMAT = 'episteme-citation/1'

const factName = { subject: nameSchema, predicate: nameSchema }
const count = z.int().nonnegative()
/** The last moment that a `Date` can show. */
const date = timeSchema.max(8.64e15)

export const citeRequest = z.strictObject({
  ...factName,
  ...requests.query.pick({ lens: true, by: true, as_of: true, known_at: true }).shape,
  include_quarantined: requests.query.shape.include_quarantined.describe('Ignored: a citation holds nothing hidden')
})

const answer = replies.query.shape.facts.element
  .pick({ value: true, winner: true, contested: true, won_by: true, values: true, value_count: true })
  .strict()

export const citationSchema = z.strictObject({
  format: z.literal(CITATION_FORMAT),
  question: z.strictObject({
    ...factName,
    lens: z.enum(LENSES),
    by: z.array(hex32).min(1).max(LIMITS.keysInBy).optional(),
    as_of: timeSchema.optional(),
    known_at: timeSchema.optional()
  }),
  answer,
  reported: z
    .strictObject({ time: date, competing_claims: count, hidden_claims: count })
    .describe("The node's own word, which no record bears out"),
  charter: replies.governance
    .partial({ edition: true, writers: true, default_lens: true, erasure: true })
    .strict()
    .describe('As its fingerprint hashes it, so without what edition 1 leaves unsaid'),
  pins: replies.carriedOver.shape.outcomes.describe("The charter's carried-over outcomes, or of many just those used"),
  records: z.array(recordJson).max(LIMITS.pageItems),
  checksum: hex32.describe('The SHA-256 of the other fields, as JSON with sorted keys and no spaces')
})

export type CiteRequest = z.output<typeof citeRequest>
export type Citation = z.infer<typeof citationSchema>

/** The part of a fact that a citation vouches for. */
export function answerIn(fact: Fact): Citation['answer'] {
  return Object.fromEntries(Object.entries(fact).filter(([field]) => field in answer.shape)) as Citation['answer']
}

function sortedKeys(_: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => compareText(a, b)))
}

/** The same however the file is laid out. */
export function checksumOf(citation: object): string {
  return hash('sha256', JSON.stringify({ ...citation, checksum: undefined }, sortedKeys), 'hex')
}
