/** What the cluster's settings say. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { cardinalitySetting, KEY_NAMES } from '../governance/settings.js'
import { hex32, type SignedRecord, type BodyOf } from '../record/schema.js'
import { Retirements } from './candidates.js'
import { Contest, isQuarantined } from './contest.js'
import type { FactHandle } from './fact-handle.js'
import { pageOfFacts } from './paging.js'
import type { View } from './view.js'

async function settingIn(view: View, fact: FactHandle): Promise<SignedRecord<BodyOf<'assert'>> | undefined> {
  const { cards } = await new Retirements(view).contendersFor(fact)
  const [latest] = (await Contest.hold(view, fact, 'recency', cards)).ranked
  return latest && !isQuarantined(latest) ? fact.recordOf(latest) : undefined
}

/** Which predicates take many values, in one read. Few have a setting, and the others cost no wait. */
export class Cardinalities {
  private readonly known = new Map<string, boolean>()

  constructor(private readonly view: View) {}

  isMany(name: string): boolean | Promise<boolean> {
    const { view, known } = this
    const answer = known.get(name)
    if (answer !== undefined) return answer
    const remember = (many: boolean): boolean => (known.set(name, many), many)
    const [subject, predicate] = cardinalitySetting(name)
    const fact = view.fact({ subject, predicate })
    return fact ? settingIn(view, fact).then((claim) => remember(claim?.body.object === 'many')) : remember(false)
  }
}

export async function listNames(view: View, request: Request<'names'>): Promise<Reply<'names'>> {
  const { items, next } = await pageOfFacts(view, KEY_NAMES, request, async (fact) => {
    const claim = await settingIn(view, fact)
    const [key, name] = [claim?.body.subject.slice(KEY_NAMES.subjectPrefix.length), claim?.body.object]
    if (!claim || !key || typeof name !== 'string' || !hex32.safeParse(key).success) return undefined
    return { item: { key, name }, cursor: claim.id, bytes: claim.wire.length }
  })
  return { names: items, next }
}
