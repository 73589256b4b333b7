/** Workloads: short stories of what happens in a cluster, each told as a few signed records. */
import type { Charter } from '../../governance/charter.js'
import type { BodyOf, Protection } from '../../record/schema.js'
import type { Dice } from '../dice.js'
import { OPERATORS, STEWARDS } from './cast.js'
import { writeCrowd } from './crowd.js'
import { ERASURE_WORKLOADS, ErasureStories } from './erasure-stories.js'
import type { Authored, Fields, History } from './history.js'
import { LOCK_WORKLOADS, LockStories } from './lock-stories.js'
import { RandomRecords } from './random-records.js'

export const EDITION_1_WORKLOADS = [
  ...['claims', 'corrections', 'edit_wars', 'lock_races', 'demotions'],
  ...['takedowns', 'appeals', 'stolen_keys', 'floods', 'random', 'crowds']
] as const
export const WORKLOADS = [...EDITION_1_WORKLOADS, ...LOCK_WORKLOADS, ...ERASURE_WORKLOADS] as const
type Workload = (typeof WORKLOADS)[number]
type Mix = Partial<Record<Workload, number>>

export function defaultMix({ model, edition, erasure }: Charter): Mix {
  const everywhere = { claims: 40, corrections: 15, edit_wars: 3, takedowns: 3, appeals: 2, stolen_keys: 1 }
  const locks = edition === 2 ? Object.fromEntries(LOCK_WORKLOADS.map((name) => [name, 1])) : {}
  const inCommons = model === 'commons' ? { lock_races: 4, demotions: 3, ...locks } : {}
  const erasing = erasure === 'off' ? {} : { erasures: 8, erased_rulings: 1, unseen_erasures: 1, refused_erasures: 1 }
  return { ...everywhere, floods: 0.5, random: 20, ...inCommons, ...erasing }
}

const FLOOD_RECORDS = 40

const AGENTS = Array.from({ length: 24 }, (_, index) => `agent-${index + 1}`)
const PREDICATES = ['population', 'area', 'founded']
const OPEN: Protection = { level: 'open' }
const SEMI: Protection = { level: 'semi_protected', min_trust_rank: 0.5 }
const BY_OPERATOR = { type: 'operator' } as const

type Claim = Authored<BodyOf<'assert'>>

export class Stories {
  /** Ids of the records that are sent in one request with the record before them. */
  readonly bursts = new Set<string>()
  private readonly dice: Dice
  private readonly random: RandomRecords
  private readonly locks: LockStories
  private readonly erasures: ErasureStories
  private readonly standing: Claim[] = []
  private newcomers = 0

  constructor(private readonly history: History) {
    this.dice = history.dice
    this.random = new RandomRecords(history)
    this.locks = new LockStories(history)
    this.erasures = new ErasureStories(history)
  }

