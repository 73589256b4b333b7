/** Which of a fact's claims each lens picks. */
import { byTimeThenId, groupBy, type RecordOf } from './record-set.js'
import type { Standing } from './standing.js'

type Claim = RecordOf<'assert'>

export const LENS_NAMES = ['trust', 'recency', 'consensus'] as const
export type LensName = (typeof LENS_NAMES)[number]

export function candidatesAmong(standing: Standing, claims: readonly Claim[], asOf = Infinity): Claim[] {
  return claims
    .filter((claim) => claim.body.time <= asOf && standing.counts(claim) && !standing.isQuarantined(claim))
    .filter((claim) => !standing.isSuperseded(claim, asOf) && !standing.isRetired(claim, asOf))
}

/** JSON keeps the text "1", the number 1 and a reference to "1" apart. */
export function byValue(claims: readonly Claim[]): Claim[][] {
  return [...groupBy(claims, ({ body }) => JSON.stringify(body.object)).values()]
}

function allBest<T>(items: readonly T[], score: (item: T) => number): T[] {
  const best = items.map(score).reduce((a, b) => Math.max(a, b), -Infinity)
  return items.filter((item) => score(item) === best)
}

/** The candidates that no guard shuts out. */
export function competing(standing: Standing, lens: LensName, candidates: Claim[]): Claim[] {
  const guarded = lens === 'trust' ? candidates.filter((claim) => standing.isGuarded(claim)) : []
  return candidates.filter(
    (claim) => guarded.includes(claim) || guarded.every((g) => standing.couldNowSupersede(claim.body.author, g))
  )
}

function finalists(standing: Standing, lens: LensName, candidates: Claim[]): Claim[] {
  switch (lens) {
    case 'recency':
      return candidates
    case 'consensus':
      return allBest(byValue(candidates), (claims) => new Set(claims.flatMap((c) => standing.signersOf(c))).size).flat()
    case 'trust':
      return allBest(competing(standing, lens, candidates), (claim) =>
        Math.max(...standing.signersOf(claim).map((key) => standing.currentRank(key)))
      )
  }
}

export function winnerAmong(standing: Standing, lens: LensName, candidates: Claim[]): Claim | undefined {
  return finalists(standing, lens, candidates).toSorted(byTimeThenId).at(-1)
}
