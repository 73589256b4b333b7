/** A fact's claims and all that befell them. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import { HIDEABLE_KINDS } from '../governance/standing.js'
import { compareText } from '../record/order.js'
import { KINDS } from '../record/schema.js'
import { pageOfRecords } from './paging.js'
import { quarantinesTouching } from './quarantines.js'
import { type Seen, show, type View } from './view.js'

/** Within one millisecond a claim comes before what acts on it. */
function byDate(a: Seen, b: Seen): number {
  return a.time - b.time || KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || compareText(a.id, b.id)
}

export async function historyOf(view: View, request: Request<'history'>): Promise<Reply<'history'>> {
  const fact = view.fact(request)
  const claims: Seen[] = fact ? [...(await fact.current()), ...(await fact.superseded())] : []
  const found = new Map(claims.map((claim) => [claim.id, claim]))
  // A Map's iterator also visits what is added along the way.
  for (const seen of found.values()) {
    const quarantines = HIDEABLE_KINDS.includes(seen.kind) ? quarantinesTouching(view, seen) : []
    for (const { id } of quarantines) found.set(id, found.get(id) ?? view.needed(id))
    for (const child of await view.children(seen)) found.set(child.id, child)
  }

  const all = [...found.values()].sort(byDate)
  const start = all.findIndex(({ id }) => id === request.cursor) + 1
  if (request.cursor !== undefined && start === 0) {
    throw new EpistemeError('bad_request', "The cursor is not part of this fact's history. Start again without it.")
  }
  const { items, next } = pageOfRecords(all.slice(start), request.limit)
  return { history: items.map(show), next }
}
