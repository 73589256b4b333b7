/** Which answers some rulings would change. */
import { gistOf } from '../contract/gist.js'
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { predicateSetBy } from '../governance/settings.js'
import { composeRuling, headerFor } from '../record/compose.js'
import type { Body } from '../record/schema.js'
import type { FactFilter, FactList } from '../store/indexes/facts/fact-scan.js'
import { Answers } from './answers.js'
import { changeBetween } from './diff.js'
import { epochsEndedBy, signedBy } from './facts.js'
import { planRuling } from './plans.js'
import type { View } from './view.js'

const LISTED_CHANGES = 1000
/** With more keys than this, one walk of the contested facts is quicker than one of each key's. */
const MOST_KEYS_WALKED = 16
const NOBODY = '0'.repeat(64)

type Rulings = Request<'planChanges'>['rulings']

/** Gives the store as it would be with these records, and the facts on which some record would stand otherwise. */
export type Suppose = (bodies: readonly Body[]) => Promise<{ view: View; touched: FactList }>

async function draft(view: View, rulings: Rulings): Promise<Body[]> {
  const bodies: Body[] = []
  for (const [at, ruling] of rulings.entries()) {
    const { after, spares } = await planRuling(view, ruling.kind, ruling)
    bodies.push(
      ...composeRuling({ ...headerFor(view.law.charter.name, NOBODY, at), ...ruling, reason: '', after }, spares)
    )
  }
  return bodies
}

/** `recast` is read last, when the caller has put in it each predicate whose cardinality would change. */
async function* placesToLook(
  view: View,
  rulings: Rulings,
  touched: FactList,
  recast: ReadonlySet<string>
): AsyncGenerator<FactFilter> {
  const agents = rulings.flatMap((ruling) => (ruling.kind === 'trust' ? ruling.agent : []))
  if (agents.length > 0) {
    yield { lists: [touched, ...(agents.length > MOST_KEYS_WALKED ? ['disputed' as const] : agents.flatMap(signedBy))] }
    for (const agent of agents) for (const list of await epochsEndedBy(view, agent)) yield { lists: [list] }
  }
  for (const ruling of rulings)
    if (ruling.kind === 'lock')
      yield { subject: ruling.subject, subjectPrefix: ruling.prefix, predicate: ruling.predicate }
  for (const predicate of recast) yield { predicate }
}

export async function planChanges(
  view: View,
  suppose: Suppose,
  { rulings, lens }: Request<'planChanges'>
): Promise<Reply<'changesPlan'>> {
  const { view: then, touched } = await suppose(await draft(view, rulings))
  const [present, future] = [new Answers(view, { lens }), new Answers(then, { lens })]
  const plan: Reply<'changesPlan'> = { changes: [], changed: 0, changed_under_locks: 0 }
  const told = new Set<number>()
  const recast = new Set<string>()
  for await (const filter of placesToLook(view, rulings, touched, recast)) {
    for await (const page of view.facts(filter)) {
      for (const { fact, matches } of page) {
        await view.pace(1)
        const twin = matches && !told.has(fact.number) && then.claimBehind({ seq: fact.number })?.fact
        if (!twin || (fact.loneClaim() && twin.loneClaim())) continue
        const [is, would] = [(await present.of(fact))?.fact, (await future.of(twin))?.fact]
        if (gistOf(is) === gistOf(would)) continue
        told.add(fact.number)
        const change = changeBetween(is, would)
        const predicate = predicateSetBy(change)
        if (predicate) recast.add(predicate)
        if (++plan.changed <= LISTED_CHANGES) plan.changes.push(change)
        if (fact.locks.length > 0) plan.changed_under_locks++
      }
    }
  }
  return plan
}
