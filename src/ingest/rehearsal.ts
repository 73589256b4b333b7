/** Tries rulings on a snapshot, in a transaction that is never committed. */
import { validBody } from '../record/json.js'
import type { Body } from '../record/schema.js'
import { type Clock, inSteps } from '../runtime.js'
import { type FactKey, factKey } from '../store/keys.js'
import type { Ledger } from '../store/ledger.js'
import { Transaction } from '../store/transaction.js'
import { NOTHING } from '../store/values.js'
import { rejudge } from './rejudge.js'

const STEPS_BETWEEN_BREATHS = 512

/** The store as it would be, and the facts on which some record would stand otherwise. Admission is not asked. */
export async function rehearse(
  { holding, rows, lastSeq }: Ledger,
  bodies: readonly Body[],
  clock: Clock
): Promise<{ ledger: Ledger; facts: Set<FactKey> }> {
  const ledger = new Transaction(holding, rows, lastSeq, false)
  for (const [at, body] of bodies.entries()) {
    ledger.append({ id: validBody(body).id, body, wire: NOTHING }, 0)
    if (body.kind === 'spare' || at % STEPS_BETWEEN_BREATHS === 0) await clock.breathe()
  }
  await rejudge(ledger, clock)
  const facts = new Set<FactKey>()
  function* steps(): Generator<unknown> {
    yield* ledger.seal()
    for (const item of ledger.items) {
      const claim = 'of' in item && ledger.claimBehind(ledger.entry(item.of))
      yield claim && facts.add(factKey(claim.body))
    }
  }
  await inSteps(clock, steps(), STEPS_BETWEEN_BREATHS)
  return { ledger, facts }
}
