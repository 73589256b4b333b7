/** Facts and their winners. */
import type { Claim, Fact, Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { highestRank, type Lens, tallyFor } from '../lens/lenses.js'
import { LIMITS } from '../limits.js'
import { toJson } from '../record/json.js'
import type { BodyOf, JsonRecord, SignedRecord } from '../record/schema.js'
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

type Asked = Pick<Request<'query'>, 'lens' | 'claims'>

interface Decided {
  readonly fact: Fact
  readonly bytes: number
}

function factOf(
  { id, body }: SignedRecord<BodyOf<'assert'>>,
  best: Card,
  claims: Claim[],
  count = 1,
  contested = false
): Fact {
  const { subject, predicate, object: value } = body
  return {
    subject,
    predicate,
    value,
    winner: id,
    contested,
    claims,
    claim_count: count,
    quarantined: isQuarantined(best)
  }
}

function decideAlone(view: View, handle: FactHandle, card: Card, { claims }: Asked): Decided {
  const record = handle.recordOf(card)
  return { fact: factOf(record, card, claims ? [showClaim(view, record, card)] : []), bytes: record.wire.length }
}

export async function decide(
  view: View,
  handle: FactHandle,
  pages: readonly Card[][],
  asked: Asked
): Promise<Decided | undefined> {
  const count = countOf(pages)
  const only = count === 1 && pages.flat()[0]
  if (only) return decideAlone(view, handle, only, asked)
  if (count === 0) return undefined
  const { ranked, contested } = await contest(
    view,
    handle,
    asked.lens,
    pages,
    asked.claims ? LIMITS.claimsShownPerFact : 1
  )
  const best = ranked[0] as Card
  const winner = handle.recordOf(best)
  const claims: Claim[] = []
  let bytes = asked.claims ? 0 : winner.wire.length
  for (const card of asked.claims ? ranked : []) {
    const record = card === best ? winner : handle.recordOf(card)
    if (bytes + record.wire.length > LIMITS.pageBytes) break
    bytes += record.wire.length
    claims.push(showClaim(view, record, card))
    await view.pace(card.backing.signers.length)
  }
  return { fact: factOf(winner, best, claims, count, contested), bytes }
}

const findingOf = ({ fact, bytes }: Decided) => ({ item: fact, cursor: fact.winner, bytes })

export async function queryFacts(view: View, request: Request<'query'>): Promise<Reply<'query'>> {
  const { subject, predicate, subject_prefix: subjectPrefix, author, as_of: asOf } = request
  const retirements = new Retirements(view, asOf)
  const quarantines = new Set<string>()
  let hiddenClaims = 0
  const filter = { subject, predicate, subjectPrefix, author }
  async function examine(handle: FactHandle, isPastPage: boolean) {
    const { cards, hidden } = await retirements.contendersFor(handle)
    const wanted = author === undefined || cards.some((page) => page.some(({ backing }) => backing.owner === author))
    const decided = wanted ? await decide(view, handle, cards, request) : undefined
    // Asked letter by letter, a count under a prefix would spell out a subject that only hidden claims have.
    const tells = decided !== undefined || !subjectPrefix || subject !== undefined
    const concealed = tells ? hidden.filter(({ owner }) => author === undefined || owner === author) : []
    if (isPastPage && concealed.length > 0) return MORE
    hiddenClaims += concealed.length
    for (const claim of concealed) for (const id of claim.quarantines) quarantines.add(id)
    return decided && findingOf(decided)
  }
  const { items, next } = await pageOfFacts(view, filter, request, (handle, isPastPage) => {
    const lone = asOf === undefined && author === undefined && handle.loneClaim()
    return lone ? findingOf(decideAlone(view, handle, lone, request)) : examine(handle, isPastPage)
  })
  const notices = [...quarantines]
    .sort()
    .slice(0, NOTICES_PER_PAGE)
    .map((id) => view.notice(id))
  return { facts: items, hidden: { claims: hiddenClaims, quarantines: notices }, next }
}
