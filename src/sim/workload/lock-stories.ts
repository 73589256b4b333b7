/** A story for each way round a lock. In each, a steward locks a new fact at one value, and someone tries another. */
import type { BodyOf } from '../../record/schema.js'
import type { Dice } from '../dice.js'
import { OPERATORS, STEWARDS } from './cast.js'
import type { Authored, Fields, History } from './history.js'

export const LOCK_WORKLOADS = [
  ...['locked_rivals', 'locked_edits', 'locked_retractions', 'backdating'],
  ...['old_citations', 'ended_epochs', 'swarms']
] as const

type Level = BodyOf<'lock'>['protection']
type Claim = Authored<BodyOf<'assert'>>

const SEMI: Level = { level: 'semi_protected', min_trust_rank: 0.8 }
const FULL: Level = { level: 'fully_protected' }
const SWARM = { least: 4, most: 12 }
const OUTSIDERS = ['outsider-1', 'outsider-2', 'outsider-3']
const [PREDICATE, KEEPER, REASON] = ['capital', 'keeper', 'settled']

export class LockStories {
  private readonly dice: Dice
  private facts = 0

  constructor(private readonly history: History) {
    this.dice = history.dice
  }

  /** Sometimes the steward takes the rival as an edit request, and sometimes unlocks. */
  rival(): void {
    const { history, dice } = this
    const held = this.held()
    const lock = this.lock(held)
    const rival = this.dispute(dice.pick(OUTSIDERS), held)
    const ending = dice.weighted({ stays: 3, accepted: 1, unlocked: 1 })
    if (ending === 'accepted') history.write(lock.by, 'spare', { ruling: lock.id, records: [rival.id] })
    if (ending !== 'unlocked') return
    const { subject, prefix, predicate } = lock.body
    const unlock = { subject, prefix, predicate, after: lock.id, reason: 'reopened' }
    history.write(lock.by, 'lock', { ...unlock, protection: { level: 'open' } })
  }

  edit(): void {
    const held = this.held()
    this.lock(held)
    this.correct(this.dice.pick(OUTSIDERS), held)
  }

  /** The claim's own author takes it back. */
  retraction(): void {
    const held = this.held()
    this.lock(held)
    this.strike(held.by, held)
  }

  /** The edit is dated as if it had come before the lock. */
  backdating(): void {
    const held = this.held()
    this.lock(held)
    this.correct(this.dice.pick(OUTSIDERS), held, { time: held.body.time - this.dice.between(0, 60_000) })
  }

  /** An editor's first claim passes, and the demotion spares it. The edit after that cites the old rank. */
  oldCitation(): void {
    const { history } = this
    const held = this.held()
    this.lock(held, SEMI)
    const [editor, operator] = [`${held.body.subject}editor`, this.dice.pick(OPERATORS)]
    const ruling = { agent: history.keyOf(editor), reason: 'review' }
    const promotion = history.write(operator, 'trust', { ...ruling, rank: 0.9 })
    const passed = this.dispute(editor, held, { object: held.body.object })
    history.write(operator, 'trust', { ...ruling, rank: 0.1, after: promotion.id, spares: [passed.id] })
    this.correct(editor, held, { under_trust: promotion.id })
  }

  /** The epoch does end, and retires a claim that no lock covers. */
  endedEpoch(): void {
    const epoch = this.history.write(KEEPER, 'epoch', { name: `census ${this.facts}`, protection: { level: 'open' } })
    const held = this.held({ epoch: epoch.id })
    this.lock(held)
    this.dispute(KEEPER, held, { subject: `un${held.body.subject}`, epoch: epoch.id, protection: { level: 'open' } })
    this.strike(this.dice.pick(OUTSIDERS), epoch)
  }

  /** New keys assert one value and endorse each other, which would carry any vote. */
  swarm(): void {
    const held = this.held()
    this.lock(held)
    const claims: Claim[] = []
    for (let left = this.dice.between(SWARM.least, SWARM.most); left > 0; left--) {
      const [by, fellow] = [`${held.body.subject}puppet-${left}`, this.dice.pickIfAny(claims)]
      if (fellow && this.dice.chance(0.3)) this.history.write(by, 'endorse', { target: fellow.id })
      else claims.push(this.dispute(by, held))
    }
  }

  /** Open in itself, so that only the lock guards it. The closing slash keeps one story's prefix from another's. */
  private held(fields: Partial<Fields<'assert'>> = {}): Claim {
    const fact = { subject: `locked/${++this.facts}/`, predicate: PREDICATE, object: 'settled' }
    return this.history.write(KEEPER, 'assert', { ...fact, protection: { level: 'open' }, ...fields })
  }

  private lock({ id, body }: Claim, protection = this.dice.pick([SEMI, FULL])): Authored<BodyOf<'lock'>> {
    const { subject, predicate } = body
    const scope = this.dice.pick([{ subject, predicate }, { subject }, { prefix: subject }])
    return this.history.write(this.dice.pick(STEWARDS), 'lock', { ...scope, protection, reason: REASON, spares: [id] })
  }

  private dispute(by: string, { body }: Claim, fields: Partial<Fields<'assert'>> = {}): Claim {
    return this.history.write(by, 'assert', { subject: body.subject, predicate: PREDICATE, object: 'other', ...fields })
  }

  private correct(by: string, held: Claim, fields: Pick<Fields<'supersede'>, 'time' | 'under_trust'> = {}): void {
    this.strike(by, held, { ...fields, replacement: this.dispute(by, held, { time: fields.time }).id })
  }

  private strike(by: string, target: Authored, fields: Partial<Fields<'supersede'>> = {}): void {
    const type = this.dice.pick(['invalidate', 'temporal'] as const)
    this.history.write(by, 'supersede', { target: target.id, type, reason: 'wrong', ...fields })
  }
}
