/** Counts the answers that other ranks would change, as the lenses pick them where no guard or lock has a say. */
import type { Lens } from '../governance/charter.js'
import { weightOfRank } from '../lens/lenses.js'
import { at, type Votes } from './votes.js'

type Picker = (votes: Votes, ranks: readonly number[], first: number, end: number) => number

function byTrust({ firstVote, voter, age }: Votes, ranks: readonly number[], first: number, end: number): number {
  let best = { value: first, rank: -1, age: 0 }
  for (let value = first; value < end; value++) {
    for (let vote = at(firstVote, value); vote < at(firstVote, value + 1); vote++) {
      const rank = at(ranks, at(voter, vote))
      if ((rank - best.rank || best.age - at(age, vote)) > 0) best = { value, rank, age: at(age, vote) }
    }
  }
  return best.value
}

/** Values are numbered by their latest claim, so the first of equals wins. */
function byWeight({ firstVote, voter }: Votes, ranks: readonly number[], first: number, end: number): number {
  const backers = Array.from({ length: end - first }, (_, place) =>
    Array.from(voter.subarray(at(firstVote, first + place), at(firstVote, first + place + 1)))
  )
  const ranked = backers.map((keys) => keys.filter((key) => at(ranks, key) > 0))
  const choices = Math.min(new Set(ranked.flat()).size, ranked.filter(({ length }) => length > 0).length)
  let best = { place: 0, weight: -1, count: 0 }
  backers.forEach((keys, place) => {
    const weight = keys.reduce((sum, key) => sum + weightOfRank(at(ranks, key), choices), 0)
    if ((weight - best.weight || keys.length - best.count) > 0) best = { place, weight, count: keys.length }
  })
  return best.place
}

const PICKERS = { trust: byTrust, weighted: byWeight } satisfies Partial<Record<Lens, Picker>>

export type RankedLens = keyof typeof PICKERS

export function countChanges(votes: Votes, lens: RankedLens, now: readonly number[], then: readonly number[]): number {
  const pick = PICKERS[lens]
  let changed = 0
  for (let fact = 0; fact < votes.facts; fact++) {
    const [first, end] = [at(votes.firstValue, fact), at(votes.firstValue, fact + 1)]
    if (end - first > 1 && pick(votes, now, first, end) !== pick(votes, then, first, end)) changed++
  }
  return changed
}
