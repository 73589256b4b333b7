/** Finds the pairs of keys that are worth comparing, in time that grows with the votes and not with the pairs. */
import { add, at, type Votes } from './votes.js'

/** How many of a value's other backers each vote is held against. */
const NEIGHBOURS = 24
const PARTNERS = 4
const FEWEST_SHARED = 3

export type Pair = readonly [number, number]

function scrambled(number: number): number {
  const mixed = Math.imul(number ^ (number >>> 15), 0x85ebca6b)
  return Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0
}

/** Each key's values on contested facts, in order. */
export class Records {
  readonly factOf: Int32Array
  private readonly start: Int32Array
  private readonly values: Int32Array

  constructor(readonly votes: Votes) {
    const { keys, facts, firstValue, firstVote, voter } = votes
    this.factOf = new Int32Array(firstVote.length - 1)
    for (let fact = 0; fact < facts; fact++) this.factOf.fill(fact, at(firstValue, fact), at(firstValue, fact + 1))
    const eachVote = (take: (key: number, value: number) => void): void =>
      this.factOf.forEach((fact, value) => {
        if (at(firstValue, fact + 1) - at(firstValue, fact) === 1) return
        for (let vote = at(firstVote, value); vote < at(firstVote, value + 1); vote++) take(at(voter, vote), value)
      })
    const start = (this.start = new Int32Array(keys + 1))
    eachVote((key) => add(start, key + 1, 1))
    for (let key = 0; key < keys; key++) add(start, key + 1, at(start, key))
    const [next, values] = [start.slice(), (this.values = new Int32Array(at(start, keys)))]
    eachVote((key, value) => {
      values[at(next, key)] = value
      add(next, key, 1)
    })
  }

  of(key: number): Int32Array {
    return this.values.subarray(at(this.start, key), at(this.start, key + 1))
  }

  /** Calls `take` with the two keys' values on each contested fact that both speak of. */
  compare([a, b]: Pair, take: (ofA: number, ofB: number) => void): void {
    const swapped = this.of(a).length > this.of(b).length
    const [short, long] = swapped ? [this.of(b), this.of(a)] : [this.of(a), this.of(b)]
    let low = 0
    for (const value of short) {
      const fact = at(this.factOf, value)
      for (let high = long.length; low < high;) {
        const middle = (low + high) >> 1
        if (at(long, middle) < value) low = middle + 1
        else high = middle
      }
      const place = low < long.length && this.factOf[at(long, low)] === fact ? low : low - 1
      if (place < 0 || this.factOf[at(long, place)] !== fact) continue
      take(swapped ? at(long, place) : value, swapped ? value : at(long, place))
    }
  }
}

/** Each value's backers, ordered by MinHash, so that keys with like records are neighbours however large the crowd. */
function backersByLikeness(records: Records): { backers: Int32Array; order: number[] } {
  const { keys, firstVote } = records.votes
  const least = (key: number, salt: number): number =>
    records.of(key).reduce((low, value) => Math.min(low, scrambled(3 * value + salt + 1)), Infinity)
  const order = Array.from({ length: keys }, (_, key) => [least(key, 0), least(key, 1), least(key, 2), key] as const)
    .filter(([first]) => first < Infinity)
    .sort((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2])
    .map((marks) => marks[3])
  const [backers, next] = [new Int32Array(records.votes.voter.length), firstVote.slice()]
  for (const key of order) {
    for (const value of records.of(key)) {
      backers[at(next, value)] = key
      add(next, value, 1)
    }
  }
  return { backers, order }
}

/** For each key, the few others with which it shares the most, a rare value counting for more. */
export function likelyPairs(records: Records): Pair[] {
  const { keys, firstValue, firstVote } = records.votes
  const { backers, order } = backersByLikeness(records)
  const [place, shared, likeness] = [firstVote.slice(), new Int32Array(keys), new Float64Array(keys)]
  const pairs = new Map<number, Pair>()
  for (const key of order) {
    const met: number[] = []
    for (const value of records.of(key)) {
      const [fact, first, end] = [at(records.factOf, value), at(firstVote, value), at(firstVote, value + 1)]
      const crowd = at(firstVote, at(firstValue, fact + 1)) - at(firstVote, at(firstValue, fact))
      const rarity = Math.log(crowd / (end - first))
      const from = Math.max(first, Math.min(at(place, value) - NEIGHBOURS / 2, end - NEIGHBOURS - 1))
      add(place, value, 1)
      for (const other of backers.subarray(from, Math.min(end, from + NEIGHBOURS + 1))) {
        if (other === key) continue
        if (shared[other] === 0) met.push(other)
        add(shared, other, 1)
        add(likeness, other, rarity)
      }
    }
    const close = met.filter((other) => at(shared, other) >= FEWEST_SHARED)
    close.sort((a, b) => at(likeness, b) - at(likeness, a))
    // Those on either side in the order, or a large bloc would fall apart into cliques.
    const before = close.filter((other) => other < key).slice(0, PARTNERS)
    for (const other of [...close.slice(0, PARTNERS), ...before]) {
      const [low, high] = [Math.min(key, other), Math.max(key, other)]
      pairs.set(low * keys + high, [low, high])
    }
    for (const other of met) shared[other] = likeness[other] = 0
  }
  return [...pairs.values()]
}
