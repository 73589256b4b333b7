/** A lens picks a fact's winner among its candidates. */
import { rankNeeded } from '../governance/permission.js'
import { currentRank, isGuarded, type Law, maySupersedeNow, type Tenure } from '../governance/standing.js'
import type { BodyOf } from '../record/schema.js'

export const LENSES = ['trust', 'recency', 'consensus'] as const
export type Lens = (typeof LENSES)[number]

/** Who stands behind a claim. The claims of a crowded fact share these, so each is weighed once. */
export interface Backing extends Tenure {
  /** The author, then the endorsers who have not withdrawn. */
  readonly signers: readonly string[]
}

export interface Candidate {
  readonly backing: Backing
  /** Equal exactly when the values are. */
  readonly valueHash: string
}

/** A lens at work on one fact. It is shown every candidate, and then scores each; ties go to the later, then by id. */
export interface Tally {
  note(candidate: Candidate): void
  score(candidate: Candidate): number
  /** The guard that shuts a candidate out, if one does. */
  guardAgainst?(candidate: Candidate): Tenure | undefined
}

export const OUT_OF_THE_RUNNING = -1

export function highestRank(law: Law, signers: readonly string[]): number {
  return signers.reduce((highest, signer) => Math.max(highest, currentRank(law, signer).rank), 0)
}

/** Of guards that ask a rank only the highest matters, and no key is the author under two others. */
function strictest(guards: readonly Tenure[]): Tenure[] {
  const demand = ({ level, owner }: Tenure): number => rankNeeded(level.protection, '', owner)
  const [first, ...owned] = guards.filter(({ level }) => level.protection.level === 'author_only')
  const ranked = guards.filter(({ level }) => level.protection.level !== 'author_only')
  const highest = ranked.find((guard) => ranked.every((other) => demand(guard) >= demand(other)))
  return [highest, first, owned.find(({ owner }) => owner !== first?.owner)].filter((guard) => guard !== undefined)
}

function byTrust(law: Law): Tally {
  let guards: Tenure[] = []
  const scores = new Map<Backing, number>()
  const guardAgainst = ({ backing }: Candidate): Tenure | undefined =>
    isGuarded(law.charter, backing)
      ? undefined
      : guards.find((guard) => !maySupersedeNow(law, backing.owner, guard).allowed)
  return {
    guardAgainst,
    note({ backing }) {
      if (isGuarded(law.charter, backing) && !guards.includes(backing)) guards = strictest([...guards, backing])
    },
    score(candidate) {
      const { backing } = candidate
      let score = scores.get(backing)
      if (score === undefined) {
        score = guardAgainst(candidate) ? OUT_OF_THE_RUNNING : highestRank(law, backing.signers)
        scores.set(backing, score)
      }
      return score
    }
  }
}

function byConsensus(): Tally {
  /** Most values of a crowded fact have one backer, who needs no set. */
  const backers = new Map<string, string | Set<string>>()
  return {
    note({ backing, valueHash }) {
      for (const signer of backing.signers) {
        const known = backers.get(valueHash)
        if (known instanceof Set) known.add(signer)
        else if (known !== signer) backers.set(valueHash, known === undefined ? signer : new Set([known, signer]))
      }
    },
    score({ valueHash }) {
      const known = backers.get(valueHash)
      return known instanceof Set ? known.size : 1
    }
  }
}

const byRecency: Tally = { note: () => undefined, score: () => 0 }

const TALLIES: Record<Lens, (law: Law) => Tally> = { trust: byTrust, recency: () => byRecency, consensus: byConsensus }

export function tallyFor(lens: Lens, law: Law): Tally {
  return TALLIES[lens](law)
}

/** The date from which a supersession applies. An `invalidate` says that the claim was never true. */
export function appliesFrom(supersession: BodyOf<'supersede'>): number {
  return supersession.type === 'invalidate' ? 0 : supersession.time
}
