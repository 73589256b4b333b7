/** The one writer. Whatever queued up during a flush goes into the next, so many writers share each one. */
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import type { Charter } from '../governance/charter.js'
import { LIMITS } from '../limits.js'
import type { Runtime } from '../runtime.js'
import { lastRejectionNumber, logRejection } from '../store/local/rejection-log.js'
import type { Store } from '../store/store.js'
import { Batch } from './batch.js'
import { PendingBuffer } from './pending.js'
import type { Receipt } from './receipt.js'
import { rejudge } from './rejudge.js'
import { catchUp } from './replay.js'

export interface LoopParts extends Runtime {
  readonly charter: Charter
  readonly store: Store
  /** Throws while the disk is too full to open the store again. Trying that would take reads down as well. */
  readonly demandRoom: () => void
}

/** Throws to refuse a write. It reads the store as every earlier write has left it, and no write comes in between. */
export type Precondition = () => Promise<void>

interface Job {
  readonly records: number
  readonly stage: (batch: Batch) => Receipt[]
  readonly check?: Precondition
  readonly resolve: (receipts: Receipt[]) => void
  readonly reject: (error: Error) => void
}

const STAGED_BETWEEN_BREATHS = 256
const RECOVERY_DELAY_MS = 1000

function overridesIn({ admissions, transaction }: Batch): object[] {
  const { stewards } = transaction.law.charter
  return admissions.flatMap(({ record: { id, body }, seq }) =>
    body.kind === 'supersede' && stewards.has(body.author) && transaction.standing(seq).override
      ? [{ id, steward: body.author, target: body.target }]
      : []
  )
}

function markLockedOut(receipts: Receipt[], ids: ReadonlySet<string>): Receipt[] {
  if (ids.size === 0) return receipts
  return receipts.map((one) => (one.outcome === 'admitted' && ids.has(one.id) ? { ...one, locked_out: true } : one))
}

export class CommitLoop {
  /** Why writes are being refused, while they are. */
  failure: EpistemeError | undefined
  /** How many earlier records have been judged again since the start. */
  rejudged = 0
  readonly listeners = new Set<(batch: Pick<Batch, 'admissions' | 'arrivals'>) => void>()
  onResumed: (() => void) | undefined
  pending = new PendingBuffer()
  private lastRejection = 0
  private readonly queue: Job[] = []
  private running: Promise<void> | undefined
  private recovering: Promise<void> | undefined
  private cancelRecovery: (() => void) | undefined
  private stopped = false

  constructor(private readonly parts: LoopParts) {}

  /** Takes up the store as it now stands on disk: at the start, and after a recovery or a repair. */
  async resume(): Promise<void> {
    const { store } = this.parts
    const ledger = store.ledger()
    const { local } = ledger.holding
    this.pending = PendingBuffer.load(local)
    this.lastRejection = lastRejectionNumber(local)
    this.failure = undefined
    // A crash between the journal's flush and the local log's leaves records waiting for one that is here.
    const ranked = ledger.law.charter.writers === 'ranked'
    const overdue = this.pending.overdue(
      (need) => store.has(need) || (ranked && ledger.isRanked(need)),
      ledger.isErased
    )
    // If the disk refuses, the recovery comes back here.
    if (overdue.length > 0) await this.run(0, (batch) => (batch.release(overdue), [])).catch(() => undefined)
    this.onResumed?.()
  }

  /** Refuses writes until `resume`, and waits for the one under way. */
  async suspend(reason: EpistemeError): Promise<void> {
    this.cancelRecovery?.()
    await this.recovering
    this.cancelRecovery?.()
    this.failure = reason
    await this.running
  }

  /** Runs `stage` in a coming batch, and resolves once that batch is flushed. */
  run(records: number, stage: Job['stage'], check?: Precondition): Promise<Receipt[]> {
    if (this.stopped)
      return Promise.reject(new EpistemeError('stopped', 'The node is stopping. Send this again later.'))
    return new Promise((resolve, reject) => {
      this.queue.push({ records, stage, check, resolve, reject })
      this.running ??= this.drain()
    })
  }

  /** Finishes what is queued and takes no more. */
  async stop(): Promise<void> {
    this.stopped = true
    this.cancelRecovery?.()
    await Promise.all([this.running, this.recovering])
  }

  private async drain(): Promise<void> {
    while (this.queue.length > 0) {
      try {
        if (this.queue[0]?.check) await this.queue[0].check()
      } catch (error) {
        this.queue.shift()?.reject(error as Error)
        continue
      }
      let records = 0
      // A job with a precondition must be the first of its commit.
      const beyond = this.queue.findIndex(
        (job, index) => ((records += job.records) > LIMITS.commitRecords || job.check) && index > 0
      )
      const jobs = this.queue.splice(0, beyond < 0 ? this.queue.length : beyond)
      await this.commit(jobs).catch((error: unknown) => {
        // Damage is the store's to report, and is mended by a repair rather than a recovery.
        const failure = (this.failure ??= codeOf(error) === 'damaged' ? (error as EpistemeError) : this.fail(error))
        for (const job of jobs) job.reject(failure)
      })
    }
    this.running = undefined
  }

  private async commit(jobs: readonly Job[]): Promise<void> {
    if (this.failure) throw this.failure
    const { store, clock } = this.parts
    const transaction = store.begin()
    const batch = new Batch(transaction, this.pending, Math.floor(clock.now()))
    const receipts: Receipt[][] = []
    let sinceBreath = 0
    for (const job of jobs) {
      receipts.push(job.stage(batch))
      sinceBreath += job.records
      if (sinceBreath < STAGED_BETWEEN_BREATHS) continue
      sinceBreath = 0
      await clock.breathe()
    }
    for (const rejection of batch.rejections) logRejection(transaction.local, ++this.lastRejection, rejection)
    this.rejudged += await rejudge(transaction, clock)
    const overrides = overridesIn(batch)
    await store.commit(transaction)
    jobs.forEach((job, index) => job.resolve(markLockedOut(receipts[index] ?? [], transaction.lockedOut)))
    for (const override of overrides) this.parts.log.info(override, 'steward override')
    this.announce(batch)
  }

  private announce(batch: Batch): void {
    const { log } = this.parts
    const { rejections } = batch
    const [first] = rejections
    if (first)
      log.info({ count: rejections.length, code: first.code, via: first.via, peer: first.peer }, 'records rejected')
    for (const listener of this.listeners) {
      try {
        listener(batch)
      } catch (error) {
        log.error({ cause: messageOf(error) }, 'a listener for admitted records failed')
      }
    }
  }

  private fail(cause: unknown): EpistemeError {
    const message = `The node can't store records now (${messageOf(cause)}). Check its disk, then send them again.`
    this.parts.log.error({ cause: messageOf(cause) }, 'storage failed; refusing writes until it recovers')
    this.scheduleRecovery()
    return new EpistemeError('storage_failed', message, { cause })
  }

  private scheduleRecovery(): void {
    if (this.stopped) return
    this.cancelRecovery = this.parts.clock.after(RECOVERY_DELAY_MS, () => {
      this.recovering = this.recover().catch(() => this.scheduleRecovery())
    })
  }

  private async recover(): Promise<void> {
    const { store, clock, log, demandRoom } = this.parts
    demandRoom()
    await store.reopen()
    await catchUp(store, clock)
    await this.resume()
    log.info({}, 'storage recovered')
  }
}
