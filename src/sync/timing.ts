import type { Clock, Random } from '../runtime.js'

/** Within a quarter of `delayMs` either way, so that nodes that started together drift apart. */
export function jittered(delayMs: number, random: Random): number {
  return Math.round(delayMs * (0.75 + random() / 2))
}

/** `firstMs` after one failure, doubling with each further one up to `mostMs`. */
export function backoffMs(failures: number, firstMs: number, mostMs: number): number {
  return Math.min(mostMs, firstMs * 2 ** (failures - 1))
}

/** Asked each time that a wait runs out: does traffic on the link account for the `waitedMs` so far? */
export type Excuse = (waitedMs: number) => boolean

/** Like `clock.after`, but waits `delayMs` again for as long as there is an excuse. */
export function afterSilence(clock: Clock, delayMs: number, excuse: Excuse | undefined, task: () => void): () => void {
  let waitedMs = 0
  const expire = (): void => {
    waitedMs += delayMs
    if (excuse?.(waitedMs)) cancel = clock.after(delayMs, expire)
    else task()
  }
  let cancel = clock.after(delayMs, expire)
  return () => cancel()
}

/** A timer that holds one task: the soonest asked for. */
export class Alarm {
  private set: { dueAt: number; cancel: () => void } | undefined

  constructor(
    private readonly clock: Clock,
    private readonly task: () => void
  ) {}

  ringWithin(delayMs: number): void {
    const dueAt = this.clock.now() + delayMs
    if (this.set && this.set.dueAt <= dueAt) return
    this.clear()
    const cancel = this.clock.after(delayMs, () => {
      this.set = undefined
      this.task()
    })
    this.set = { dueAt, cancel }
  }

  clear(): void {
    this.set?.cancel()
    this.set = undefined
  }
}

/** Runs a task at once if it can, but never within `gapMs` of the end of its last run. No request is lost. */
export class Throttle {
  private wanted = false
  private busy = false
  private stopped = false
  private readonly pause: Alarm

  constructor(
    clock: Clock,
    private readonly gapMs: number,
    private readonly task: () => Promise<void>
  ) {
    this.pause = new Alarm(clock, () => {
      this.busy = false
      if (this.wanted) this.request()
    })
  }

  request(): void {
    this.wanted = this.busy
    if (this.busy || this.stopped) return
    this.busy = true
    void this.task().finally(() => {
      if (!this.stopped) this.pause.ringWithin(this.gapMs)
    })
  }

  stop(): void {
    this.stopped = true
    this.pause.clear()
  }
}
