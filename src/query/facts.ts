/** Facts and their winners. */
import type { Claim, Fact, Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { highestRank, isContested, type Lens, rankCandidates } from '../lens/lenses.js'
import { LIMITS } from '../limits.js'
import { totalBytes } from '../record/bytes.js'
import { toJson } from '../record/json.js'
import type { JsonRecord } from '../record/schema.js'
import { type Contender, contendersFor } from './candidates.js'
import { MORE, pageOfFacts } from './paging.js'
import type { View } from './view.js'

const NOTICES_PER_PAGE = 20

function showClaim(view: View, claim: Contender): Claim {
  const { signers, quarantined } = claim
  return {
    ...(toJson(claim) as JsonRecord<'assert'>),
    signers: [...signers],
    rank: highestRank(view.law, signers),
    quarantined
  }
}

/** Quarantined claims, for a reader who asked for them, are listed last and never beat a candidate. */
export function decide(
  view: View,
  lens: Lens,
  contenders: readonly Contender[]
): { fact: Fact; bytes: number } | undefined {
  const candidates = contenders.filter(({ quarantined }) => !quarantined)
  const quarantined = contenders.filter(({ quarantined }) => quarantined)
  const ranked = [...rankCandidates(lens, view.law, candidates), ...rankCandidates(lens, view.law, quarantined)]
  const [winner] = ranked
  if (!winner) return undefined
  let room = LIMITS.pageBytes
  const listed = ranked.slice(0, LIMITS.claimsShownPerFact).filter(({ wire }) => (room -= wire.length) >= 0)
  const fact = {
    subject: winner.body.subject,
    predicate: winner.body.predicate,
    value: winner.body.object,
    winner: winner.id,
    contested: isContested(candidates),
    claims: listed.map((claim) => showClaim(view, claim)),
    claim_count: ranked.length,
    quarantined: winner.quarantined
  }
  return { fact, bytes: totalBytes(listed.map(({ wire }) => wire)) }
}

export async function queryFacts(view: View, request: Request<'query'>): Promise<Reply<'query'>> {
  const { subject, predicate, subject_prefix: subjectPrefix, author, lens, as_of: asOf } = request
  const quarantines = new Set<string>()
  let hiddenClaims = 0
  const filter = { subject, predicate, subjectPrefix, author }
  const { items, next } = await pageOfFacts(view, filter, request, async (handle, isPastPage) => {
    const { contenders, hidden } = await contendersFor(view, handle, asOf)
    const wanted = author === undefined || contenders.some(({ body }) => body.author === author)
    const decided = wanted ? decide(view, lens, contenders) : undefined
    const concealed = hidden.filter((claim) => author === undefined || claim.author === author)
    if (isPastPage && concealed.length > 0) return MORE
    hiddenClaims += concealed.length
    for (const claim of concealed) view.quarantinesAgainst(claim).forEach((id) => quarantines.add(id))
    return decided && { item: decided.fact, cursor: decided.fact.winner, bytes: decided.bytes }
  })
  const notices = [...quarantines]
    .sort()
    .slice(0, NOTICES_PER_PAGE)
    .map((id) => view.notice(id))
  return { facts: items, hidden: { claims: hiddenClaims, quarantines: notices }, next }
}
