/** What a ruling must follow and spare so that it changes no past outcome that this node knows of. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { HIDEABLE_KINDS, outcomeOf } from '../governance/standing.js'
import { notFound } from './records.js'
import type { View } from './view.js'

/** Sorted a part at a time, as a plan may spare a whole key's records. */
async function sorted(view: View, ids: readonly string[]): Promise<string[]> {
  const parts = new Map<string, string[]>()
  for (const id of ids) {
    const part = parts.get(id.slice(0, 2))
    if (part) part.push(id)
    else parts.set(id.slice(0, 2), [id])
  }
  const all: string[] = []
  for (const start of [...parts.keys()].sort()) {
    const part = parts.get(start) ?? []
    for (const id of part.sort()) all.push(id)
    await view.pace(part.length / 8)
  }
  return all
}

export async function planProtect(view: View, { target }: Request<'planProtect'>): Promise<Reply<'plan'>> {
  const claim = view.find(target)
  if (!claim) throw notFound(target)
  const upheld = (await view.children(claim, 'supersede')).flatMap(({ id, overruled }) => (overruled ? [] : [id]))
  return { after: view.law.rulings.protectsOf(target).current?.id, spares: await sorted(view, upheld) }
}

export async function planTrust(view: View, { agent, rank }: Request<'planTrust'>): Promise<Reply<'plan'>> {
  const { charter, rulings } = view.law
  const spares: string[] = []
  for await (const page of view.authoredBy(agent, ['supersede'])) {
    for (const one of page) {
      const terms = one.terms && { ...one.terms, rank: Math.min(one.terms.rank, rank) }
      if (!one.overruled && outcomeOf(charter, one, terms).overruled) spares.push(one.id)
    }
  }
  return { after: rulings.trustsOf(agent).current?.id, spares: await sorted(view, spares) }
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
  return { ...plan, spares: await sorted(view, plan.spares) }
}
