/** What the HTTP API accepts. Requests are validated by these schemas, and the OpenAPI document is made from them. */
import { z } from 'zod'
import { LENSES } from '../governance/charter.js'
import { AUDITED_KINDS } from '../governance/kinds.js'
import { LIMITS } from '../limits.js'
import {
  fraction,
  hex32,
  KINDS,
  kindSchemas,
  lockLevelSchema,
  lockScopeFields,
  nameSchema,
  ONE_LOCK_SCOPE,
  timeSchema,
  valueSchema
} from '../record/schema.js'

/** Query strings carry numbers and booleans as text. */
function numeric<Schema extends z.ZodType<number>>(schema: Schema) {
  return z.preprocess((value) => (typeof value === 'string' && value.trim() !== '' ? Number(value) : value), schema)
}
const flag = z.preprocess((value) => (value === 'true' || value === 'false' ? value === 'true' : value), z.boolean())

const moment = z.preprocess(
  (value) => (typeof value !== 'string' ? value : /^\d+$/.test(value) ? Number(value) : isoTime(value)),
  z.int({ error: 'must be milliseconds since 1970, or an ISO date such as 2026-01-31T12:00:00Z' }).pipe(timeSchema)
)

function isoTime(text: string): number {
  return z.union([z.iso.date(), z.iso.datetime({ offset: true })]).safeParse(text).success ? Date.parse(text) : NaN
}

const paging = { limit: numeric(z.int().min(1).max(LIMITS.pageItems)).default(100), cursor: hex32.optional() }

function read<Fields extends z.ZodRawShape>(fields: Fields) {
  return z.strictObject({ ...fields, include_quarantined: flag.optional() })
}

const factFilter = {
  subject: nameSchema.optional(),
  predicate: nameSchema.optional(),
  subject_prefix: z.string().max(LIMITS.nameBytes).optional()
}

const keyList = z.preprocess(
  (value) => (typeof value === 'string' ? value.split(',').map((key) => key.trim()) : value),
  z.array(hex32).min(1).max(LIMITS.keysInBy)
)

const showing = {
  lens: z.enum(LENSES).optional().describe("The charter's default_lens, unless given"),
  claims: flag.default(true).describe('With false, each fact comes with an empty list of claims'),
  explain: flag.optional().describe('Adds to each claim why it wins or loses')
}

const selection = {
  ...factFilter,
  author: hex32.optional().describe('Only facts on which this key has a claim that competes'),
  by: keyList.optional().describe('Keys, with commas between. Only claims that one of them has signed compete'),
  ref: nameSchema.optional().describe('Only facts whose value refers to this subject'),
  as_of: moment.optional().describe('What is now thought to have been true then')
}

const factName = { subject: nameSchema, predicate: nameSchema }
const winner = hex32.nullable().describe("The fact's winner under the default lens, or null for none")
export const conditionSchema = z.strictObject({ ...factName, winner })

const editing = {
  ...factName,
  reason: z.string().optional(),
  mine: z.boolean().optional().describe("Supersede only this key's claims"),
  if_winner: winner.optional()
}

const undoing = {
  agent: hex32.describe('The key whose edits are rolled back'),
  since: moment,
  by_date: flag.optional().describe('Go by date alone, whenever this node received the record')
}

const supposedRuling = z.discriminatedUnion('kind', [
  z
    .strictObject({ kind: z.literal('lock'), ...lockScopeFields, protection: lockLevelSchema })
    .refine(...ONE_LOCK_SCOPE),
  z.strictObject({ kind: z.literal('trust'), agent: hex32, rank: fraction })
])

