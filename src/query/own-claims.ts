/** One key's claims, for tools that republish or update them in bulk. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { toJson } from '../record/json.js'
import type { JsonRecord } from '../record/schema.js'
import { CARDS_A_STEP, Retirements } from './candidates.js'
import { adviseEditor } from './explain.js'
import type { Card, FactHandle } from './fact-handle.js'
import { Shortlist } from './shortlist.js'
import type { Seen, View } from './view.js'

interface Selection {
  readonly author: string
  readonly limit: number
  readonly after?: Seen
}

/** The key's oldest cards, after a claim. */
async function oldest(
  view: View,
  fact: FactHandle,
  pages: Card[][],
  { author, limit, after }: Selection
): Promise<Card[]> {
  const follows = (card: Card): boolean =>
    !after || (card.time === after.time ? fact.compareIds(card, after.id) > 0 : card.time > after.time)
  const list = new Shortlist<Card>(limit, (a, b) => fact.compareDates(a, b))
  for (const page of pages) {
    for (const card of page) if (card.backing.owner === author && follows(card)) list.offer(card)
    await view.pace(page.length / CARDS_A_STEP)
  }
  return list.take()
}

/** The key's claims that compete, by fact and then by date. A page may end within a fact. */
export async function claimsBy(view: View, { author, limit, cursor }: Request<'claims'>): Promise<Reply<'claims'>> {
  const retirements = new Retirements(view)
  const claims: JsonRecord[] = []
  let after = cursor === undefined ? undefined : view.find(cursor)
  let [bytes, scanned] = [0, 0]
  for await (const page of view.facts({ lists: [{ author, kind: 'assert' }] }, cursor, true)) {
    for (const { fact } of page) {
      const { cards } = await retirements.contendersFor(fact)
      const own = await oldest(view, fact, cards, { author, limit: limit - claims.length + 1, after })
      for (const card of own) {
        if (claims.length === limit || bytes >= LIMITS.pageBytes) return { claims, next: claims.at(-1)?.id ?? null }
        const record = fact.recordOf(card)
        bytes += record.wire.length
        claims.push(toJson(record))
        await view.pace()
      }
      after = undefined
      if (++scanned >= LIMITS.pageScannedFacts && own.length === 0) return { claims, next: fact.cursor() }
    }
  }
  return { claims, next: null }
}

/** For each fact, the key's claims that are not superseded, and what it takes to supersede each. */
export async function lookUpClaims(view: View, request: Request<'lookup'>): Promise<Reply<'lookup'>> {
  const found: Reply<'lookup'>['facts'] = []
  let bytes = 0
  for (const [subject, predicate, author = request.author] of request.facts) {
    const fact = view.fact({ subject, predicate })
    const own: Reply<'lookup'>['facts'][number] = []
    for (const card of fact ? await oldest(view, fact, (await fact.claims()).cards, { author, limit: Infinity }) : []) {
      const claim = fact?.seen(card)
      if (!claim?.record) continue
      bytes += claim.record.wire.length
      own.push({ record: toJson(claim.record), may_supersede: adviseEditor(view, author, claim) })
      await view.pace()
    }
    if (found.push(own) > 1 && bytes > LIMITS.pageBytes) {
      throw new EpistemeError(
        'too_large',
        'The claims on these facts do not fit in one reply. Ask about fewer at a time.'
      )
    }
    await view.pace(1)
  }
  return { facts: found }
}
