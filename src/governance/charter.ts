/** The `[cluster]` settings, which are equal on every node. */
import { hash } from '../record/crypto.js'
import type { Protection } from '../record/schema.js'

export const MODELS = ['enterprise', 'sovereign', 'commons'] as const
export type Model = (typeof MODELS)[number]

export const LENSES = ['trust', 'recency', 'consensus', 'weighted'] as const
export type Lens = (typeof LENSES)[number]

export const WRITERS = ['anyone', 'ranked'] as const
export type Writers = (typeof WRITERS)[number]

export const ERASURES = ['off', 'one_operator', 'two_operators'] as const
export type Erasure = (typeof ERASURES)[number]

export type Edition = 1 | 2

export const HOW_TO_MOVE =
  'To move it, put edition = 2 under [cluster], and on each stopped node run: episteme governance migrate'

export const PINNED_OUTCOMES = ['admitted', 'upheld', 'overruled'] as const
/** The outcome that a record had under an earlier charter, and keeps. */
export type PinnedOutcome = (typeof PINNED_OUTCOMES)[number]

/** Pins a supersession as upheld by a steward's override. The first release reads that as plainly upheld. */
export const PINNED_OVERRIDE: PinnedOutcome = 'admitted'

export interface Automation {
  readonly name: string
  readonly key: string
}

export interface CharterSettings {
  readonly name: string
  readonly model: Model
  readonly operators?: Iterable<string>
  readonly stewards?: Iterable<string>
  readonly automations?: readonly Automation[]
  readonly defaultProtection?: Protection
  readonly defaultTrustRank?: number
  readonly carriedOver?: ReadonlyMap<string, PinnedOutcome>
  readonly edition?: Edition
  readonly writers?: Writers
  readonly defaultLens?: Lens
  readonly erasure?: Erasure
}

/** A charter's meaning in one spelling. Its JSON is what the fingerprint hashes, so the field order is fixed. */
export type CharterSummary = {
  readonly name: string
  readonly model: Model
  readonly operators: string[]
  readonly stewards: string[]
  readonly automations: Automation[]
  readonly default_protection: Protection
  readonly default_trust_rank: number
  /** The hash of the pinned outcomes, or null if there are none. */
  readonly carried_over: string | null
  /** These are left out under edition 1, whose fingerprints are older than they are. */
  readonly edition?: Edition
  readonly writers?: Writers
  readonly default_lens?: Lens
  readonly erasure?: Erasure
}

export interface Charter extends Required<CharterSettings> {
  readonly operators: ReadonlySet<string>
  readonly stewards: ReadonlySet<string>
  /** False only if no erasure can be admitted. One that was carried over holds under any `erasure`. */
  readonly mayErase: boolean
  readonly summary: CharterSummary
  readonly fingerprint: string
}

const OPEN: Protection = { level: 'open' }
const FIRST_EDITION = { edition: 1, writers: 'anyone', default_lens: 'trust', erasure: 'off' } as const

/** With the settings that edition 1 leaves unsaid. */
export const inFull = <Summary extends object>(
  summary: Summary
): Pick<Required<CharterSummary>, keyof typeof FIRST_EDITION> & Summary => ({ ...FIRST_EDITION, ...summary })

function sortedSet(items: Iterable<string> = []): string[] {
  return [...new Set(items)].sort()
}

function canonicalProtection(protection: Protection): Protection {
  return protection.level === 'semi_protected'
    ? { level: protection.level, min_trust_rank: protection.min_trust_rank }
    : { level: protection.level }
}

function canonicalAutomations(automations: readonly Automation[] = []): Automation[] {
  return sortedSet(automations.map(({ name, key }) => key + name)).map((joined) => ({
    name: joined.slice(64),
    key: joined.slice(0, 64)
  }))
}

function hashOfPins(pins: ReadonlyMap<string, PinnedOutcome>): string | null {
  const lines = [...pins].map(([id, outcome]) => `${id} ${outcome}\n`)
  return lines.length === 0 ? null : hash('sha256', lines.sort().join(''), 'hex')
}

export function createCharter(settings: CharterSettings): Charter {
  const commons = settings.model === 'commons'
  const carriedOver = settings.carriedOver ?? new Map<string, PinnedOutcome>()
  const { writers = FIRST_EDITION.writers, defaultLens = FIRST_EDITION.default_lens } = settings
  const { erasure = FIRST_EDITION.erasure } = settings
  const summary: CharterSummary = {
    name: settings.name,
    model: settings.model,
    operators: sortedSet(settings.operators),
    stewards: commons ? sortedSet(settings.stewards) : [],
    automations: canonicalAutomations(settings.automations),
    default_protection: commons ? canonicalProtection(settings.defaultProtection ?? OPEN) : OPEN,
    default_trust_rank: settings.defaultTrustRank ?? 0,
    carried_over: hashOfPins(carriedOver),
    ...(settings.edition === 2 && { edition: 2, writers, default_lens: defaultLens, erasure })
  }
  const full = inFull(summary)
  return {
    name: summary.name,
    model: summary.model,
    operators: new Set(summary.operators),
    stewards: new Set(summary.stewards),
    automations: summary.automations,
    defaultProtection: summary.default_protection,
    defaultTrustRank: summary.default_trust_rank,
    edition: full.edition,
    writers: full.writers,
    defaultLens: full.default_lens,
    erasure: full.erasure,
    mayErase: full.erasure !== 'off' || (full.edition === 2 && carriedOver.size > 0),
    carriedOver,
    summary,
    fingerprint: hash('sha256', JSON.stringify(summary), 'hex')
  }
}

export function charterFromSummary(summary: CharterSummary, carriedOver?: ReadonlyMap<string, PinnedOutcome>): Charter {
  const defaults = { defaultProtection: summary.default_protection, defaultTrustRank: summary.default_trust_rank }
  return createCharter({ ...summary, ...defaults, defaultLens: summary.default_lens, carriedOver })
}

export function holdsOffice({ operators, stewards, automations }: Charter, key: string): boolean {
  return operators.has(key) || stewards.has(key) || automations.some((one) => one.key === key)
}

/** One phrase for each setting that differs. `theirs` may come from a peer, so nothing is assumed of it. */
export function charterDifferences(ours: CharterSummary, given: Record<string, unknown>, where = 'there'): string[] {
  const theirs = inFull(given)
  const show = (value: unknown): string => (JSON.stringify(value) ?? 'absent').slice(0, 400)
  return Object.entries(inFull(ours))
    .filter(([setting, value]) => JSON.stringify(value) !== JSON.stringify(theirs[setting]))
    .map(([setting, value]) => {
      const label = setting === 'model' ? 'governance model' : setting
      return `${label} is ${show(value)} here and ${show(theirs[setting])} ${where}`
    })
}
