/** A lens picks a fact's winner among its candidates. */
import type { Lens } from '../governance/charter.js'
import { rankNeeded } from '../governance/permission.js'
import { currentRank, isGuarded, type Law, maySupersedeNow, type Tenure } from '../governance/standing.js'
import type { BodyOf } from '../record/schema.js'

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
  /** Settles a tie of scores, ahead of the dates. */
  secondScore?(candidate: Candidate): number
  /** What each backer of its value adds to its score, greatest first. */
  terms?(candidate: Candidate): number[]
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

/** The distinct signers of each value. */
class Backers {
  /** Most values of a crowded fact have one backer, who needs no set. */
  private readonly byValue = new Map<string, string | Set<string>>()
  /** Until some value has two, each candidate's author is its value's one backer. */
  private isShared = false

  readonly note = ({ backing, valueHash }: Candidate): void => {
    for (const signer of backing.signers) {
      const known = this.byValue.get(valueHash)
      if (known instanceof Set) known.add(signer)
      else if (known === undefined) this.byValue.set(valueHash, signer)
      else if (known !== signer) {
        this.byValue.set(valueHash, new Set([known, signer]))
        this.isShared = true
      }
    }
  }

  readonly count = (candidate: Candidate): number => {
    const known = this.of(candidate)
    return known instanceof Set ? known.size : 1
  }

  of(candidate: Candidate): string | Set<string> {
    return this.isShared ? (this.byValue.get(candidate.valueHash) ?? new Set()) : candidate.backing.owner
  }
}

function byConsensus(): Tally {
  const { note, count } = new Backers()
  return { note, score: count }
}

/** A rank of 1 would weigh without end. */
const HIGHEST_WEIGHED_RANK = 0.999

/** What a backer adds to a value's weight, where there are so many choices. Whole numbers add up alike in any order. */
export function weightOfRank(rank: number, choices: number): number {
  const r = Math.min(rank, HIGHEST_WEIGHED_RANK)
  return Math.round(1000 * Math.log(1 + (choices * r) / (1 - r)))
}

const listOf = (keys: string | Set<string>): string[] => (typeof keys === 'string' ? [keys] : [...keys])

function byWeight(law: Law): Tally {
  const [trust, backers] = [byTrust(law), new Backers()]
  /** Only ranked keys count towards the choices, so that junk can't inflate them. */
  const [ranks, rankedValues] = [new Map<string, number>(), new Set<string>()]
  const sums = new Map<string | Set<string>, number>()
  const weighed = new Set<Backing>()
  const weigh = (key: string): number => weightOfRank(ranks.get(key) ?? 0, Math.min(ranks.size, rankedValues.size))
  return {
    guardAgainst: (candidate) => trust.guardAgainst?.(candidate),
    secondScore: backers.count,
    note(candidate) {
      trust.note(candidate)
      backers.note(candidate)
      const { signers } = candidate.backing
      if (!weighed.has(candidate.backing)) {
        weighed.add(candidate.backing)
        for (const signer of signers) {
          const { rank } = currentRank(law, signer)
          if (rank > 0) ranks.set(signer, rank)
        }
      }
      if (ranks.size > 0 && signers.some((signer) => ranks.has(signer))) rankedValues.add(candidate.valueHash)
    },
    score(candidate) {
      if (trust.score(candidate) === OUT_OF_THE_RUNNING) return OUT_OF_THE_RUNNING
      const keys = backers.of(candidate)
      if (!sums.has(keys))
        sums.set(
          keys,
          listOf(keys).reduce((sum, key) => sum + weigh(key), 0)
        )
      return sums.get(keys) ?? 0
    },
    terms(candidate) {
      return listOf(backers.of(candidate))
        .map(weigh)
        .sort((a, b) => b - a)
    }
  }
}

const byRecency: Tally = { note: () => undefined, score: () => 0 }

const TALLIES: Record<Lens, (law: Law) => Tally> = {
  trust: byTrust,
  recency: () => byRecency,
  consensus: byConsensus,
  weighted: byWeight
}

export function tallyFor(lens: Lens, law: Law): Tally {
  return TALLIES[lens](law)
}

/** The date from which a supersession applies. An `invalidate` says that the claim was never true. */
export function appliesFrom(supersession: BodyOf<'supersede'>): number {
  return supersession.type === 'invalidate' ? 0 : supersession.time
}
