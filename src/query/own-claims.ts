/** One key's claims, for tools that republish or update them in bulk. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { totalBytes } from '../record/bytes.js'
import { toJson } from '../record/json.js'
import { byTimeThenId } from '../record/order.js'
import { contendersFor, inOrder } from './candidates.js'
import { adviseEditor } from './explain.js'
import { pageOfFacts } from './paging.js'
import type { View } from './view.js'

/** The key's claims that compete, a page of facts at a time. */
export async function claimsBy(view: View, request: Request<'claims'>): Promise<Reply<'claims'>> {
  const { author } = request
  const { items, next } = await pageOfFacts(view, { author }, request, async (fact) => {
    const own = (await contendersFor(view, fact)).contenders
      .filter(({ body }) => body.author === author)
      .sort(byTimeThenId)
    return own[0] && { item: own.map(toJson), cursor: own[0].id, bytes: totalBytes(own.map(({ wire }) => wire)) }
  })
  return { claims: items.flat(), next }
}

/** For each fact, the key's claims that are not superseded, and what it takes to supersede each. */
export async function lookUpClaims(view: View, { author, facts }: Request<'lookup'>): Promise<Reply<'lookup'>> {
  const found: Reply<'lookup'>['facts'] = []
  let bytes = 0
  for (const [subject, predicate] of facts) {
    const own = ((await view.fact({ subject, predicate })?.current()) ?? []).filter((claim) => claim.author === author)
    found.push(
      inOrder(own).flatMap((claim) => {
        bytes += claim.record?.wire.length ?? 0
        return claim.record ? [{ record: toJson(claim.record), may_supersede: adviseEditor(view, author, claim) }] : []
      })
    )
    if (bytes > LIMITS.pageBytes && found.length > 1) {
      throw new EpistemeError(
        'too_large',
        'The claims on these facts do not fit in one reply. Ask about fewer at a time.'
      )
    }
  }
  return { facts: found }
}
