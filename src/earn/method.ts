/** From votes to ranks. docs/earned-ranks.md explains the steps. */
import { findCopies, type Findings } from './copying.js'
import { weightOf } from './credibility.js'
import { Records } from './pairs.js'
import { add, at, type Votes } from './votes.js'

/** The rank that means the same to the model and to the lens. */
const PIVOT = 0.7
/** How far each weight is drawn towards the pivot's, so that an error of the estimate seldom makes one key outweigh two. */
const CAUTION = 0.15
/** What every key gets, where the claims can't tell them apart. */
const EVEN_RANK = 0.5

export interface Merit {
  readonly rank: number
  /** Its votes, and how many of those are expected to be right. */
  readonly compared: number
  readonly right: number
  /** The key that stands for its bloc, if that is another. */
  readonly copies?: number
}

/** The model guesses among its whole range, and the lens among the values on offer. This keeps the weights in proportion. */
function rankForLens({ rank, range, undecided }: Findings, key: number, choices: number, share: number): number {
  if (undecided) return EVEN_RANK
  const wide = Math.max(range, choices)
  const merit = CAUTION + ((1 - CAUTION) * weightOf(at(rank, key), wide)) / weightOf(PIVOT, wide)
  const weight = merit * weightOf(PIVOT, choices)
  const odds = Math.expm1(share * weight) / choices
  return Math.min(Math.round((1000 * odds) / (1 + odds)), 999) / 1000
}

/** Merits are by key. A key whose rank is `given` weighs on the others by that rank. */
export function meritsOf(
  votes: Votes,
  given: ReadonlyMap<number, number> = new Map()
): { merits: Merit[]; undecided: boolean } {
  const { keys, firstValue, firstVote, voter } = votes
  const records = new Records(votes)
  const findings = findCopies(records, given)
  const [compared, right] = [new Int32Array(keys), new Float64Array(keys)]
  findings.belief.forEach((belief, value) => {
    for (let vote = at(firstVote, value); vote < at(firstVote, value + 1); vote++) {
      add(compared, at(voter, vote), 1)
      add(right, at(voter, vote), belief)
    }
  })

  const blocs = new Map<number, number[]>()
  const isRanked = (key: number): number => Number((given.get(key) ?? 0) > 0)
  const bestFirst = [...compared.keys()].sort((a, b) => isRanked(b) - isRanked(a) || at(right, b) - at(right, a))
  for (const key of bestFirst) {
    const members = blocs.get(at(findings.bloc, key))
    if (members) members.push(key)
    else blocs.set(at(findings.bloc, key), [key])
  }

  const merits = new Array<Merit>(keys)
  for (const members of blocs.values()) {
    // A rank holds on every fact, so a member weighs by the share of its facts on which no better one speaks.
    const covered = new Set<number>()
    for (const key of members) {
      const facts = records.of(key).map((value) => at(records.factOf, value))
      const share = facts.length === 0 ? 1 : facts.filter((fact) => !covered.has(fact)).length / facts.length
      const offered = facts.reduce((sum, fact) => sum + at(firstValue, fact + 1) - at(firstValue, fact), 0)
      if (members.length > 1 && given.get(key) !== 0) for (const fact of facts) covered.add(fact)
      merits[key] = {
        rank: rankForLens(findings, key, facts.length === 0 ? 2 : offered / facts.length, share),
        compared: at(compared, key),
        right: at(right, key),
        copies: key === members[0] ? undefined : members[0]
      }
    }
  }
  return { merits, undecided: findings.undecided }
}
