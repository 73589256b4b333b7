/** What the HTTP API answers. The types of node and client, and the OpenAPI document, all come from here. */
import { z } from 'zod'
import { MODELS, PINNED_OUTCOMES } from '../governance/charter.js'
import {
  authoritySchema,
  hex32,
  hex64,
  type JsonRecord,
  type Kind,
  KINDS,
  kindSchemas,
  protectionSchema,
  quarantineReasonSchema,
  valueSchema
} from '../record/schema.js'

const count = z.int().nonnegative()
const next = z.string().nullable().describe('The cursor for the next page, or null on the last')
const signed = { id: hex32, signature: hex64 }

export function signedSchemaOf(kind: Kind): z.ZodType {
  return (kindSchemas[kind] as z.ZodObject).extend(signed)
}

export const recordJson = z.union(KINDS.map(signedSchemaOf)).meta({ id: 'Record' }) as z.ZodType<JsonRecord>

const status = z.enum(['pending', 'rejected', 'live', 'superseded', 'upheld', 'overruled', 'admitted'])
const standing = z.object({ id: hex32, status, quarantined: z.boolean() })

/** An admitted record. `record` is left out while it is hidden. */
const shown = standing.extend({ kind: z.enum(KINDS), author: hex32, time: count, record: recordJson.optional() })

const notice = z.object({
  id: hex32,
  reason: quarantineReasonSchema,
  authority: authoritySchema,
  reversible: z.boolean()
})

const claim = kindSchemas.assert.extend({
  ...signed,
  signers: z.array(hex32),
  rank: z.number().describe("The highest current TrustRank among the claim's signers"),
  quarantined: z.boolean()
})

const fact = z.object({
  subject: z.string(),
  predicate: z.string(),
  value: valueSchema,
  winner: hex32,
  contested: z.boolean(),
  claims: z.array(claim).describe('Best first'),
  claim_count: count,
  quarantined: z.boolean().describe('True if the fact has no candidate, so that the value is that of a hidden claim')
})

const advice = z.object({
  allowed: z.boolean(),
  rule: z.string(),
  message: z.string(),
  cite: z.object({ under_protect: hex32.optional(), under_trust: hex32.optional() }),
  protection: protectionSchema.optional().describe('To be copied onto a replacement')
})

const receipt = z.object({
  id: hex32.nullable(),
  outcome: z.enum(['admitted', 'duplicate', 'pending', 'rejected']),
  replacement: hex32.optional().describe('The replacement that was drafted for an unsigned correction'),
  code: z.string().optional(),
  message: z.string().optional()
})

const rejection = z.object({
  id: hex32.nullable(),
  kind: z.enum(KINDS).optional(),
  author: hex32.optional(),
  code: z.string(),
  message: z.string(),
  time: count,
  via: z.string(),
  peer: z.string().optional()
})

const appeal = shown.extend({ quarantine: hex32, state: z.enum(['open', 'lifted', 'dismissed']) })
const revert = z.object({ id: hex32, time: count, by: hex32, reverted: hex32, restored: valueSchema })

const peer = z.object({
  peer_id: z.string().nullable(),
  address: z.string().nullable(),
  state: z.enum(['connecting', 'unreachable', 'refused', 'syncing', 'in_sync', 'behind', 'failing']),
  records: count.nullable(),
  missing: count,
  fetched: count,
  last_sync: count.nullable(),
  clock_skew_ms: z.number().nullable(),
  problem: z.string().nullable(),
  stuck: z.literal(true).optional().describe("Set if the node can't catch up until someone does what `problem` says")
})

const damage = z.object({
  state: z.enum(['repairing', 'refilling', 'repaired']),
  time: count,
  found: z.array(z.string()),
  lost_records: count.nullable().describe("Null where their number can't be told"),
  lost_pending: count,
  recovered_records: count,
  set_aside: z.string().nullable().describe('Where in the data folder the damaged files are'),
  message: z.string()
})

