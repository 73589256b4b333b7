/** A host may send any number of calls at once. A few run together, and those on one topic run in the order sent. */
import { hash } from 'node:crypto'

/** Each call holds a connection or two, of the thousand that a node takes from all its clients. */
const LANES = 8

export class Lanes {
  private readonly ends: Promise<unknown>[] = []

  run<Result>(topic: string, act: () => Promise<Result>): Promise<Result> {
    const lane = hash('sha256', topic, 'buffer').readUInt8() % LANES
    const result = (this.ends[lane] ?? Promise.resolve()).then(act)
    this.ends[lane] = result.catch(() => undefined)
    return result
  }
}
