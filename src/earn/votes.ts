/** Who backs which value of which fact, in flat arrays: a million votes take some 20 MiB. */

/** A fact's claims, the latest first. Each is the number of its value, from 0 with no gaps, and then its signers. */
export interface Ballot {
  readonly claims: readonly (readonly number[])[]
  /** The value that is known to be true. */
  readonly known?: number
}

export interface Votes {
  readonly keys: number
  readonly facts: number
  /** Where each fact's values start, and where the last one's end. */
  readonly firstValue: Int32Array
  /** Where each value's votes start, and where the last one's end. */
  readonly firstVote: Int32Array
  /** By fact: its true value, or `NONE`. */
  readonly known: Int32Array
  /** By vote: its key. */
  readonly voter: Int32Array
  /** By vote: how many claims on the fact are later than the latest that it signed. */
  readonly age: Int32Array
}

export const NONE = -1

/** Indexes are in range by construction. */
export const at = (numbers: ArrayLike<number>, index: number): number => numbers[index] as number

export function add(numbers: Float64Array | Int32Array, index: number, amount: number): void {
  numbers[index] = at(numbers, index) + amount
}

/** More than one voice, with room for rounding. */
export const SEVERAL = 1.5

/** How many voices back a value, or all those from it up to `end`. `voice` is how much each vote counts. */
export function voicesFor({ firstVote }: Votes, voice: Float32Array, value: number, end = value + 1): number {
  let voices = 0
  for (let vote = at(firstVote, value); vote < at(firstVote, end); vote++) voices += at(voice, vote)
  return voices
}

class Column {
  length = 0
  private numbers = new Int32Array(1024)

  push(number: number): void {
    if (this.length === this.numbers.length) {
      const full = this.numbers
      this.numbers = new Int32Array(2 * full.length)
      this.numbers.set(full)
    }
    this.numbers[this.length++] = number
  }

  endedBy(...last: number[]): Int32Array {
    for (const number of last) this.push(number)
    return this.numbers.subarray(0, this.length)
  }
}

export class BallotBox {
  private readonly firstValue = new Column()
  private readonly firstVote = new Column()
  private readonly known = new Column()
  private readonly voter = new Column()
  private readonly age = new Column()

  /** A key has one vote for a value, however often it has signed it. */
  add({ claims, known }: Ballot, keyOf: (signer: number) => number = (signer) => signer): void {
    const backers: Map<number, number>[] = []
    claims.forEach((claim, age) => {
      const ages = (backers[at(claim, 0)] ??= new Map())
      for (let place = 1; place < claim.length; place++)
        if (!ages.has(at(claim, place))) ages.set(at(claim, place), age)
    })
    this.known.push(known === undefined ? NONE : this.firstVote.length + known)
    this.firstValue.push(this.firstVote.length)
    for (const ages of backers) {
      this.firstVote.push(this.voter.length)
      for (const [signer, age] of ages) {
        this.voter.push(keyOf(signer))
        this.age.push(age)
      }
    }
  }

  close(keys: number): Votes {
    return {
      keys,
      facts: this.known.length,
      firstValue: this.firstValue.endedBy(this.firstVote.length),
      firstVote: this.firstVote.endedBy(this.voter.length),
      known: this.known.endedBy(),
      voter: this.voter.endedBy(),
      age: this.age.endedBy()
    }
  }
}