export const replies = {
  error: z.object({ error: z.object({ code: z.string(), message: z.string() }) }),
  written: z.object({
    id: hex32,
    outcome: z.enum(['admitted', 'duplicate', 'pending']),
    replacement: hex32.optional().describe('The replacement that was drafted for a correction')
  }),
  results: z.object({ results: z.array(receipt) }),
  record: standing.extend({
    record: recordJson.optional(),
    signatures: z.array(z.object({ author: hex32, id: hex32, signature: hex64 })).optional(),
    quarantines: z.array(notice).optional(),
    waiting_for: hex32.optional(),
    rejection: rejection.optional()
  }),
  ids: z.object({ ids: z.array(hex32), keys: z.array(hex32) }),
  carriedOver: z.object({ outcomes: z.record(hex32, z.enum(PINNED_OUTCOMES)) }),
  query: z.object({
    facts: z.array(fact),
    hidden: z.object({ claims: count, quarantines: z.array(notice) }).describe('What quarantine kept off this page'),
    next
  }),
  claims: z.object({ claims: z.array(recordJson), next }),
  lookup: z.object({ facts: z.array(z.array(z.object({ record: recordJson, may_supersede: advice }))) }),
  history: z.object({ history: z.array(shown), next }),
  conflicts: z.object({
    contested: z.array(fact),
    edit_wars: z.array(z.object({ subject: z.string(), predicate: z.string(), reverts: z.array(revert) })),
    next
  }),
  explain: standing.extend({
    rule: z.string(),
    explanation: z.array(z.string()),
    decided_by: z.array(hex32),
    may_supersede: advice.optional()
  }),
  audit: z.object({ entries: z.array(shown.extend({ override: z.boolean() })), rejections: z.array(rejection), next }),
  quarantine: z.object({
    quarantined: z.boolean(),
    quarantines: z.array(notice.extend({ author: hex32, time: count, lifted: z.boolean(), in_force: z.boolean() })),
    appeals: z.array(appeal)
  }),
  appeals: z.object({ appeals: z.array(appeal), next }),
  ranks: z.object({ ranks: z.array(z.object({ agent: hex32, rank: z.number(), ruling: hex32.nullable() })), next }),
  plan: z.object({
    after: hex32.optional(),
    spares: z.array(hex32),
    hides: count.optional().describe("How many of the key's records a quarantine would hide"),
    hides_supersessions: count.optional()
  }),
  event: shown.extend({ type: z.enum(['record', 'standing']), cursor: z.string() }),
  governance: z.object({
    model: z.enum(MODELS),
    fingerprint: hex32,
    name: z.string(),
    operators: z.array(hex32),
    stewards: z.array(hex32),
    automations: z.array(z.object({ name: z.string(), key: hex32 })),
    default_protection: protectionSchema,
    default_trust_rank: z.number(),
    carried_over: hex32.nullable()
  }),
  status: z.object({
    records: count,
    pending: count,
    digest: z.string(),
    peers: z.array(peer),
    cluster: z.string(),
    model: z.enum(MODELS),
    peer_id: z.string(),
    addresses: z.array(z.string()),
    queued: count,
    storage_problem: z.string().nullable(),
    damage: damage.nullable().describe('Set while the node holds back its answers'),
    last_repair: damage.nullable(),
    last_scrub: count.nullable().describe('When a scrub last found nothing, since the node started'),
    traffic: z.object({ gossip_bytes: count, sync_bytes: count }),
    flood: z.object({ per_minute: z.number(), exempt: z.array(hex32), exempt_rank: z.number().nullable() }).nullable()
  }),
  sync: z.object({ caught_up: z.boolean() }),
  verify: z.object({
    ok: z.boolean(),
    records: count,
    digest: z.string(),
    damage: z.array(z.string()),
    rebuilt: z.boolean(),
    lost_records: count.nullable(),
    awaits_refill: z.boolean()
  }),
  health: z.object({ status: z.literal('ok'), last_repair: z.string().optional() })
}

export type Reply<Name extends keyof typeof replies> = z.infer<(typeof replies)[Name]>
export type Status = z.infer<typeof status>
export type Shown = z.infer<typeof shown>
export type Notice = z.infer<typeof notice>
export type Fact = z.infer<typeof fact>
export type Claim = z.infer<typeof claim>
export type DamageReport = z.infer<typeof damage>
export type Appeal = z.infer<typeof appeal>
export type EditAdvice = z.infer<typeof advice>
