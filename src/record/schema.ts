/** Record format 1. In memory a body looks like its JSON form: ids and keys are lower-case hex. */
import { z } from 'zod'
import { LIMITS } from '../limits.js'
import { utf8Length } from './buffers.js'

export const FORMAT_VERSION = 1

export const hex32 = z.string().regex(/^[0-9a-f]{64}$/, 'must be 64 lower-case hex digits')
export const hex64 = z.string().regex(/^[0-9a-f]{128}$/, 'must be 128 lower-case hex digits')
export const timeSchema = z.int().nonnegative()
export const fraction = z.number().min(0).max(1)

export const SALT_BYTES = 16

const ERASABLE_KINDS: readonly string[] = ['assert', 'epoch', 'endorse', 'withdraw', 'supersede', 'appeal']

/** A record of any other kind stays, and counts, even if an erasure names it. */
export const isErasable = ({ kind }: { kind: string }): boolean => ERASABLE_KINDS.includes(kind)

const salt = z.string().regex(/^[0-9a-f]{32}$/, 'must be 32 lower-case hex digits')
const text = z.string()
const idList = z.array(hex32).min(1).max(LIMITS.listedIds)
export const nameSchema = text.refine(
  (name) => name.length > 0 && utf8Length(name) <= LIMITS.nameBytes,
  `must be 1 to ${LIMITS.nameBytes} bytes`
)

export const valueSchema = z.union([text, z.number(), z.boolean(), z.strictObject({ ref: nameSchema })], {
  error: 'must be text, a number, a boolean or {ref: subject}'
})

export const protectionSchema = z.discriminatedUnion('level', [
  z.strictObject({ level: z.enum(['open', 'fully_protected', 'author_only']) }),
  z.strictObject({ level: z.literal('semi_protected'), min_trust_rank: fraction })
])

export const lockLevelSchema = protectionSchema.refine(({ level }) => level !== 'author_only', {
  error: 'a lock is open, semi_protected or fully_protected: a fact has no author'
})

export const lockScopeFields = {
  subject: nameSchema.optional(),
  prefix: nameSchema.optional(),
  predicate: nameSchema.optional()
}

/** To be given to `refine`. */
export const ONE_LOCK_SCOPE = [
  ({ subject, prefix }: { subject?: unknown; prefix?: unknown }): boolean =>
    (subject === undefined) !== (prefix === undefined),
  'a lock names exactly one of subject and prefix'
] as const

export const quarantineReasonSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('legal_takedown'), order_id: text, jurisdiction: text }),
  z.strictObject({ type: z.literal('safety_violation'), policy_version: text }),
  z.strictObject({ type: z.literal('copyright_claim'), claimant: text, dmca_id: text.optional() }),
  z.strictObject({ type: z.literal('compromised_key'), detection_method: text }),
  z.strictObject({ type: z.literal('flood'), per_minute: z.number() })
])

export const authoritySchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('operator') }),
  z.strictObject({ type: z.literal('automated'), system_name: text })
])

export const supersessionTypeSchema = z.enum(['invalidate', 'temporal', 'refinement'])

function kindSchema<K extends string, Fields extends z.ZodRawShape>(kind: K, fields: Fields) {
  const header = { v: z.literal(FORMAT_VERSION), cluster: text, kind: z.literal(kind), author: hex32, time: timeSchema }
  return z.strictObject({ ...header, ...fields, salt: salt.optional() })
}

