/**
 * Random records that mostly make sense. A small cast writes about a few facts, so that records keep meeting each
 * other, and now and then each choice goes wrong: the signer, the date, or the kind of record that a field names.
 */
import { isDeepStrictEqual } from 'node:util'
import { type Edition, type Erasure, LENSES, type Model } from '../../governance/charter.js'
import {
  type BodyOf,
  type Kind,
  type Protection,
  type QuarantineReason,
  SALT_BYTES,
  type Value
} from '../../record/schema.js'
import { Dice } from '../dice.js'
import { DETECTOR, OPERATORS, simulatedCharter, STEWARDS } from './cast.js'
import { type Authored, type Fields, History } from './history.js'

const AGENTS = ['ada', 'ben', 'cyd', 'dov']
const EVERYONE = [...AGENTS, ...STEWARDS, ...OPERATORS, DETECTOR]
// Names that are prefixes of each other, and values that look alike, are where an index or a comparison slips.
export const SUBJECTS = ['a', 'a/b', 'a\u0000', 'å']
const PREFIXES = ['a', 'a/', 'a/b', 'a\u0000', 'å', 'episteme:']
export const PREDICATES = ['b', 'b/c']
const VALUES: Value[] = [1, '1', { ref: '1' }, true, 'true', 1.5]
export const RANKS = [0, 0.3, 0.5, 0.5, 0.9, 1]
export const LOCK_LEVELS: BodyOf<'lock'>['protection'][] = [
  { level: 'open' },
  { level: 'semi_protected', min_trust_rank: 0.3 },
  { level: 'semi_protected', min_trust_rank: 0.5 },
  { level: 'fully_protected' }
]
const PROTECTIONS: Protection[] = [...LOCK_LEVELS, { level: 'author_only' }]
const REASONS: QuarantineReason[] = [
  { type: 'legal_takedown', order_id: 'A-1', jurisdiction: 'NL' },
  { type: 'safety_violation', policy_version: '1' },
  { type: 'copyright_claim', claimant: 'Example Press' },
  { type: 'compromised_key', detection_method: 'report' },
  { type: 'flood', per_minute: 600 }
]
const KIND_WEIGHTS: Record<Kind, number> = {
  ...{ assert: 24, endorse: 9, withdraw: 4, epoch: 3, supersede: 22, protect: 9, trust: 8 },
  ...{ quarantine: 6, spare: 6, lift: 4, appeal: 3, dismiss: 2, lock: 5, erase: 0 }
}
const SLIP_CHANCE = 0.07
const SALT_CHANCE = 0.15
const SETTING_CHANCE = 0.08
/** References go to this many of the latest records of a kind, so that a long history stays as dense as a short one. */
const RECENT = 12

type Draft<K extends Kind> = [by: string, fields: Fields<K>]

type Scope = Pick<BodyOf<'lock'>, 'subject' | 'prefix' | 'predicate'>

export function randomScope(dice: Dice): Scope {
  const place = dice.chance(0.5) ? { subject: dice.pick(SUBJECTS) } : { prefix: dice.pick(PREFIXES) }
  return dice.chance(0.5) ? { ...place, predicate: dice.pick(PREDICATES) } : place
}

const scopeOf = ({ subject, prefix, predicate }: Scope): Scope => ({ subject, prefix, predicate })

export class RandomRecords {
  private readonly dice: Dice
  private readonly commons: boolean
  /** Under edition 1 it writes only what every release can read. */
  private readonly edition2: boolean
  private readonly erases: boolean
  private readonly weights: Record<Kind, number>
  private readonly mine: Authored[] = []
  private readonly mineByKind = new Map<Kind, Authored[]>()

  constructor(private readonly history: History) {
    this.dice = history.dice
    this.commons = history.charter.model === 'commons'
    this.edition2 = history.charter.edition === 2
    this.erases = history.charter.erasure !== 'off'
    this.weights = {
      ...KIND_WEIGHTS,
      ...(!this.commons && { protect: 1, lock: 1 }),
      ...(!this.edition2 && { lock: 0 }),
      ...(this.erases && { quarantine: 12, erase: 8 })
    }
  }

  /** Adds one record, unless the dice say that it is withheld: then only later records know of it. */
  writeOne(): void {
    const kind = this.recent('assert').length === 0 ? 'assert' : this.dice.weighted(this.weights)
    const [by, fields] = this.drafts[kind]()
    const cluster = this.dice.chance(0.01) ? 'another cluster' : undefined
    const signer = this.dice.chance(SLIP_CHANCE) ? this.dice.pick(EVERYONE) : by
    const salt =
      this.edition2 && this.dice.chance(SALT_CHANCE) ? this.dice.bytes(SALT_BYTES).toString('hex') : undefined
    const record = this.history.draft(signer, kind, { ...fields, cluster, salt, time: this.time() })
    if (!this.dice.chance(0.01)) this.history.add(record)
    this.mine.push(record)
    this.mineByKind.set(kind, [...this.recent(kind), record].slice(-RECENT))
  }

