/** Facts and their winners. */
import type { Claim, Fact, Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { highestRank, type Lens, tallyFor } from '../lens/lenses.js'
import { LIMITS } from '../limits.js'
import { toJson } from '../record/json.js'
import type { JsonRecord, SignedRecord } from '../record/schema.js'
import { CARDS_A_STEP, Retirements } from './candidates.js'
import type { Card, FactHandle } from './fact-handle.js'
import { MORE, pageOfFacts } from './paging.js'
import { Shortlist } from './shortlist.js'
import type { View } from './view.js'

const NOTICES_PER_PAGE = 20

const isQuarantined = (card: Card): boolean => card.backing.quarantines.length > 0
const countOf = (pages: readonly Card[][]): number => pages.reduce((count, page) => count + page.length, 0)

function showClaim(view: View, record: SignedRecord, card: Card): Claim {
  const { signers } = card.backing
  const about = { signers: [...signers], rank: highestRank(view.law, signers), quarantined: isQuarantined(card) }
  return Object.assign(toJson(record) as JsonRecord<'assert'>, about)
}

/** The best `length` cards under a lens. Ties go to the later time, then the greater id. */
async function rank(
  view: View,
  fact: FactHandle,
  lens: Lens,
  pages: readonly Card[][],
  length: number
): Promise<Card[]> {
  const tally = tallyFor(lens, view.law)
  for (const page of pages) {
    for (const card of page) tally.note(card)
    await view.pace(page.length / CARDS_A_STEP)
  }
  const best = new Shortlist<{ card: Card; score: number }>(
    length,
    (a, b) => b.score - a.score || fact.compareDates(b.card, a.card)
  )
  // The latest to arrive are mostly the latest by date, and soon shut the others out.
  for (const page of pages.toReversed()) {
    for (const card of page.toReversed()) best.offer({ card, score: tally.score(card) })
    await view.pace(page.length / CARDS_A_STEP)
  }
  return best.take().map(({ card }) => card)
}

async function isContested(view: View, pages: readonly Card[][]): Promise<boolean> {
  let first: string | undefined
  for (const page of pages) {
    if (page.some(({ valueHash }) => valueHash !== (first ??= valueHash))) return true
    await view.pace(page.length / CARDS_A_STEP)
  }
  return false
}

/** Quarantined claims, for a reader who asked for them, are listed last and never beat a candidate. */
async function contest(view: View, fact: FactHandle, lens: Lens, pages: readonly Card[][], length: number) {
  const candidates = pages.map((page) =>
    page.some(isQuarantined) ? page.filter((card) => !isQuarantined(card)) : page
  )
  const ranked = await rank(view, fact, lens, candidates, length)
  if (ranked.length < length && ranked.length < countOf(pages)) {
    const quarantined = pages.map((page) => page.filter(isQuarantined))
    ranked.push(...(await rank(view, fact, lens, quarantined, length - ranked.length)))
  }
  return { ranked, contested: await isContested(view, candidates) }
}

export async function decide(
  view: View,
  handle: FactHandle,
  pages: readonly Card[][],
  { lens, claims: listsClaims }: Pick<Request<'query'>, 'lens' | 'claims'>
): Promise<{ fact: Fact; bytes: number } | undefined> {
  const count = countOf(pages)
  const length = listsClaims ? LIMITS.claimsShownPerFact : 1
  const { ranked, contested } =
    count > 1
      ? await contest(view, handle, lens, pages, length)
      : { ranked: pages.find((page) => page.length > 0), contested: false }
  const best = ranked?.[0]
  if (!best) return undefined
  const { id, body, wire } = handle.recordOf(best)
  const claims: Claim[] = []
  let bytes = listsClaims ? 0 : wire.length
  for (const card of listsClaims ? ranked : []) {
    const record = handle.recordOf(card)
    if (bytes + record.wire.length > LIMITS.pageBytes) break
    bytes += record.wire.length
    claims.push(showClaim(view, record, card))
    if (count > 1) await view.pace(card.backing.signers.length)
  }
  const { subject, predicate, object: value } = body
  const quarantined = isQuarantined(best)
  return { fact: { subject, predicate, value, winner: id, contested, claims, claim_count: count, quarantined }, bytes }
}

export async function queryFacts(view: View, request: Request<'query'>): Promise<Reply<'query'>> {
  const { subject, predicate, subject_prefix: subjectPrefix, author, as_of: asOf } = request
  const retirements = new Retirements(view, asOf)
  const quarantines = new Set<string>()
  let hiddenClaims = 0
  const filter = { subject, predicate, subjectPrefix, author }
  const { items, next } = await pageOfFacts(view, filter, request, async (handle, isPastPage) => {
    const { cards, hidden } = await retirements.contendersFor(handle)
    const wanted = author === undefined || cards.some((page) => page.some(({ backing }) => backing.owner === author))
    const decided = wanted ? await decide(view, handle, cards, request) : undefined
    // Asked letter by letter, a count under a prefix would spell out a subject that only hidden claims have.
    const tells = decided !== undefined || !subjectPrefix || subject !== undefined
    const concealed = tells ? hidden.filter(({ owner }) => author === undefined || owner === author) : []
    if (isPastPage && concealed.length > 0) return MORE
    hiddenClaims += concealed.length
    for (const claim of concealed) for (const id of claim.quarantines) quarantines.add(id)
    return decided && { item: decided.fact, cursor: decided.fact.winner, bytes: decided.bytes }
  })
  const notices = [...quarantines]
    .sort()
    .slice(0, NOTICES_PER_PAGE)
    .map((id) => view.notice(id))
  return { facts: items, hidden: { claims: hiddenClaims, quarantines: notices }, next }
}
