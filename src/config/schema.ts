/** The config file's settings and their defaults. */
import { z } from 'zod'
import { ERASURES, LENSES, MODELS, WRITERS } from '../governance/charter.js'
import { fraction, protectionSchema } from '../record/schema.js'
import { DURATION_FORM, parseDuration } from './duration.js'
import { originsSetting } from './origins.js'

const key = z
  .string()
  .trim()
  .regex(/^[0-9a-f]{64}$/i, 'must be a public key of 64 hex digits, as `episteme key list` shows')
  .toLowerCase()

const path = z.string().min(1)
const name = z.string().min(1).max(256)

/** Letter case in a keyword makes no difference. */
function keyword<const Words extends readonly [string, ...string[]]>(words: Words) {
  return z
    .string()
    .trim()
    .toLowerCase()
    .pipe(z.enum(words, { error: `must be one of ${words.join(', ')}` }))
}

const duration = z.string({ error: DURATION_FORM }).transform((text, context) => {
  const durationMs = parseDuration(text)
  if (!durationMs) context.addIssue({ code: 'custom', message: DURATION_FORM })
  return durationMs ?? 0
})

/** `"word"` is short for `{ <field> = "word" }`. */
function orShort<Long extends z.ZodType>(field: string, long: Long) {
  const either = z.custom<z.input<Long> | string>()
  return either.transform((value): unknown => (typeof value === 'string' ? { [field]: value } : value)).pipe(long)
}

const protection = z
  .strictObject({
    level: keyword(['open', 'semi_protected', 'fully_protected', 'author_only']),
    min_trust_rank: fraction.optional()
  })
  .refine((given) => (given.level === 'semi_protected') === (given.min_trust_rank !== undefined), {
    error: 'semi_protected, and no other level, takes a rank: { level = "semi_protected", min_trust_rank = 0.5 }'
  })
  .transform((given) => protectionSchema.parse(given))

export const protectionSetting = orShort('level', protection)
export const modelSetting = keyword(MODELS)

const governance = z
  .strictObject({
    type: modelSetting.default('enterprise'),
    default_protection: protectionSetting.optional(),
    stewards: z.array(orShort('key', z.strictObject({ key }))).default([])
  })
  .refine(({ type, stewards }) => type === 'commons' || stewards.length === 0, {
    error: 'only a commons has stewards. Set type = "commons", or remove them',
    path: ['stewards']
  })
  .refine(({ type, default_protection: given }) => type === 'commons' || !given || given.level === 'open', {
    error: 'only a commons has protection. Set type = "commons", or remove it',
    path: ['default_protection']
  })

export const editionSetting = z.literal([1, 2], { error: 'must be 1 or 2, without quotes' })
export const writersSetting = keyword(WRITERS)
export const erasureSetting = keyword(ERASURES)
export const lensSetting = keyword(LENSES)

const NEEDS_EDITION_2 = 'needs edition = 2. Set that too, or remove it'

const cluster = z
  .strictObject({
    name: name.default('episteme'),
    edition: editionSetting.default(1),
    writers: writersSetting.default('anyone'),
    default_lens: lensSetting.default('trust'),
    erasure: erasureSetting.default('off'),
    operators: z.array(key).default([]),
    default_trust_rank: fraction.default(0),
    governance: orShort('type', governance).prefault({}),
    automations: z.array(z.strictObject({ name, key })).default([]),
    carried_over: path.optional()
  })
  .refine(({ edition, writers }) => edition === 2 || writers === 'anyone', {
    error: NEEDS_EDITION_2,
    path: ['writers']
  })
  .refine(({ edition, default_lens: lens }) => edition === 2 || lens === 'trust', {
    error: NEEDS_EDITION_2,
    path: ['default_lens']
  })
  .refine(({ edition, erasure }) => edition === 2 || erasure === 'off', { error: NEEDS_EDITION_2, path: ['erasure'] })
  .refine(({ erasure, operators }) => new Set(operators).size >= ERASURES.indexOf(erasure), {
    error: 'takes more operators than cluster.operators names. Add a key there',
    path: ['erasure']
  })
  .refine(
    ({ writers, operators, governance }) => writers === 'anyone' || operators.length + governance.stewards.length > 0,
    {
      error: 'with no operator or steward to admit them, no key could write. Name one',
      path: ['writers']
    }
  )

const flood = z.strictObject({
  automation: name.default('flood-detector'),
  key_file: path.default('flood.key'),
  per_minute: z.int().min(1).default(600),
  exempt: z.array(key).default([]),
  exempt_rank: fraction.optional()
})

const token = z
  .strictObject({
    token: z.string().optional(),
    token_file: path.optional(),
    key_file: path.optional(),
    read_only: z.boolean().default(false)
  })
  .refine((given) => (given.token === undefined) !== (given.token_file === undefined), {
    error: 'needs exactly one of token and token_file'
  })
  .refine((given) => !given.read_only || given.key_file === undefined, {
    error: 'a read_only token signs nothing. Remove key_file, or read_only'
  })

const tls = z.strictObject({ cert_file: path, key_file: path })

const apiAddress = z.string().transform((text, context) => {
  const [, bracketed, plain, port] = /^(?:\[([0-9a-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(text.trim()) ?? []
  if (!(Number(port) <= 65535))
    context.addIssue({ code: 'custom', message: 'must be HOST:PORT, such as "127.0.0.1:7470"' })
  return { host: (bracketed ?? plain ?? '').toLowerCase(), port: Number(port) }
})

const node = z.strictObject({
  data: path.default('data'),
  api: apiAddress.prefault('127.0.0.1:7470'),
  api_hosts: z.array(z.string().toLowerCase()).default([]),
  api_origins: originsSetting,
  require_token: z.boolean().default(false),
  tls: tls.optional(),
  listen: z.array(z.string()).default(['/ip4/127.0.0.1/tcp/7471']),
  announce: z.array(z.string()).default([]),
  peers: z.array(z.string()).default([]),
  allowed_peers: z
    .array(z.string())
    .min(1, 'an empty list would shut out every peer. Remove it to allow any')
    .optional(),
  gossip: z.boolean().default(true),
  discovery: z.boolean().default(true),
  sync_interval: duration.prefault('5s').refine((ms) => ms <= 20 * 24 * 3_600_000, 'must be at most 20d'),
  scrub_interval: duration.prefault('1d'),
  pending_ttl: duration.prefault('7d'),
  log_level: keyword(['debug', 'info', 'warn', 'error', 'silent']).optional(),
  tokens: z.array(token).default([]),
  flood: flood.optional()
})

export const configSchema = z.strictObject({ cluster: cluster.prefault({}), node: node.prefault({}) })

/** The settings of the TOML file, as an object. */
export type Settings = z.input<typeof configSchema>
export type ParsedSettings = z.output<typeof configSchema>

/** The names that each table knows, for suggesting the nearest. */
export const KNOWN_SETTINGS: Record<string, string[]> = {
  '': Object.keys(configSchema.shape),
  cluster: Object.keys(cluster.shape),
  'cluster.governance': Object.keys(governance.shape),
  'cluster.governance.default_protection': Object.keys(protection.in.shape),
  'cluster.governance.stewards': ['key'],
  'cluster.automations': ['name', 'key'],
  node: Object.keys(node.shape),
  'node.flood': Object.keys(flood.shape),
  'node.tls': Object.keys(tls.shape),
  'node.tokens': Object.keys(token.shape)
}
