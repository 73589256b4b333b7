/** Keeps the search index up with the journal, off the write path, in the time that reads and writes leave it. */
import { codeOf, messageOf } from '../errors.js'
import { inSteps, type Runtime } from '../runtime.js'
import { BLOCK_SEQS, searchedUpTo } from '../store/indexes/search/blocks.js'
import { SearchStep } from '../store/indexes/search/search-step.js'
import type { Store } from '../store/store.js'
import type { Ingest } from './ingest.js'

interface IndexerParts extends Runtime {
  readonly store: Store
  readonly ingest: Ingest
}

/** About a millisecond's work. */
const GATHERED_BETWEEN_BREATHS = 128
/** Lets single writes share a step. */
const SETTLE_MS = 1000
const REST_MS = 20
/** A busy node gives it one step in this time, which is about one part in a hundred. */
const BUSY_REST_MS = 20_000
const BUSY_SHARE = 0.3
/** A search waits for a lag of up to this many entries, so that it finds what was just written. */
const AWAITED_LAG = 2 * BLOCK_SEQS
/** After a search that found it further behind, it works without rest for this long. */
const HURRY_MS = 10_000

export class SearchIndexer {
  private stepping: Promise<void> | undefined
  private cancelTimer: (() => void) | undefined
  private readonly unsubscribe: () => void
  private hurryUntil = 0
  private served = 0
  private servingUntil = 0
  private stopped = false

  constructor(private readonly parts: IndexerParts) {
    this.unsubscribe = parts.ingest.onAdmitted(() => this.schedule(SETTLE_MS))
    this.schedule(SETTLE_MS)
  }

  /** Call before a search. It never fails: the search says whether the index is complete. */
  async prepare(): Promise<void> {
    const { store, clock } = this.parts
    const end = store.lastSeq
    try {
      if (end - (await this.progress()) <= AWAITED_LAG)
        while ((await this.progress()) < end && !this.stopped) await this.step()
      else this.hurryUntil = clock.now() + HURRY_MS
    } catch {
      // The background work meets the same failure, and logs it.
    }
    this.schedule(REST_MS)
  }

  async stop(): Promise<void> {
    this.stopped = true
    this.unsubscribe()
    this.cancelTimer?.()
    await this.stepping?.catch(() => undefined)
  }

  /** Also for a store that a repair has just rebuilt. */
  schedule(delayMs = SETTLE_MS, waitedMs = 0): void {
    if (this.cancelTimer || this.stopped) return
    const before = performance.eventLoopUtilization()
    this.cancelTimer = this.parts.clock.after(delayMs, () => {
      const isBusy = performance.eventLoopUtilization(before).utilization > BUSY_SHARE || this.parts.ingest.queued > 0
      void this.work(this.isServing() || isBusy, waitedMs + delayMs)
    })
  }

  /** A peer that catches up asks in bursts, between which the node only seems idle. */
  private isServing(): boolean {
    const [{ served }, now] = [this.parts.store, this.parts.clock.now()]
    if (served !== this.served) [this.served, this.servingUntil] = [served, now + SETTLE_MS]
    return now < this.servingUntil
  }

  private async work(isBusy: boolean, waitedMs: number): Promise<void> {
    const { store, clock, log } = this.parts
    const isHurried = clock.now() < this.hurryUntil
    let next: [delayMs: number, waitedMs?: number] | undefined
    try {
      if (isBusy && !isHurried && waitedMs < BUSY_REST_MS) next = [SETTLE_MS / 4, waitedMs]
      else if ((await this.progress()) < store.lastSeq) {
        await this.step()
        const lag = store.lastSeq - (await this.progress())
        next = [lag === 0 ? SETTLE_MS : isHurried ? 0 : REST_MS]
      }
    } catch (error) {
      // Damage and a full disk are reported where they are met.
      if (!['damaged', 'storage_failed', 'stopped'].includes(codeOf(error) ?? ''))
        log.error({ cause: messageOf(error) }, 'could not extend the search index')
      next = [BUSY_REST_MS]
    }
    this.cancelTimer = undefined
    if (next) this.schedule(...next)
  }

  private progress(): Promise<number> {
    return this.parts.store.read(({ rows }) => searchedUpTo(rows))
  }

  private step(): Promise<void> {
    const { store, ingest, clock } = this.parts
    return (this.stepping ??= store
      .read(async (ledger) => {
        const step = new SearchStep(ledger)
        await inSteps(clock, step.gather(), GATHERED_BETWEEN_BREATHS)
        return step
      })
      .then((step) => ingest.change((transaction) => step.writeTo(transaction)))
      .finally(() => (this.stepping = undefined)))
  }
}
