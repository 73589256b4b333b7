/** Works out which outcomes must be pinned for history to stand under a new charter. */
import { admit, isStranger } from '../governance/admission.js'
import { type Charter, PINNED_OVERRIDE, type PinnedOutcome } from '../governance/charter.js'
import { Foreknowledge } from '../governance/foreknowledge.js'
import { bindingAmong, endingPasses, isLockedOut, type Locks, NO_LOCKS, pinOfEnding } from '../governance/locks.js'
import type { Supersedable } from '../governance/permission.js'
import { lineOf, type Ruling, type RulingLine, type Rulings } from '../governance/rulings.js'
import { type Law, outcomeOf, sparedBy, termsOf } from '../governance/standing.js'
import type { BodyOf } from '../record/schema.js'
import { factKey } from '../store/keys.js'
import type { Ledger } from '../store/ledger.js'
import type { Entry } from '../store/values.js'

/** Whether a record is left to the new rules, with no claim on its old outcome. */
export type Distrust = (entry: Entry) => boolean

class CarryOver {
  readonly pins = new Map<string, PinnedOutcome>()
  /** How many records of each key are pinned for want of a rank. */
  readonly unranked = new Map<string, number>()
  private readonly dropped = new Set<string>()
  private readonly endings = new Map<string, Entry[]>()
  private readonly laws: [old: Law, next: Law]

  constructor(
    private readonly ledger: Ledger,
    old: Charter,
    private readonly next: Charter,
    private readonly distrusted: Distrust
  ) {
    this.pinAdmissions()
    const rulings = this.dropped.size > 0 ? this.rulingsLeft() : ledger
    this.laws = [
      { charter: old, rulings },
      { charter: next, rulings }
    ]
    for (const entry of ledger.records()) {
      if (entry.body.kind === 'supersede' && this.keeps(entry) && !ledger.isOrphan(entry.seq))
        this.pinSupersession(entry as Entry<BodyOf<'supersede'>>)
      if (entry.body.kind === 'assert' && ledger.hasLocks) this.pinClaim(entry as Entry<BodyOf<'assert'>>)
    }
  }

  private keeps(entry: Entry): boolean {
    return !this.dropped.has(entry.id) && !this.distrusted(entry)
  }

  private pinAdmissions(): void {
    const { ledger, next, dropped, distrusted, unranked, pins } = this
    const known = new Foreknowledge(next)
    // An erased record can't be brought back, so its erasure stands whoever issued it.
    for (const entry of next.writers === 'ranked' || ledger.law.charter.mayErase ? ledger.records() : []) {
      known.offer(entry, !distrusted(entry))
      if (entry.body.kind === 'erase') for (const id of [entry.body.quarantine, entry.id]) pins.set(id, 'admitted')
    }
    const lookup = (id: string) => (dropped.has(id) ? undefined : ledger.lookup(id))
    for (const entry of ledger.records()) {
      if (pins.has(entry.id)) continue
      const { author } = entry.body
      const { outcome } = admit(next, entry, { lookup, isRanked: () => true, isErased: ledger.isErased })
      const waits = isStranger(next, author, (key) => known.ranked.has(key))
      if (outcome === 'admitted' && !waits) continue
      if (outcome === 'pending' || distrusted(entry)) dropped.add(entry.id)
      else pins.set(entry.id, 'admitted')
      if (waits && !dropped.has(entry.id)) unranked.set(author, (unranked.get(author) ?? 0) + 1)
    }
  }

  private without<R extends Ruling>(line: RulingLine<R>): RulingLine<R> {
    return this.dropped.size === 0 ? line : lineOf(line.after(undefined).filter(({ id }) => !this.dropped.has(id)))
  }

  /** The rulings as they are once the dropped records are gone. */
  private rulingsLeft(): Rulings {
    const { ledger, dropped } = this
    const spared = new Set<string>()
    for (const entry of ledger.records()) {
      const spare = entry.body.kind === 'quarantine' || dropped.has(entry.id) ? undefined : sparedBy(entry)
      spare?.records.forEach((record) => spared.add(spare.ruling + record))
    }
    return {
      ...ledger.rulings(),
      protectsOf: (target) => this.without(ledger.protectsOf(target)),
      trustsOf: (agent) => this.without(ledger.trustsOf(agent)),
      spares: (ruling, record) => spared.has(ruling + record)
    }
  }

  /** What `judge` says under the old charter and under the new. */
  private both<T>(target: Supersedable, judge: (law: Law, locks: Locks) => T): [was: T, wouldBe: T] {
    const lines =
      target.kind === 'assert' ? this.ledger.lockLinesOn(factKey(target)).map((line) => this.without(line)) : undefined
    return this.laws.map((law) => judge(law, lines ? bindingAmong(law.charter, lines) : NO_LOCKS)) as [T, T]
  }

  private pinSupersession({ id, body }: Entry<BodyOf<'supersede'>>): void {
    const target = this.ledger.needed(body.target).body as Supersedable
    const act = { id, kind: body.kind, author: body.author }
    const [was, wouldBe] = this.both(target, (law, locks) => {
      const { overruled, override } = outcomeOf(law.charter, act, termsOf(law, { id, body }, target))
      return { overruled: overruled || isLockedOut(law, locks, act), override }
    })
    if (this.pins.has(id) || was.overruled !== wouldBe.overruled || (was.override && !wouldBe.override))
      this.pins.set(id, was.overruled ? 'overruled' : was.override ? PINNED_OVERRIDE : 'upheld')
  }

  private pinClaim(entry: Entry<BodyOf<'assert'>>): void {
    const { id, body } = entry
    const pinChange = (name: string, passes: (law: Law, locks: Locks) => boolean): void => {
      const [did, would] = this.both(body, passes)
      if (did !== would) this.pins.set(name, did ? 'upheld' : 'overruled')
    }
    if (this.keeps(entry))
      pinChange(id, (law, locks) => !isLockedOut(law, locks, { id, kind: body.kind, author: body.author }))
    for (const ending of body.epoch && !this.dropped.has(id) ? this.endingsOf(body.epoch) : []) {
      const act = { id: ending.id, author: ending.body.author }
      pinChange(pinOfEnding(ending.id, body), (law, locks) => endingPasses(law, locks, act, () => body))
    }
  }

  private endingsOf(id: string): Entry[] {
    const { ledger, endings } = this
    const epoch = endings.has(id) ? undefined : ledger.find(id)
    if (epoch?.body.kind === 'epoch')
      endings.set(
        id,
        ledger
          .children(epoch.seq, ['supersede'])
          .map((seq) => ledger.entry(seq))
          .filter((one) => this.keeps(one))
      )
    return endings.get(id) ?? []
  }
}

/**
 * `next` must have no pins of its own. Old outcomes are taken with the dropped records gone, so that an honest edit
 * which a thief's ruling overruled is not pinned that way.
 */
export function outcomesToPin(
  ledger: Ledger,
  old: Charter,
  next: Charter,
  distrusted: Distrust
): Pick<CarryOver, 'pins' | 'unranked'> {
  return new CarryOver(ledger, old, next, distrusted)
}
