/**
 * Expectation-maximisation over the model behind the `weighted` lens: a key knows a fact with the probability of its
 * rank, and else guesses evenly among the values on offer.
 */
import { add, at, NONE, SEVERAL, voicesFor, type Votes } from './votes.js'

/** Every key starts as if it had known half of this many facts, so that a short record earns no extreme rank. */
const PRIOR_FACTS = 4
const PRIOR_RANK = 0.5
const WIDEST_RANGE = 20
const HIGHEST_RANK = 0.99
const MOST_ROUNDS = 40
const SETTLED = 0.0005

export interface Credibility {
  /** By key. */
  readonly rank: Float64Array
  /** By value: the probability that it is the true one. */
  readonly belief: Float64Array
  /** How many values a guess chooses among, at the least. */
  range: number
}

export const weightOf = (rank: number, choices: number): number => Math.log1p((choices * rank) / (1 - rank))

function believe(votes: Votes, voice: Float32Array, { rank, belief, range }: Credibility, fact: number): void {
  const { firstValue, firstVote, voter } = votes
  const [first, end, known] = [at(firstValue, fact), at(firstValue, fact + 1), at(votes.known, fact)]
  if (known !== NONE || end - first === 1) {
    belief.fill(0, first, end)[known === NONE ? first : known] = 1
    return
  }
  let [greatest, total] = [0, 0]
  for (let value = first; value < end; value++) {
    let weight = 0
    for (let vote = at(firstVote, value); vote < at(firstVote, value + 1); vote++)
      weight += at(voice, vote) * weightOf(at(rank, at(voter, vote)), Math.max(range, end - first))
    belief[value] = weight
    greatest = Math.max(greatest, weight)
  }
  for (let value = first; value < end; value++) total += belief[value] = Math.exp(at(belief, value) - greatest)
  for (let value = first; value < end; value++) belief[value] = at(belief, value) / total
}

/** The values on offer understate the choice. How seldom two wrong voices agree tells how wide it is. */
function rangeOf(votes: Votes, voice: Float32Array, belief: Float64Array): number {
  const { facts, firstValue } = votes
  let [pairs, alike] = [1, 1]
  const voices: number[] = []
  for (let fact = 0; fact < facts; fact++) {
    const [first, end] = [at(firstValue, fact), at(firstValue, fact + 1)]
    let [all, allAlike] = [0, 0]
    for (let value = first; value < end; value++) {
      const own = (voices[value - first] = voicesFor(votes, voice, value))
      all += own
      allAlike += own * (own - 1)
    }
    for (let truth = first; truth < end; truth++) {
      const own = at(voices, truth - first)
      // By the voice and not by the pair, or one crowded fact would decide.
      const share = at(belief, truth) / Math.max(1, all - own)
      pairs += share * (all - own) * (all - own - 1)
      alike += share * (allAlike - own * (own - 1))
    }
  }
  return Math.min(1 + pairs / alike, WIDEST_RANGE)
}

/** `voice` is how much each vote counts. A key whose rank is `given` keeps it. */
export function estimate(votes: Votes, voice: Float32Array, given: ReadonlyMap<number, number>): Credibility {
  const { keys, facts, firstValue, firstVote, voter } = votes
  const rank = new Float64Array(keys).fill(PRIOR_RANK)
  for (const [key, fixed] of given) rank[key] = Math.min(fixed, HIGHEST_RANK)
  const state = { rank, belief: new Float64Array(firstVote.length - 1), range: 2 }
  for (let round = 0, moved = 1; round < MOST_ROUNDS && moved > SETTLED; round++) {
    const knew = new Float64Array(keys).fill(PRIOR_FACTS * PRIOR_RANK)
    const spoke = new Float64Array(keys).fill(PRIOR_FACTS)
    for (let fact = 0; fact < facts; fact++) {
      believe(votes, voice, state, fact)
      const [first, end] = [at(firstValue, fact), at(firstValue, fact + 1)]
      const choices = Math.max(state.range, end - first)
      // A bloc that nobody else hears proves nothing by agreeing with itself.
      if (voicesFor(votes, voice, first, end) < SEVERAL && at(votes.known, fact) === NONE) continue
      for (let value = first; value < end; value++) {
        for (let vote = at(firstVote, value); vote < at(firstVote, value + 1); vote++) {
          const key = at(voter, vote)
          const r = at(rank, key)
          add(knew, key, (at(state.belief, value) * r) / (r + (1 - r) / choices))
          add(spoke, key, 1)
        }
      }
    }
    state.range = rangeOf(votes, voice, state.belief)
    moved = 0
    for (let key = 0; key < keys; key++) {
      const next = given.has(key) ? at(rank, key) : Math.min(at(knew, key) / at(spoke, key), HIGHEST_RANK)
      moved = Math.max(moved, Math.abs(next - at(rank, key)))
      rank[key] = next
    }
  }
  return state
}