export const requests = {
  none: read({}),
  byId: read({ id: hex32 }),
  ids: read({ prefix: z.string().regex(/^[0-9a-f]{1,64}$/, 'must be 1 to 64 lower-case hex digits') }),
  query: read({
    ...selection,
    known_at: moment.optional().describe('What was believed then: only what is dated up to then counts'),
    ...showing,
    ...paging
  }),
  search: read({
    q: z.string().max(LIMITS.nameBytes),
    ...showing,
    limit: paging.limit,
    cursor: z
      .string()
      .regex(/^\d{1,4}[nh][0-9a-f]{64}$/, 'must be the `next` of a search')
      .optional()
  }),
  diff: read({
    from: moment,
    to: moment.optional().describe('The present, unless given'),
    ...selection,
    lens: showing.lens,
    ...paging
  }),
  names: read(paging),
  set: z.strictObject({
    ...editing,
    value: valueSchema,
    ...kindSchemas.assert.pick({ source: true, confidence: true, epoch: true, protection: true }).shape
  }),
  unset: z.strictObject({
    ...editing,
    value: valueSchema.optional().describe('Retract only the claims of this value')
  }),
  undo: z.strictObject({ ...undoing, reason: z.string().optional(), dry_run: z.boolean().optional() }),
  planEdit: z
    .strictObject({
      ...factName,
      agent: hex32.describe('The key that would sign'),
      value: valueSchema.optional(),
      unset: z.boolean().optional(),
      mine: editing.mine
    })
    .refine(({ value, unset }) => unset === true || value !== undefined, 'value is needed, unless unset is true'),
  planUndo: z.strictObject({
    ...undoing,
    editor: hex32.describe('The key that would sign'),
    subject: factFilter.subject,
    predicate: factFilter.predicate,
    ...paging
  }),
  claims: read({ author: hex32, ...paging }),
  lookup: read({
    author: hex32,
    facts: z
      .array(z.tuple([nameSchema, nameSchema, hex32.optional()]))
      .max(LIMITS.pageItems)
      .describe('Subject, predicate, and a key to ask about in place of `author`')
  }),
  history: read({ subject: nameSchema, predicate: nameSchema, ...paging, limit: paging.limit.unwrap().default(1000) }),
  conflicts: read({ ...factFilter, ...paging }),
  explain: read({ id: hex32, agent: hex32.optional() }),
  audit: read({ type: z.enum(['all', 'override', ...AUDITED_KINDS]).default('all'), ...paging }),
  appeals: read({ state: z.enum(['open', 'all']).default('open'), ...paging }),
  ranks: read({ agent: hex32.optional(), ...paging }),
  evidence: read(paging),
  locks: read({ ...factFilter, ...paging }),
  waiting: read({}),
  planLock: read(lockScopeFields).refine(...ONE_LOCK_SCOPE),
  planChanges: z.strictObject({
    rulings: z.array(supposedRuling).min(1).max(LIMITS.requestRecords),
    lens: showing.lens
  }),
  planErase: read({
    ids: z.array(hex32).min(1).max(LIMITS.pageItems).optional(),
    subject: factFilter.subject,
    mentions: z.boolean().optional().describe('Look through all other records for their subjects and values')
  }).refine(({ ids, subject }) => !ids !== !subject, 'name exactly one of ids and subject'),
  unerased: read(paging),
  planProtect: read({ target: hex32 }),
  planTrust: read({ agent: hex32, rank: numeric(fraction) }),
  planQuarantine: read({
    key: hex32,
    since: moment.optional().describe('Without it nothing is spared'),
    by_date: flag.optional().describe('Spare by date alone, whenever this node received the record')
  }),
  verify: z.strictObject({
    accept_loss: flag.optional().describe('Answer again without the records that damage has cost'),
    restored: flag
      .optional()
      .describe('In place of a scrub, take a backup that was just restored to make up for a loss')
  }),
  events: read({
    after: z
      .string()
      .regex(/^\d{1,16}$/, "must be an event's id, or 0 for the start")
      .optional(),
    ...factFilter,
    author: hex32.optional(),
    kind: z
      .enum([...KINDS, 'fact'])
      .optional()
      .describe('With `fact`, fact events alone'),
    facts: flag.optional().describe('Adds a fact event whenever a winner changes')
  })
}

export type Condition = z.output<typeof conditionSchema>

/** A request once its defaults are filled in. */
export type Request<Name extends keyof typeof requests> = z.output<(typeof requests)[Name]>
