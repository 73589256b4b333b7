/** Which of a fact's claims each lens picks. */
import { byTimeThenId, groupBy, type RecordOf } from './record-set.js'
import type { Standing } from './standing.js'

type Claim = RecordOf<'assert'>

export const LENS_NAMES = ['trust', 'recency', 'consensus'] as const
export type LensName = (typeof LENS_NAMES)[number]

export function candidatesAmong(standing: Standing, claims: readonly Claim[], asOf = Infinity): Claim[] {
  return claims
    .filter((claim) => claim.body.time <= asOf && !standing.isQuarantined(claim))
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

function finalists(standing: Standing, lens: LensName, candidates: Claim[]): Claim[] {
  switch (lens) {
    case 'recency':
      return candidates
    case 'consensus':
      return allBest(byValue(candidates), (claims) => new Set(claims.flatMap((c) => standing.signersOf(c))).size).flat()
    case 'trust': {
      const guarded = candidates.filter((claim) => standing.isGuarded(claim))
      const competing = candidates.filter(
        (claim) => guarded.includes(claim) || guarded.every((g) => standing.couldNowSupersede(claim.body.author, g))
      )
      return allBest(competing, (claim) =>
        Math.max(...standing.signersOf(claim).map((key) => standing.currentRank(key)))
      )
    }
  }
}

export function winnerAmong(standing: Standing, lens: LensName, candidates: Claim[]): Claim | undefined {
  return finalists(standing, lens, candidates).toSorted(byTimeThenId).at(-1)
}
