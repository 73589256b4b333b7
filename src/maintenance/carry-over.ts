/** Works out which outcomes must be pinned for history to stand under a new charter. */
import { admit } from '../governance/admission.js'
import type { Charter, PinnedOutcome } from '../governance/charter.js'
import type { Claim } from '../governance/permission.js'
import type { Rulings } from '../governance/rulings.js'
import { judgeSupersession } from '../governance/standing.js'
import type { Ledger } from '../store/ledger.js'
import { sparedBy } from '../store/transaction.js'
import type { Entry } from '../store/values.js'

/** Whether a record is left to the new rules, with no claim on its old outcome. */
export type Distrust = (entry: Entry) => boolean

/** The rulings as they are once the dropped records are gone. */
async function rulingsWithout(ledger: Ledger, dropped: ReadonlySet<string>): Promise<Rulings> {
  const spared = new Set<string>()
  for await (const entry of ledger.records()) {
    const spare = entry.body.kind === 'quarantine' || dropped.has(entry.id) ? undefined : sparedBy(entry)
    spare?.records.forEach((record) => spared.add(spare.ruling + record))
  }
  return {
    ...ledger.rulings(),
    protectsOf: (target) => ledger.protectsOf(target).filter(({ id }) => !dropped.has(id)),
    trustsOf: (agent) => ledger.trustsOf(agent).filter(({ id }) => !dropped.has(id)),
    spares: (ruling, record) => spared.has(ruling + record)
  }
}

/**
 * `next` must have no pins of its own. Old outcomes are taken with the dropped records gone, so that an honest edit
 * which a thief's lock overruled is not pinned that way.
 */
export async function outcomesToPin(
  ledger: Ledger,
  old: Charter,
  next: Charter,
  distrusted: Distrust
): Promise<Map<string, PinnedOutcome>> {
  const pins = new Map<string, PinnedOutcome>()
  const dropped = new Set<string>()
  for await (const entry of ledger.records()) {
    const { outcome } = admit(next, entry, (id) => (dropped.has(id) ? undefined : ledger.find(id)?.body))
    if (outcome === 'rejected' && !distrusted(entry)) pins.set(entry.id, 'admitted')
    else if (outcome !== 'admitted') dropped.add(entry.id)
  }

  const rulings = dropped.size > 0 ? await rulingsWithout(ledger, dropped) : ledger
  for await (const entry of ledger.records()) {
    const { id, body } = entry
    if (body.kind !== 'supersede' || dropped.has(id) || distrusted(entry)) continue
    const target = ledger.needed(body.target).body as Claim
    const [was, wouldBe] = [old, next].map(
      (charter) => judgeSupersession({ charter, rulings }, { id, body }, target).allowed
    )
    if (pins.has(id) || was !== wouldBe) pins.set(id, was ? 'upheld' : 'overruled')
  }
  return pins
}