/** The fields of each kind. A history sorts records of one date in this order, so a new kind goes last. */
export const kindSchemas = {
  assert: kindSchema('assert', {
    subject: nameSchema,
    predicate: nameSchema,
    object: valueSchema,
    confidence: fraction.optional(),
    source: text.optional(),
    epoch: hex32.optional(),
    protection: protectionSchema.optional()
  }),
  endorse: kindSchema('endorse', { target: hex32 }),
  withdraw: kindSchema('withdraw', { target: hex32 }),
  epoch: kindSchema('epoch', { name: text, protection: protectionSchema.optional() }),
  supersede: kindSchema('supersede', {
    target: hex32,
    type: supersessionTypeSchema,
    reason: text,
    replacement: hex32.optional(),
    under_protect: hex32.optional(),
    under_trust: hex32.optional()
  }),
  protect: kindSchema('protect', {
    target: hex32,
    protection: protectionSchema,
    reason: text,
    after: hex32.optional(),
    spares: idList.optional()
  }),
  trust: kindSchema('trust', {
    agent: hex32,
    rank: fraction,
    reason: text,
    after: hex32.optional(),
    spares: idList.optional()
  }),
  quarantine: kindSchema('quarantine', {
    target: hex32.optional(),
    key: hex32.optional(),
    reason: quarantineReasonSchema,
    authority: authoritySchema,
    reversible: z.boolean(),
    since: timeSchema.optional(),
    spares: idList.optional()
  }),
  spare: kindSchema('spare', { ruling: hex32, records: idList }),
  lift: kindSchema('lift', { quarantine: hex32, reason: text }),
  appeal: kindSchema('appeal', { quarantine: hex32, statement: text }),
  dismiss: kindSchema('dismiss', { appeal: hex32, reason: text }),
  lock: kindSchema('lock', {
    ...lockScopeFields,
    protection: lockLevelSchema,
    reason: text,
    after: hex32.optional(),
    spares: idList.optional()
  }),
  erase: kindSchema('erase', { quarantine: hex32, reason: text })
}

export const KINDS = Object.keys(kindSchemas) as Kind[]

/** The fields that are byte strings, or lists of them, on the wire and hex in memory. */
export const BYTE_FIELDS: ReadonlySet<string> = new Set(
  Object.values(kindSchemas)
    .flatMap(({ shape }) => Object.entries<z.ZodType>(shape))
    .filter(([, field]) =>
      [hex32, idList, salt].some((ids) => ids === (field instanceof z.ZodOptional ? field.unwrap() : field))
    )
    .map(([name]) => name)
)

const checkedAcrossFields = {
  ...kindSchemas,
  lock: kindSchemas.lock.refine(...ONE_LOCK_SCOPE),
  supersede: kindSchemas.supersede.refine((body) => body.type !== 'refinement' || body.replacement !== undefined, {
    error: 'a refinement needs a replacement'
  }),
  quarantine: kindSchemas.quarantine
    .refine((body) => (body.target === undefined) !== (body.key === undefined), {
      error: 'a quarantine names exactly one of target and key'
    })
    .refine((body) => body.key !== undefined || (body.since === undefined && body.spares === undefined), {
      error: 'since and spares belong to the quarantine of a key'
    })
}

const bodySchema = z.discriminatedUnion('kind', Object.values(checkedAcrossFields) as [(typeof kindSchemas)[Kind]], {
  error: (issue) => (issue.code === 'invalid_union' ? `must be one of ${KINDS.join(', ')}` : undefined)
})

export type Kind = keyof typeof kindSchemas
export type Body = z.infer<typeof bodySchema>
export type BodyOf<K extends Kind> = Body & { kind: K }
export type Value = z.infer<typeof valueSchema>
export type Protection = z.infer<typeof protectionSchema>
export type SupersessionType = z.infer<typeof supersessionTypeSchema>
export type QuarantineReason = z.infer<typeof quarantineReasonSchema>
export type Authority = z.infer<typeof authoritySchema>

/** A record in its JSON form. */
export type JsonRecord<K extends Kind = Kind> = BodyOf<K> & { id: string; signature: string }

export interface Identified<B extends Body = Body> {
  readonly id: string
  readonly body: B
}

/** A well-formed record, with the signed bytes that nodes store and forward. */
export interface SignedRecord<B extends Body = Body> extends Identified<B> {
  readonly wire: Uint8Array
}

let compiledBodySchema: typeof bodySchema | undefined

export function parseBody(fields: unknown): z.ZodSafeParseResult<Body> {
  // Compiled at first use, since many commands load this module and never see a record.
  compiledBodySchema ??= z.compile(bodySchema)
  return compiledBodySchema.safeParse(fields)
}

const ISSUE_CHARACTERS = 300

/** The first fault that a schema found, in one line of bounded length. */
export function describeIssue(error: z.ZodError): string {
  const { path, message } = error.issues[0] ?? { path: [], message: 'invalid' }
  const text = path.length > 0 ? `${path.join('.')}: ${message}` : message
  // Copied, as a slice would keep all of the text in memory.
  return text.length > ISSUE_CHARACTERS ? text.slice(0, ISSUE_CHARACTERS).split('').join('') : text
}
