/** What the core takes from the outside world. The simulator passes in its own of each. */

export interface Clock {
  now(): number
  /** Runs `task` once after a delay, and returns a function that cancels it. */
  after(delayMs: number, task: () => void): () => void
  /** Lets other work run. Long loops call it so that queries and pings are answered meanwhile. */
  breathe(): Promise<void>
}

/** Runs work that yields after each small step, and lets other work run after every so many. */
export async function inSteps(clock: Clock, steps: Iterable<unknown>, betweenBreaths: number): Promise<void> {
  for (let left = betweenBreaths, walk = steps[Symbol.iterator](); !walk.next().done;) {
    if (--left > 0) continue
    left = betweenBreaths
    await clock.breathe()
  }
}

/** A number from 0 up to, but not including, 1. */
export type Random = () => number

type Log = (fields: object, message: string) => void

/** Fields may hold ids, keys and counts, never a record's content: it may be quarantined later. */
export interface Logger {
  debug: Log
  info: Log
  warn: Log
  error: Log
}

export interface Runtime {
  readonly clock: Clock
  readonly log: Logger
}

export const systemClock: Clock = {
  now: () => Date.now(),
  after(delayMs, task) {
    const timer = setTimeout(task, delayMs)
    return () => clearTimeout(timer)
  },
  breathe: () => new Promise((resolve) => setImmediate(resolve))
}

const ignore: Log = () => undefined

export const silentLogger: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore }
