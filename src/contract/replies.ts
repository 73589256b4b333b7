/** What the HTTP API answers. The types of node and client, and the OpenAPI document, all come from here. */
import { z } from 'zod'
import { ERASURES, LENSES, MODELS, PINNED_OUTCOMES, WRITERS } from '../governance/charter.js'
import {
  authoritySchema,
  hex32,
  hex64,
  type JsonRecord,
  type Kind,
  KINDS,
  kindSchemas,
  lockScopeFields,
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

const status = z.enum(['pending', 'rejected', 'live', 'superseded', 'upheld', 'overruled', 'admitted', 'erased'])
const standing = z.object({
  id: hex32,
  status,
  quarantined: z.boolean(),
  locked_out: z.boolean().optional().describe('Of an assertion, under edition 2: whether it fails a lock')
})

/** An admitted record. `record` is left out while it is hidden. */
const shown = standing.extend({ kind: z.enum(KINDS), author: hex32, time: count, record: recordJson.optional() })

const notice = z.object({
  id: hex32,
  reason: quarantineReasonSchema,
  authority: authoritySchema,
  reversible: z.boolean()
})

const RULES = [
  'only_claim',
  'agreed',
  'guard',
  'rank',
  'backers',
  'weight',
  'locked_out',
  'date',
  'id',
  'many_valued',
  'setting',
  'quarantined'
] as const

const verdict = z.object({
  wins: z.boolean().describe("Whether the claim's value is the fact's, or one of them"),
  rule: z.enum(RULES),
  why: z.string(),
  weight: count.optional().describe('Under the weighted lens, the weight of its value')
})

const signedClaim = kindSchemas.assert.extend(signed)

const claim = signedClaim.extend({
  ...verdict.partial().shape,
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
  won_by: z.enum(RULES).optional().describe('Of a contested fact: what puts the winner ahead of its best rival'),
  values: z.array(valueSchema).optional().describe('Of a many-valued fact: each competing value, best first'),
  value_count: count.optional(),
  claims: z.array(claim).describe('Best first'),
  claim_count: count,
  quarantined: z.boolean().describe('True if the fact has no candidate, so that the value is that of a hidden claim')
})

const factName = { subject: z.string(), predicate: z.string() }
const present = { winner: hex32.nullable(), value: valueSchema.nullable() }

const change = z.object({
  ...factName,
  from: valueSchema.nullable(),
  to: valueSchema.nullable(),
  from_values: z.array(valueSchema).optional(),
  to_values: z.array(valueSchema).optional()
})

const cite = z.object({ under_protect: hex32.optional(), under_trust: hex32.optional() })
const editTarget = z.object({ record: signedClaim, cite })
const more = z.boolean().describe('Whether there is more to supersede than one write takes')
const obstacle = z.enum(['edited_since', 'not_allowed'])

const undoStep = z.object({
  change,
  winner: hex32.nullable(),
  retract: z.array(editTarget),
  restore: z.array(editTarget).describe('To be asserted anew, in this order'),
  more,
  obstacle: obstacle.optional()
})

const edited = {
  outcome: z.enum(['admitted', 'duplicate']).describe('`duplicate` if there was nothing to write'),
  superseded: z.array(hex32),
  kept: count.describe('How many claims stay because this key may not supersede them'),
  ...present,
  contested: z.boolean()
}

const factEvent = z.object({
  type: z.literal('fact'),
  cursor: z.string(),
  subject: z.string().nullable().describe('Null if only hidden claims name the fact'),
  predicate: z.string().nullable(),
  ...present,
  values: z.array(valueSchema).optional(),
  claim: hex32.describe('The claim that the change is about')
})

const alreadySuperseded = z.literal(true).optional().describe('Another supersession of the target is in force too')

const advice = z.object({
  allowed: z.boolean(),
  rule: z.string(),
  message: z.string(),
  cite,
  protection: protectionSchema.optional().describe('To be copied onto a replacement')
})

const receipt = z.object({
  id: hex32.nullable(),
  outcome: z.enum(['admitted', 'duplicate', 'pending', 'rejected']),
  replacement: hex32.optional().describe('The replacement that was drafted for an unsigned correction'),
  already_superseded: alreadySuperseded,
  locked_out: z.literal(true).optional().describe('It is stored, and fails a lock'),
  unranked: z.literal(true).optional().describe('It is pending until its author has a trust ruling'),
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
  stuck: z.literal(true).optional().describe("Set if the node can't catch up until someone does what `problem` says"),
  holds_erasures: z.boolean().optional().describe('Of a connected peer: whether it is known to hold every erasure')
})

const purge = z.object({
  part: z.enum(['waiting', 'local', 'index', 'journal', 'set_aside']).describe('In this order'),
  done: count.describe('Entries of the index copied, or records of the journal blanked'),
  problem: z.string().nullable().describe('Why the last try failed. It is tried again')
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

const lock = z.object({
  id: hex32,
  ...lockScopeFields,
  protection: protectionSchema,
  reason: z.string(),
  author: hex32,
  time: count,
  kept_out: z.array(signedClaim).describe('The first few live claims that fail it'),
  more_kept_out: z.boolean().describe('Whether there may be more. A narrower filter reaches them')
})

const listing = z.object({ count, first: z.array(shown) })

export const replies = {
  error: z.object({
    error: z
      .object({ ...factName, ...present })
      .partial()
      .extend({ code: z.string(), message: z.string() })
  }),
  written: z.object({
    id: hex32,
    outcome: z.enum(['admitted', 'duplicate', 'pending']),
    replacement: hex32.optional().describe('The replacement that was drafted for a correction'),
    already_superseded: alreadySuperseded
  }),
  results: z.object({ results: z.array(receipt) }),
  record: standing.extend({
    record: recordJson.optional(),
    signatures: z.array(z.object({ author: hex32, id: hex32, signature: hex64 })).optional(),
    quarantines: z.array(notice).optional(),
    waiting_for: hex32.optional().describe('An id or, with `unranked`, the author'),
    unranked: receipt.shape.unranked,
    rejection: rejection.optional()
  }),
  ids: z.object({ ids: z.array(hex32), keys: z.array(hex32) }),
  carriedOver: z.object({ outcomes: z.record(hex32, z.enum(PINNED_OUTCOMES)) }),
  query: z.object({
    facts: z.array(fact),
    hidden: z.object({ claims: count, quarantines: z.array(notice) }).describe('What quarantine kept off this page'),
    next
  }),
  search: z.object({
    facts: z.array(fact),
    complete: z.boolean().describe('False while the search index is behind the records'),
    next
  }),
  diff: z.object({ changes: z.array(change), next }),
  names: z.object({ names: z.array(z.object({ key: hex32, name: z.string() })), next }),
  set: z.object({
    id: hex32,
    ...edited,
    wins: z.boolean(),
    why: z.string().optional().describe('Why it does not win')
  }),
  unset: z.object(edited),
  undo: z.object({
    changes: z.array(change).describe('The facts that are rolled back'),
    retracted: count,
    restored: count,
    left_alone: z.array(change.extend({ obstacle })).describe('`to` is what each would be without the edits'),
    different: z.array(change).describe('Facts whose value, `from`, is still not what it was, `to`'),
    epochs: z.array(hex32).describe('Epochs that the key has ended, which no ordinary record opens again')
  }),
  editPlan: z.object({
    winner: signedClaim.nullable(),
    held: signedClaim.optional().describe("The key's own claim of the value"),
    targets: z.array(editTarget),
    more,
    protection_from: hex32.optional().describe('The target whose protection a new claim takes'),
    kept: edited.kept,
    refusal: z.string().optional()
  }),
  undoPlan: z.object({ steps: z.array(undoStep), epochs: z.array(hex32), next }),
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
    contest: verdict.optional().describe('How a live claim fares under the default lens. Not given with `agent`'),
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
  evidence: z.object({
    keys: z.array(
      z.object({
        key: hex32,
        rank: z.number(),
        ruling: hex32.nullable(),
        basis: z.enum(['default', 'admitted', 'earned', 'given']),
        source: z.string().optional().describe('The start of the source that its claims name, unless they differ')
      })
    ),
    facts: z.array(
      z.object({
        claims: z
          .array(z.array(count))
          .describe("The latest first. Each is a number for its value, and then its signers' places in `keys`"),
        known: count.optional().describe('The value that a steward has guarded or locked')
      })
    ),
    thresholds: z.array(z.number()).describe('Each min_trust_rank of a protection or lock on the facts passed'),
    ruled: z.boolean().describe('Whether a guard or a lock has a say in some answer'),
    next
  }),
  locks: z.object({ locks: z.array(lock), next }),
  waiting: z.object({
    waiting: z
      .array(z.object({ key: hex32, pending: count, refused: count, time: count }))
      .describe('The latest first'),
    count
  }),
  changesPlan: z.object({
    changes: z.array(change).describe('The first thousand'),
    changed: count,
    changed_under_locks: count.describe('How many of those facts a lock binds today')
  }),
  plan: z.object({
    after: hex32.optional(),
    spares: z.array(hex32),
    hides: count.optional().describe("How many of the key's records a quarantine would hide"),
    hides_supersessions: count.optional()
  }),
  erasePlan: z.object({
    targets: z
      .array(z.object({ id: hex32, quarantines: z.array(recordJson).describe('Its irreversible ones') }))
      .describe('All that would go'),
    records: listing.describe('The targets that this node holds'),
    unknown: z.array(hex32).describe('The targets that it has not admitted'),
    erased: z.array(hex32).describe('Asked for, and erased already'),
    unerasable: listing.describe('Asked for, and of a kind that stays'),
    mentions: listing.describe('Other records that repeat a subject or a value, and could be erased too'),
    unadmitted_mentions: z.array(hex32).describe('The ids of those that are pending or set aside'),
    rulings: listing.describe("Those that repeat one, and can't be erased")
  }),
  unerased: z.object({ quarantines: z.array(notice.extend({ author: hex32, time: count, target: hex32 })), next }),
  event: shown.extend({ type: z.enum(['record', 'standing']), cursor: z.string() }),
  factEvent,
  governance: z.object({
    model: z.enum(MODELS),
    fingerprint: hex32,
    name: z.string(),
    operators: z.array(hex32),
    stewards: z.array(hex32),
    automations: z.array(z.object({ name: z.string(), key: hex32 })),
    default_protection: protectionSchema,
    default_trust_rank: z.number(),
    carried_over: hex32.nullable(),
    edition: z.literal([1, 2]),
    writers: z.enum(WRITERS),
    default_lens: z.enum(LENSES),
    erasure: z.enum(ERASURES)
  }),
  status: z.object({
    records: count,
    pending: count,
    digest: z.string(),
    peers: z.array(peer),
    absent_peers: z.array(z.string()).describe('Ids of peers that it has met, and that are not in `peers` now'),
    cluster: z.string(),
    model: z.enum(MODELS),
    peer_id: z.string(),
    addresses: z.array(z.string()),
    queued: count,
    storage_problem: z.string().nullable(),
    damage: damage.nullable().describe('Set while the node holds back its answers'),
    last_repair: damage.nullable(),
    purging: count.describe('How many erased records may still have bytes on this disk'),
    purge: purge.nullable(),
    has_erasures: z.boolean(),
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
export type Verdict = z.infer<typeof verdict>
export type Change = z.infer<typeof change>
export type EditTarget = z.infer<typeof editTarget>
export type UndoStep = z.infer<typeof undoStep>
export type FactEvent = z.infer<typeof factEvent>
export type DamageReport = z.infer<typeof damage>
export type PurgeReport = z.infer<typeof purge>
export type Lock = z.infer<typeof lock>
export type Appeal = z.infer<typeof appeal>
export type EditAdvice = z.infer<typeof advice>
