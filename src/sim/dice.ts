import { hash } from 'node:crypto'
import type { Random } from '../runtime.js'

/** Seeded randomness (the sfc32 generator). Each part of a run forks its own, so that a change to one moves no other. */
export class Dice {
  private readonly state: Uint32Array

  constructor(private readonly seed: string | number) {
    const digest = hash('sha256', String(seed), 'buffer')
    this.state = Uint32Array.from([0, 4, 8, 12], (offset) => digest.readUInt32LE(offset))
  }

  fork(label: string | number): Dice {
    return new Dice(`${this.seed}/${label}`)
  }

  readonly random: Random = () => {
    const { state } = this
    const [a, b, c, counter] = [state[0] ?? 0, state[1] ?? 0, state[2] ?? 0, state[3] ?? 0]
    const result = (a + b + counter) >>> 0
    state[0] = b ^ (b >>> 9)
    state[1] = c + (c << 3)
    state[2] = ((c << 21) | (c >>> 11)) + result
    state[3] = counter + 1
    return result / 2 ** 32
  }

  chance(probability: number): boolean {
    return this.random() < probability
  }

  /** A whole number from `least` to `most`, both included. */
  between(least: number, most: number): number {
    return least + Math.floor(this.random() * (most - least + 1))
  }

  pick<T>(items: readonly T[]): T {
    if (items.length === 0) throw new Error('There is nothing to pick from.')
    return items[this.between(0, items.length - 1)] as T
  }

  /** One of the items, or `undefined` if there are none. */
  pickIfAny<T>(items: readonly T[]): T | undefined {
    return items[this.between(0, items.length - 1)]
  }

  weighted<Key extends string>(weights: Readonly<Partial<Record<Key, number>>>): Key {
    const entries = Object.entries(weights) as [Key, number][]
    let rest = this.random() * entries.reduce((sum, [, weight]) => sum + weight, 0)
    return (entries.find(([, weight]) => (rest -= weight) < 0) ?? this.pick(entries))[0]
  }

  shuffled<T>(items: readonly T[]): T[] {
    const keyed = items.map((item) => ({ item, order: this.random() }))
    return keyed.sort((a, b) => a.order - b.order).map(({ item }) => item)
  }

  bytes(count: number): Buffer {
    return Buffer.from(Array.from({ length: count }, () => this.between(0, 255)))
  }
}
