/** What the tests of sync and of the network share. Nothing here loads libp2p. */
import { expect } from 'vitest'
import { systemClock } from '../../src/runtime.js'
import { arraySet } from '../sync/array-set.js'
import { sign } from './keys.js'

/** So long that no timed round falls within a test. */
export const NEVER_MS = 24 * 60 * 60 * 1000

export const eventually = (read, options = {}) => expect.poll(read, { interval: 10, ...options })

export const claims = (count, author = 'alice', fields = {}) =>
  Array.from({ length: count }, (_, n) => sign(author, 'assert', { object: n, ...fields }))

export const sizeOf = ({ store }) => store.ordered.size

/** A copy of a record with its signature spoiled. */
export function forged(record) {
  const wire = Buffer.from(record.wire)
  wire[wire.length - 40] ^= 1
  return { ...record, wire }
}

/** What a dishonest peer says it holds. It lists every record, and sends those that have a `wire`. */
export function claimedHoldings(records) {
  const byId = new Map(records.map((record) => [record.id, record]))
  return {
    ordered: arraySet(records.map(({ id, body }) => ({ time: body.time, id: Buffer.from(id, 'hex') }))),
    has: (id) => byId.has(id),
    wireOf: (id) => byId.get(id)?.wire
  }
}

/** Runs like the system's clock, and can also `leap` ahead, which fires the timers that fall due. */
export function leapingClock() {
  const timers = new Set()
  let aheadMs = 0
  const now = () => Date.now() + aheadMs
  const arm = (timer) => {
    clearTimeout(timer.handle)
    timer.handle = setTimeout(timer.fire, Math.max(0, timer.dueAt - now()))
  }
  return {
    now,
    breathe: systemClock.breathe,
    after(delayMs, task) {
      const cancel = () => timers.delete(timer) && clearTimeout(timer.handle)
      const timer = { dueAt: now() + delayMs, fire: () => (cancel(), task()) }
      arm(timer)
      timers.add(timer)
      return cancel
    },
    leap(ms) {
      aheadMs += ms
      for (const timer of timers) arm(timer)
    },
    /** How long each timer has yet to run. */
    waits: () => [...timers].map(({ dueAt }) => dueAt - now())
  }
}

export function recordingLog() {
  const lines = []
  const note = (fields, message) => lines.push({ message, ...fields })
  return { lines, debug: note, info: note, warn: note, error: note }
}