  private readonly drafts: { [K in Kind]: () => Draft<K> } = {
    assert: () => {
      const { dice } = this
      const fields = {
        subject: dice.pick(SUBJECTS),
        predicate: dice.pick(PREDICATES),
        object: dice.pick(VALUES),
        epoch: dice.chance(this.edition2 ? 0.5 : 0.3) ? this.named('epoch').id : undefined,
        protection: this.ownProtection()
      }
      if (!dice.chance(SETTING_CHANCE)) return [this.writer(), fields]
      const setting = {
        subject: 'episteme:predicate/b/c',
        predicate: 'cardinality',
        object: dice.pick(['many', 'many', 'one'])
      }
      return [dice.chance(0.6) ? dice.pick(OPERATORS) : this.writer(), { ...fields, ...setting }]
    },
    epoch: () => [this.writer(), { name: 'edition', protection: this.ownProtection() }],
    endorse: () => [this.writer(), { target: this.named('assert').id }],
    withdraw: () => {
      const target = this.named('endorse')
      return [target.by, { target: target.id }]
    },
    supersede: () => {
      const kind = this.dice.chance(this.edition2 ? 0.3 : 0.15) ? 'epoch' : 'assert'
      const target = this.named(kind)
      const by = this.dice.chance(this.history.charter.model === 'sovereign' ? 0.8 : 0.25) ? target.by : this.writer()
      const type = this.dice.pick(['invalidate', 'temporal', 'refinement'] as const)
      const replacement = type === 'refinement' || this.dice.chance(0.3) ? this.named(kind).id : undefined
      const [under_protect, under_trust] = [this.citeProtect(target.id), this.citeTrust(this.history.keyOf(by))]
      return [by, { target: target.id, type, reason: 'wrong', replacement, under_protect, under_trust }]
    },
    protect: () => {
      const again = this.dice.chance(0.6) ? this.dice.pickIfAny(this.recent('protect', 'supersede')) : undefined
      const target = again?.body.target ?? this.named(this.dice.chance(0.1) ? 'epoch' : 'assert').id
      const spares = this.someOf(this.recent('supersede').filter(({ body }) => body.target === target))
      const [protection, after] = [this.dice.pick(PROTECTIONS), this.citeProtect(target)]
      return [this.dice.pick(STEWARDS), { target, protection, reason: 'dispute', after, spares }]
    },
    trust: () => {
      const agent = this.history.keyOf(this.writer())
      const bound = this.edition2 ? this.recent('supersede', 'assert') : this.recent('supersede')
      const spares = this.someOf(bound.filter(({ body }) => body.author === agent))
      const [rank, after] = [this.dice.pick(RANKS), this.citeTrust(agent)]
      return [
        this.dice.pick(this.commons && this.dice.chance(0.5) ? STEWARDS : OPERATORS),
        { agent, rank, reason: 'review', after, spares }
      ]
    },
    quarantine: () => {
      const automated = this.dice.chance(0.25)
      const system_name = this.dice.chance(SLIP_CHANCE) ? 'another system' : DETECTOR
      const authority = automated ? ({ type: 'automated', system_name } as const) : ({ type: 'operator' } as const)
      const key = this.history.keyOf(this.dice.pick(this.dice.chance(0.8) ? AGENTS : EVERYONE))
      const scope = this.dice.chance(0.35)
        ? { key, spares: this.someOf(this.mine.slice(-10 * RECENT).filter(({ body }) => body.author === key)) }
        : {
            target: this.named(
              this.dice.weighted({ ...KIND_WEIGHTS, lock: this.weights.lock, epoch: 9, withdraw: 9, appeal: 9 })
            ).id
          }
      const reason = this.dice.pick(REASONS)
      const fields = {
        ...scope,
        reason,
        authority,
        reversible: this.dice.chance(this.erases && scope.target ? 0.4 : 0.8)
      }
      return [automated ? DETECTOR : this.dice.pick(OPERATORS), fields]
    },
    spare: () => {
      const ofLock = this.edition2 && this.dice.chance(0.35)
      const ruling = this.named(ofLock ? 'lock' : this.dice.pick(['protect', 'trust', 'quarantine'] as const))
      const records = this.someOf(this.recent('supersede', 'assert', 'endorse')) ?? [ruling.id]
      const by = this.dice.chance(0.6) ? ruling.by : this.dice.pick([...STEWARDS, ...OPERATORS, DETECTOR])
      return [by, { ruling: ruling.id, records }]
    },
    lift: () => [this.dice.pick(OPERATORS), { quarantine: this.named('quarantine').id, reason: 'cleared' }],
    appeal: () => {
      const { id, body } = this.named('quarantine')
      const about = body.kind === 'quarantine' ? body : undefined
      const affected = this.mine.findLast((record) => record.id === about?.target || record.body.author === about?.key)
      return [affected?.by ?? this.writer(), { quarantine: id, statement: 'please look again' }]
    },
    erase: () => {
      const final = this.recent('quarantine').filter(({ body }) => !body.reversible)
      const { id } = (this.dice.chance(0.8) && this.dice.pickIfAny(final.slice(-3))) || this.named('quarantine')
      return [this.dice.pick(OPERATORS), { quarantine: id, reason: 'court order' }]
    },
    dismiss: () => [this.dice.pick(OPERATORS), { appeal: this.named('appeal').id, reason: 'stands' }],
    lock: () => {
      const again = this.dice.chance(0.5) ? this.dice.pickIfAny(this.recent('lock')) : undefined
      const scope = scopeOf(again?.body ?? randomScope(this.dice))
      const line = this.recent('lock').filter(({ body }) => isDeepStrictEqual(scopeOf(body), scope))
      const earlier = (kind: Kind): Authored[] => this.mine.slice(-20 * RECENT).filter(({ body }) => body.kind === kind)
      // A steward who missed no claim leaves the lock something to guard.
      const spares = this.dice.chance(0.6)
        ? earlier('assert').map(({ id }) => id)
        : this.someOf([...earlier('assert'), ...earlier('supersede')])
      const [protection, after] = [this.dice.pick(LOCK_LEVELS), this.cite('lock', line)]
      return [
        this.dice.pick(STEWARDS),
        { ...scope, protection, reason: 'dispute', after, spares: spares?.length ? spares : undefined }
      ]
    }
  }

