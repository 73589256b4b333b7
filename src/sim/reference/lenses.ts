/** Which of a fact's claims each lens picks. */
import { byTimeThenId, groupBy, type RecordOf } from './record-set.js'
import type { Standing } from './standing.js'

type Claim = RecordOf<'assert'>

export const LENS_NAMES = ['trust', 'recency', 'consensus', 'weighted'] as const
export type LensName = (typeof LENS_NAMES)[number]

export function candidatesAmong(standing: Standing, claims: readonly Claim[], asOf = Infinity): Claim[] {
  return claims
    .filter((claim) => claim.body.time <= asOf && standing.counts(claim) && !standing.isQuarantined(claim))
    .filter(
      (claim) => !standing.isSuperseded(claim, asOf) && !standing.isRetired(claim, asOf) && !standing.isLockedOut(claim)
    )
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
  const guarded = lens === 'trust' || lens === 'weighted' ? candidates.filter((claim) => standing.isGuarded(claim)) : []
  return candidates.filter(
    (claim) => guarded.includes(claim) || guarded.every((g) => standing.couldNowSupersede(claim.body.author, g))
  )
}

function backersOf(standing: Standing, claims: readonly Claim[]): string[] {
  return [...new Set(claims.flatMap((claim) => standing.signersOf(claim)))]
}

/** A candidate that a guard shuts out can't win, but it still backs its value. */
function heaviest(standing: Standing, candidates: Claim[]): Claim[] {
  const allowed = competing(standing, 'weighted', candidates)
  const values = byValue(candidates).map((claims) => ({
    backers: backersOf(standing, claims),
    claims: claims.filter((claim) => allowed.includes(claim))
  }))
  const isRanked = (key: string): boolean => standing.currentRank(key) > 0
  const rankedValues = values.filter(({ backers }) => backers.some(isRanked))
  const k = Math.min(rankedValues.length, backersOf(standing, candidates).filter(isRanked).length)
  const weightOf = (key: string): number => {
    const r = Math.min(standing.currentRank(key), 0.999)
    return Math.round(1000 * Math.log(1 + (k * r) / (1 - r)))
  }
  const inPlay = values.filter(({ claims }) => claims.length > 0)
  const weightiest = allBest(inPlay, ({ backers }) => backers.reduce((sum, key) => sum + weightOf(key), 0))
  return allBest(weightiest, ({ backers }) => backers.length).flatMap(({ claims }) => claims)
}

function finalists(standing: Standing, lens: LensName, candidates: Claim[]): Claim[] {
  switch (lens) {
    case 'recency':
      return candidates
    case 'consensus':
      return allBest(byValue(candidates), (claims) => backersOf(standing, claims).length).flat()
    case 'weighted':
      return heaviest(standing, candidates)
    case 'trust':
      return allBest(competing(standing, lens, candidates), (claim) =>
        Math.max(...standing.signersOf(claim).map((key) => standing.currentRank(key)))
      )
  }
}

export function winnerAmong(standing: Standing, lens: LensName, candidates: Claim[]): Claim | undefined {
  return finalists(standing, lens, candidates).toSorted(byTimeThenId).at(-1)
}
