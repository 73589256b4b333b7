/** What a ruling must follow and spare so that it changes no past outcome that this node knows of. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import type { Rulings, TrustRuling } from '../governance/rulings.js'
import { HIDEABLE_KINDS } from '../governance/standing.js'
import { notFound } from './records.js'
import type { View } from './view.js'

export async function planProtect(view: View, { target }: Request<'planProtect'>): Promise<Reply<'plan'>> {
  const claim = view.find(target)
  if (!claim) throw notFound(target)
  const upheld = (await view.children(claim, 'supersede')).filter(({ overruled }) => !overruled)
  return { after: view.law.rulings.protectsOf(target).at(-1)?.id, spares: upheld.map(({ id }) => id).sort() }
}

export async function planTrust(view: View, { agent, rank }: Request<'planTrust'>): Promise<Reply<'plan'>> {
  const { rulings } = view.law
  const proposed: TrustRuling = { id: 'proposed', depth: Infinity, time: 0, rank }
  const afterwards: Rulings = { ...rulings, trustsOf: (key) => [...rulings.trustsOf(key), proposed] }
  const spares: string[] = []
  for await (const page of view.authoredBy(agent, ['supersede'])) {
    for (const one of page)
      if (!one.overruled && !view.judgement(one, afterwards).permission.allowed) spares.push(one.id)
  }
  return { after: rulings.trustsOf(agent).at(-1)?.id, spares: spares.sort() }
}

/** A thief can backdate, but can't make this node have received a record before the theft. */
export async function planQuarantine(view: View, request: Request<'planQuarantine'>): Promise<Reply<'plan'>> {
  const { key, since = 0, by_date: byDate } = request
  const plan = { spares: [] as string[], hides: 0, hides_supersessions: 0 }
  for await (const page of view.authoredBy(key, HIDEABLE_KINDS)) {
    for (const { id, kind, time, received } of page) {
      if (time < since && (byDate || received <= since)) plan.spares.push(id)
      else {
        plan.hides++
        if (kind === 'supersede') plan.hides_supersessions++
      }
    }
  }
  plan.spares.sort()
  return plan
}
