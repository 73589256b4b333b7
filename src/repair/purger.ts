/** Rids the data folder of every byte of erased records, in the background. A start takes up what a crash left. */
import type { PurgeReport } from '../contract/replies.js'
import { messageOf } from '../errors.js'
import type { Ingest } from '../ingest/ingest.js'
import { isErasable } from '../record/schema.js'
import type { Runtime } from '../runtime.js'
import type { Volume } from '../store/disk/volume.js'
import { PURGED_NOTE } from '../store/indexes/erasures.js'
import { answersQuoting, eraseAnswer } from '../store/local/kept-answers.js'
import { forgetRejection, rejectionsOver } from '../store/local/rejection-log.js'
import type { Store } from '../store/store.js'

/** Erasures in a row share a purge: it waits for a lull, but not for ever. */
const LULL_MS = 1000
const LONGEST_WAIT_MS = 15_000
const RETRY_MS = 10_000
const READ_BETWEEN_BREATHS = 512

interface PurgerParts extends Runtime {
  readonly store: Store
  readonly ingest: Ingest
  readonly volume: Volume
}

const WAITING = { part: 'waiting', done: 0 } as const

export class Purger {
  /** Since the start. */
  purges = 0
  private step: Omit<PurgeReport, 'problem'> = WAITING
  private problem: string | null = null
  private running: Promise<void> | undefined
  private waitingSince: number | undefined
  private cancelTimer: (() => void) | undefined
  private stopped = false

  constructor(private readonly parts: PurgerParts) {
    parts.ingest.onAdmitted((admissions) => {
      if (admissions.some(({ record }) => record.body.kind === 'erase')) this.schedule()
    })
    // A write that failed may still have reached the journal, and is found there when the store is opened again.
    parts.ingest.onResumed(() => this.schedule())
    this.schedule()
  }

  /** How many erased records may still have bytes on this disk. */
  get purging(): number {
    return new Set(this.parts.store.erasures.unpurged.map(({ target }) => target)).size
  }

  get report(): PurgeReport | null {
    return this.parts.store.erasures.unpurged.length > 0 ? { ...this.step, problem: this.problem } : null
  }

  private schedule(delayMs = LULL_MS): void {
    const { store, clock } = this.parts
    if (this.stopped || this.running || store.erasures.unpurged.length === 0) return
    this.waitingSince ??= clock.now()
    this.cancelTimer?.()
    const leftMs = Math.max(0, this.waitingSince + LONGEST_WAIT_MS - clock.now())
    // A failure is logged, and tried again.
    this.cancelTimer = clock.after(Math.min(delayMs, leftMs), () => void this.run().catch(() => undefined))
  }

  /** Purges without waiting for a lull, until nothing is left. */
  async now(): Promise<void> {
    while (this.parts.store.erasures.unpurged.length > 0 && !this.stopped) await this.run()
  }

  async stop(): Promise<void> {
    this.stopped = true
    this.cancelTimer?.()
    await this.running?.catch(() => undefined)
  }

  private run(): Promise<void> {
    this.cancelTimer?.()
    this.waitingSince = undefined
    return (this.running ??= this.purge()
      .catch((error: unknown) => {
        this.problem = messageOf(error)
        this.parts.log.error({ cause: this.problem }, 'the purge failed, and will be tried again')
        throw error
      })
      .finally(() => {
        ;[this.running, this.step] = [undefined, WAITING]
        this.schedule(this.problem ? RETRY_MS : LULL_MS)
      }))
  }

  private async purge(): Promise<void> {
    const { store, ingest, volume, log } = this.parts
    const erasures = [...store.erasures.unpurged]
    // A repair may have lost them since the purge was scheduled.
    if (erasures.length === 0) return
    const { holding } = store.ledger()
    const ids = new Set(erasures.map(({ target }) => target))
    const removed = erasures.flatMap((erasure) => erasure.removed ?? [])
    ;[this.step, this.problem] = [{ part: 'local', done: 0 }, null]

    const rejections = await this.gather(rejectionsOver(holding.local, ids))
    const answers = await this.gather(answersQuoting(holding.local, ids))
    await ingest.change(({ local }) => {
      for (const number of rejections) forgetRejection(local, number)
      for (const name of answers) eraseAnswer(local, name)
    })
    for await (const step of store.purge(removed, ingest.between)) {
      if (this.stopped) return
      this.step = step
    }
    this.step = { part: 'set_aside', done: 0 }
    await volume.purgeSetAside((record) => ids.has(record.id) && isErasable(record))
    // A repair may have set more aside meanwhile, and then all is done again.
    await ingest.change((transaction) => {
      if (transaction.holding === holding) transaction.setNote(PURGED_NOTE, erasures.at(-1)?.seq)
    })
    this.purges++
    log.info({ records: ids.size }, 'erased records purged')
  }

  private async gather<T>(steps: Iterable<T | undefined>): Promise<T[]> {
    const found: T[] = []
    let read = 0
    for (const item of steps) {
      if (item !== undefined) found.push(item)
      if (++read % READ_BETWEEN_BREATHS === 0) await this.parts.clock.breathe()
    }
    return found
  }
}
