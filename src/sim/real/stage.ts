/** What all the parts of one run on real processes share. */
import { setMaxListeners } from 'node:events'
import { setTimeout as delay } from 'node:timers/promises'
import type { SignedRecord } from '../../record/schema.js'
import { Checks } from '../checks.js'
import { Measures } from '../measures.js'
import type { Plan } from '../plan.js'
import type { Scratch } from './scratch.js'

export class Stage {
  readonly measures = new Measures()
  readonly checks: Checks
  /** The records that flood detectors have signed so far. */
  readonly issued: SignedRecord[] = []
  /** Those, and every record that a client is to send. */
  readonly genuine = new Map<string, SignedRecord>()
  private readonly ending = new AbortController()
  private beganAtMs: number | undefined

  constructor(
    readonly plan: Plan,
    readonly scratch: Scratch,
    private readonly onTrace?: (line: string) => void
  ) {
    this.checks = new Checks(plan)
    for (const record of plan.writes.flatMap(({ records }) => records)) this.genuine.set(record.id, record)
    // Every sleeper listens.
    setMaxListeners(Infinity, this.ending.signal)
  }

  /** The plan's time, which stands at 0 until the cluster is up. */
  get nowMs(): number {
    return this.beganAtMs === undefined ? 0 : Math.round(performance.now() - this.beganAtMs)
  }

  begin(): void {
    this.beganAtMs = performance.now()
  }

  /** Every sleep throws from now on, which unwinds whatever is still under way. */
  end(cause?: unknown): void {
    this.ending.abort(cause)
  }

  async sleep(delayMs: number): Promise<void> {
    const { signal } = this.ending
    await delay(Math.max(0, delayMs), undefined, { signal }).catch(() => signal.throwIfAborted())
  }

  sleepUntil(atMs: number): Promise<void> {
    return this.sleep(atMs - this.nowMs)
  }

  /** Lets `work` run in the background. If it throws, the run ends with that error. */
  spawn(work: Promise<unknown>): void {
    work.catch((error: unknown) => this.end(error))
  }

  trace(node: number, event: string): void {
    this.onTrace?.(`${this.nowMs} ${node} ${event}\n`)
  }
}
