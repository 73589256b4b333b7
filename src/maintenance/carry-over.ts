/** Works out which outcomes must be pinned for history to stand under a new charter. */
import { admit } from '../governance/admission.js'
import { type Charter, PINNED_OVERRIDE, type PinnedOutcome } from '../governance/charter.js'
import type { Supersedable } from '../governance/permission.js'
import { lineOf, type Ruling, type RulingLine, type Rulings } from '../governance/rulings.js'
import { outcomeOf, sparedBy, termsOf } from '../governance/standing.js'
import type { Ledger } from '../store/ledger.js'
import type { Entry } from '../store/values.js'

/** Whether a record is left to the new rules, with no claim on its old outcome. */
export type Distrust = (entry: Entry) => boolean

/** The rulings as they are once the dropped records are gone. */
function rulingsWithout(ledger: Ledger, dropped: ReadonlySet<string>): Rulings {
  const without = <R extends Ruling>(line: RulingLine<R>): RulingLine<R> =>
    lineOf(line.after(undefined).filter(({ id }) => !dropped.has(id)))
  const spared = new Set<string>()
  for (const entry of ledger.records()) {
    const spare = entry.body.kind === 'quarantine' || dropped.has(entry.id) ? undefined : sparedBy(entry)
    spare?.records.forEach((record) => spared.add(spare.ruling + record))
  }
  return {
    ...ledger.rulings(),
    protectsOf: (target) => without(ledger.protectsOf(target)),
    trustsOf: (agent) => without(ledger.trustsOf(agent)),
    spares: (ruling, record) => spared.has(ruling + record)
  }
}

/**
 * `next` must have no pins of its own. Old outcomes are taken with the dropped records gone, so that an honest edit
 * which a thief's lock overruled is not pinned that way.
 */
export function outcomesToPin(
  ledger: Ledger,
  old: Charter,
  next: Charter,
  distrusted: Distrust
): Map<string, PinnedOutcome> {
  const pins = new Map<string, PinnedOutcome>()
  const dropped = new Set<string>()
  for (const entry of ledger.records()) {
    const { outcome } = admit(next, entry, (id) => (dropped.has(id) ? undefined : ledger.lookup(id)))
    if (outcome === 'rejected' && !distrusted(entry)) pins.set(entry.id, 'admitted')
    else if (outcome !== 'admitted') dropped.add(entry.id)
  }

  const rulings = dropped.size > 0 ? rulingsWithout(ledger, dropped) : ledger
  for (const entry of ledger.records()) {
    const { id, body } = entry
    if (body.kind !== 'supersede' || dropped.has(id) || distrusted(entry)) continue
    const target = ledger.needed(body.target).body as Supersedable
    const outcomeUnder = (charter: Charter) =>
      outcomeOf(charter, { id, author: body.author }, termsOf({ charter, rulings }, { id, body }, target))
    const [was, wouldBe] = [outcomeUnder(old), outcomeUnder(next)]
    if (pins.has(id) || was.overruled !== wouldBe.overruled || (was.override && !wouldBe.override))
      pins.set(id, was.overruled ? 'overruled' : was.override ? PINNED_OVERRIDE : 'upheld')
  }
  return pins
}
