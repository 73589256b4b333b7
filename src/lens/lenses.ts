/** A lens picks a fact's winner among its candidates. */
import { currentRank, isGuarded, type Law, maySupersedeNow } from '../governance/standing.js'
import { byTimeThenId, valueKey } from '../record/order.js'
import type { BodyOf, Identified } from '../record/schema.js'

export const LENSES = ['trust', 'recency', 'consensus'] as const
export type Lens = (typeof LENSES)[number]

export interface Candidate extends Identified<BodyOf<'assert'>> {
  /** The author, then the endorsers who have not withdrawn. */
  readonly signers: readonly string[]
}

type Score = (candidate: Candidate) => number

const OUT_OF_THE_RUNNING = -1

export function highestRank(law: Law, signers: readonly string[]): number {
  return signers.reduce((highest, signer) => Math.max(highest, currentRank(law, signer).rank), 0)
}

function byTrust(law: Law, candidates: readonly Candidate[]): Score {
  const guarded = candidates.filter((candidate) => isGuarded(law, candidate))
  return (candidate) => {
    const competes =
      guarded.includes(candidate) ||
      guarded.every((claim) => maySupersedeNow(law, candidate.body.author, claim).allowed)
    return competes ? highestRank(law, candidate.signers) : OUT_OF_THE_RUNNING
  }
}

function byConsensus(candidates: readonly Candidate[]): Score {
  const backers = new Map<string, Set<string>>()
  for (const { body, signers } of candidates) {
    const keys = backers.get(valueKey(body.object)) ?? new Set()
    for (const signer of signers) keys.add(signer)
    backers.set(valueKey(body.object), keys)
  }
  return ({ body }) => backers.get(valueKey(body.object))?.size ?? 0
}

/** The candidates from best to worst. Ties go to the later time, then the greater id. */
export function rankCandidates<C extends Candidate>(lens: Lens, law: Law, candidates: readonly C[]): C[] {
  if (candidates.length < 2) return [...candidates]
  const score = lens === 'trust' ? byTrust(law, candidates) : lens === 'consensus' ? byConsensus(candidates) : () => 0
  return candidates
    .map((candidate) => ({ candidate, score: score(candidate) }))
    .sort((a, b) => b.score - a.score || byTimeThenId(b.candidate, a.candidate))
    .map(({ candidate }) => candidate)
}

export function isContested(candidates: readonly Candidate[]): boolean {
  return new Set(candidates.map(({ body }) => valueKey(body.object))).size > 1
}

/** An `invalidate` says that the claim was never true, so it applies at every time. */
export function appliesAsOf(supersession: BodyOf<'supersede'>, asOf = Infinity): boolean {
  return supersession.type === 'invalidate' || supersession.time <= asOf
}