  readonly tell: Record<Workload, () => void> = {
    claims: () => {
      const claim = this.claim(this.agent(), { protection: this.dice.chance(0.8) ? OPEN : undefined })
      this.standing.push(claim)
      if (!this.dice.chance(0.25)) return
      const endorsement = this.history.write(this.agent(), 'endorse', { target: claim.id })
      if (this.dice.chance(0.2)) this.history.write(endorsement.by, 'withdraw', { target: endorsement.id })
    },

    corrections: () => {
      const target = this.someClaim()
      this.standing.push(this.correct(this.dice.chance(0.7) ? target.by : this.agent(), target))
    },

    /** In a sovereign cluster every revert of the other's claim is refused, and the fact ends up contested. */
    edit_wars: () => {
      let current = this.claim(this.agent(), { object: 'north', protection: OPEN })
      const rivals = [this.agent(), current.by]
      for (let turn = 0, turns = this.dice.between(3, 5); turn < turns; turn++) {
        current = this.correct(rivals[turn % 2] ?? current.by, current, turn % 2 === 0 ? 'south' : 'north')
      }
    },

    /** The edit is signed in ignorance of the lock. Sometimes the steward reinstates it, sometimes unlocks. */
    lock_races: () => {
      const target = this.claim(this.agent(), { protection: OPEN }).id
      const [steward, reason] = [this.dice.pick(STEWARDS), 'edit war']
      const lock = this.history.write(steward, 'protect', { target, protection: { level: 'fully_protected' }, reason })
      const edit = this.invalidate(this.agent(), target, { time: this.history.now - this.dice.between(0, 5000) })
      if (this.dice.chance(0.3)) this.history.write(steward, 'spare', { ruling: lock.id, records: [edit.id] })
      else if (this.dice.chance(0.5)) {
        const unlock = this.history.write(steward, 'protect', { target, protection: OPEN, reason, after: lock.id })
        this.invalidate(this.agent(), target, { under_protect: unlock.id })
      }
    },

    /** The first edit is spared; the second cites a rank that its author no longer has. */
    demotions: () => {
      const [editor, operator] = [this.newcomer('editor'), this.dice.pick(OPERATORS)]
      const ruling = { agent: this.history.keyOf(editor), reason: 'review' }
      const promotion = this.history.write(operator, 'trust', { ...ruling, rank: 0.9 })
      const edit = (): Authored =>
        this.invalidate(editor, this.claim(this.agent(), { protection: SEMI }).id, { under_trust: promotion.id })
      this.history.write(operator, 'trust', { ...ruling, rank: 0.1, after: promotion.id, spares: [edit().id] })
      edit()
    },

    /** The order goes out before the claim that it hides. */
    takedowns: () => {
      const claim = this.history.draft(this.agent(), 'assert', this.fact())
      this.takeDown(claim, this.dice.chance(0.5))
      this.history.add(claim)
    },

    appeals: () => {
      const [claim, operator] = [this.someClaim(), this.dice.pick(OPERATORS)]
      const quarantine = this.takeDown(claim, true).id
      const appeal = this.history.write(claim.by, 'appeal', { quarantine, statement: 'this is lawful' }).id
      if (this.dice.chance(0.5)) this.history.write(operator, 'lift', { quarantine, reason: 'appeal granted' })
      else this.history.write(operator, 'dismiss', { appeal, reason: 'the order stands' })
    },

    /** The thief strikes down the owner's claims, and goes on with backdated ones after the key is quarantined. */
    stolen_keys: () => {
      const owner = this.newcomer('owner')
      const good = [this.claim(owner, { protection: OPEN }), this.claim(owner, { protection: OPEN })]
      const since = this.history.now
      for (const claim of good) this.correct(owner, claim)
      this.history.write(this.dice.pick(OPERATORS), 'quarantine', {
        ...{ key: this.history.keyOf(owner), since, spares: good.map(({ id }) => id) },
        ...{ reason: { type: 'compromised_key', detection_method: 'report' }, authority: BY_OPERATOR, reversible: true }
      })
      this.claim(owner, { time: since - 60_000 })
    },

    /** Nothing here stops it: that is for the nodes' flood detectors, if the scenario turns them on. */
    floods: () => {
      const flooder = this.newcomer('flooder')
      const { time } = this.claim(flooder, { object: 0 }).body
      for (let object = 1; object < FLOOD_RECORDS; object++) this.bursts.add(this.claim(flooder, { object, time }).id)
    },

    random: () => this.random.writeOne(),

    crowds: () => writeCrowd(this.history, this.newcomer('crowd')),

    locked_rivals: () => this.locks.rival(),
    locked_edits: () => this.locks.edit(),
    locked_retractions: () => this.locks.retraction(),
    backdating: () => this.locks.backdating(),
    old_citations: () => this.locks.oldCitation(),
    ended_epochs: () => this.locks.endedEpoch(),
    swarms: () => this.locks.swarm(),

    erasures: () => this.erasures.erasure(),
    erased_rulings: () => this.erasures.ofRuling(),
    unseen_erasures: () => this.erasures.unseen(),
    refused_erasures: () => this.erasures.refused()
  }

  private agent(): string {
    return this.dice.pick(AGENTS)
  }

  private newcomer(role: string): string {
    return `${role}-${++this.newcomers}`
  }

  /** The range of subjects grows with the history, so that a steady share of claims meets a rival. */
  private fact(): Fields<'assert'> {
    const subject = `place/${this.dice.between(0, this.history.records.length / 6)}`
    return { subject, predicate: this.dice.pick(PREDICATES), object: this.dice.between(1, 4) }
  }

  private claim(by: string, fields: Partial<Fields<'assert'>> = {}): Claim {
    return this.history.write(by, 'assert', { ...this.fact(), ...fields })
  }

  /** Half the time the latest claim, which may not have spread yet. */
  private someClaim(): Claim {
    const position = this.dice.chance(0.5) ? -1 : this.dice.between(0, this.standing.length - 1)
    return this.standing.splice(position, 1)[0] ?? this.claim(this.agent(), { protection: OPEN })
  }

  private correct(by: string, target: Claim, object: string | number = this.dice.between(5, 9)): Claim {
    const { subject, predicate, protection } = target.body
    const replacement = this.claim(by, { subject, predicate, object, protection })
    const type = this.dice.pick(['invalidate', 'temporal', 'refinement'] as const)
    this.history.write(by, 'supersede', { target: target.id, replacement: replacement.id, type, reason: 'corrected' })
    return replacement
  }

  private invalidate(by: string, target: string, fields: Partial<Fields<'supersede'>>): Authored {
    return this.history.write(by, 'supersede', { target, type: 'invalidate', reason: 'wrong', ...fields })
  }

  private takeDown(claim: Claim, reversible: boolean): Authored {
    const reason = { type: 'legal_takedown', order_id: `order-${claim.id.slice(0, 6)}`, jurisdiction: 'NL' } as const
    const fields = { target: claim.id, reason, authority: BY_OPERATOR, reversible }
    return this.history.write(this.dice.pick(OPERATORS), 'quarantine', fields)
  }
}
