/** Reads the whole store in the background, to find the damage that no read has met. */
import { codeOf, messageOf } from '../errors.js'
import type { Runtime } from '../runtime.js'
import type { Store } from '../store/store.js'

/** A step takes a millisecond or a few, so the scrub has about a twentieth of the main thread. */
const REST_MS = 25
/** A small store is done before the first rest. */
const STEPS_WITHOUT_REST = 32
/** A timer holds no more. */
const LONGEST_DELAY_MS = 2 ** 31 - 1

interface ScrubParts extends Runtime {
  readonly store: Store
  readonly intervalMs: number
}

export class Scrubber {
  /** When a scrub last ran to its end and found nothing. */
  lastClean: number | null = null
  private running: Promise<void> | undefined
  private hurried = false
  private paused = true
  private cancelTimer: (() => void) | undefined
  private wake: (() => void) | undefined

  constructor(private readonly parts: ScrubParts) {}

  /** Scrubs after `delayMs`, and from then on at every interval. */
  start(delayMs: number): void {
    this.paused = false
    this.schedule(delayMs)
  }

  /** Resolves once the store is left alone. */
  async pause(): Promise<void> {
    this.paused = true
    this.cancelTimer?.()
    this.wake?.()
    await this.running?.catch(() => undefined)
  }

  /** A whole scrub that begins after this call, without rests. Damage goes to the store's alarm, and ends it. */
  async now(): Promise<void> {
    this.hurried = true
    this.wake?.()
    await this.running?.catch(() => undefined)
    this.hurried = true
    if (!this.paused) await this.run()
  }

  private schedule(delayMs: number): void {
    this.cancelTimer?.()
    if (delayMs === Infinity) return
    const stepMs = Math.min(delayMs, LONGEST_DELAY_MS)
    this.cancelTimer = this.parts.clock.after(stepMs, () => {
      if (delayMs > stepMs) return this.schedule(delayMs - stepMs)
      this.run().catch((error: unknown) => this.parts.log.warn({ cause: messageOf(error) }, 'a scrub broke off'))
    })
  }

  private run(): Promise<void> {
    return (this.running ??= this.scrub().finally(() => {
      this.running = undefined
      this.hurried = false
      if (!this.paused) this.schedule(this.parts.intervalMs)
    }))
  }

  private async scrub(): Promise<void> {
    const { store, clock, log } = this.parts
    const scrub = store.scrub()
    try {
      for (let steps = 1; !(await scrub.next()).done; steps++) {
        await (this.hurried || steps <= STEPS_WITHOUT_REST ? clock.breathe() : this.rest())
        if (this.paused) return void (await scrub.return(undefined))
      }
    } catch (error) {
      if (codeOf(error) === 'damaged') return
      throw error
    }
    this.lastClean = Math.floor(clock.now())
    log.debug({ records: store.size }, 'scrub found nothing')
  }

  private rest(): Promise<void> {
    return new Promise((resolve) => {
      const cancel = this.parts.clock.after(REST_MS, resolve)
      this.wake = () => (cancel(), resolve())
    })
  }
}