  private writer(): string {
    // The cast is soon admitted, and after that only a new key has to wait.
    if (this.history.charter.writers === 'ranked' && this.dice.chance(SLIP_CHANCE))
      return `passer-by-${this.mine.length}`
    return this.dice.pick(this.dice.chance(0.85) ? AGENTS : STEWARDS)
  }

  /** Usually now. Sometimes backdated, and sometimes exactly the time of another record. */
  private time(): number {
    const other = this.dice.pickIfAny(this.mine.slice(-3 * RECENT))?.body.time ?? this.history.now
    const times = { now: this.history.now, tied: other, backdated: Math.max(0, other - 1), zero: 0 }
    return times[this.dice.weighted({ now: 70, tied: 18, backdated: 10, zero: 2 })]
  }

  private recent<K extends Kind>(...kinds: K[]): Authored<BodyOf<K>>[] {
    return kinds.flatMap((kind) => this.mineByKind.get(kind) ?? []) as Authored<BodyOf<K>>[]
  }

  /** A record for a field that wants this kind, and by a slip a record of any kind. */
  private named(kind: Kind): Authored {
    const fitting = this.dice.chance(SLIP_CHANCE) ? undefined : this.dice.pickIfAny(this.recent(kind))
    return (
      fitting ?? this.dice.pickIfAny(this.mine.slice(-RECENT)) ?? this.history.draft('ada', 'epoch', { name: 'lost' })
    )
  }

  private citeProtect(target: string): string | undefined {
    // Outside a commons no protect is admitted, so citing them all would leave most supersessions pending.
    if (!this.commons && this.dice.chance(0.9)) return undefined
    const rulings = this.recent('protect').filter(({ body }) => body.target === target)
    return this.cite('protect', rulings)
  }

  private citeTrust(agent: string): string | undefined {
    const rulings = this.recent('trust').filter(({ body }) => body.agent === agent)
    return this.cite('trust', rulings)
  }

  private cite(kind: Kind, rulings: Authored[]): string | undefined {
    const style = this.dice.weighted({ latest: 55, stale: 20, none: 21, unrelated: 4 })
    if (style === 'unrelated') return this.named(kind).id
    return style === 'none' ? undefined : (style === 'latest' ? rulings.at(-1) : this.dice.pickIfAny(rulings))?.id
  }

  private someOf(records: Authored[]): string[] | undefined {
    const ids = records.filter(() => this.dice.chance(0.5)).map(({ id }) => id)
    return ids.length > 0 ? ids : undefined
  }

  private ownProtection(): Protection | undefined {
    return this.dice.chance(0.4) ? this.dice.pick(PROTECTIONS) : undefined
  }
}

/** A history of random records, under a charter whose defaults are random too. */
export function randomHistory(
  seed: number,
  model: Model,
  count: number,
  edition: Edition = 1,
  erasure: Erasure = 'off'
): History {
  const dice = new Dice(`history/${model}/${seed}`)
  const defaults = {
    defaultProtection: dice.chance(0.5) ? dice.pick(PROTECTIONS) : undefined,
    defaultTrustRank: dice.pick([0, 0, 0.3, 0.5]),
    ...(edition === 2 && {
      edition,
      erasure,
      writers: dice.chance(0.3) ? ('ranked' as const) : ('anyone' as const),
      defaultLens: dice.pick(LENSES)
    })
  }
  const history = new History(simulatedCharter({ model, ...defaults }), dice, (position) => 1_000_000 + position * 10)
  const random = new RandomRecords(history)
  while (history.records.length < count) random.writeOne()
  return history
}
