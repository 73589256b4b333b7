/** What the HTTP API accepts. Requests are validated by these schemas, and the OpenAPI document is made from them. */
import { z } from 'zod'
import { AUDITED_KINDS } from '../governance/kinds.js'
import { LENSES } from '../lens/lenses.js'
import { LIMITS } from '../limits.js'
import { fraction, hex32, nameSchema, timeSchema } from '../record/schema.js'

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

export const requests = {
  none: read({}),
  byId: read({ id: hex32 }),
  ids: read({ prefix: z.string().regex(/^[0-9a-f]{1,64}$/, 'must be 1 to 64 lower-case hex digits') }),
  query: read({
    ...factFilter,
    author: hex32.optional().describe('Only facts on which this key has a claim that competes'),
    lens: z.enum(LENSES).default('trust'),
    as_of: moment.optional(),
    claims: flag.default(true).describe('With false, each fact comes with an empty list of claims'),
    ...paging
  }),
  claims: read({ author: hex32, ...paging }),
  lookup: read({ author: hex32, facts: z.array(z.tuple([nameSchema, nameSchema])).max(LIMITS.pageItems) }),
  history: read({ subject: nameSchema, predicate: nameSchema, ...paging, limit: paging.limit.unwrap().default(1000) }),
  conflicts: read({ ...factFilter, ...paging }),
  explain: read({ id: hex32, agent: hex32.optional() }),
  audit: read({ type: z.enum(['all', 'override', ...AUDITED_KINDS]).default('all'), ...paging }),
  appeals: read({ state: z.enum(['open', 'all']).default('open'), ...paging }),
  ranks: read({ agent: hex32.optional(), ...paging }),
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
      .optional()
  })
}

/** A request once its defaults are filled in. */
export type Request<Name extends keyof typeof requests> = z.output<(typeof requests)[Name]>
