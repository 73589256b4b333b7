/** The one writer. Whatever queued up during a flush goes into the next, so many writers share each one. */
import { EpistemeError, messageOf } from '../errors.js'
import type { Charter } from '../governance/charter.js'
import { LIMITS } from '../limits.js'
import type { Clock, Logger } from '../runtime.js'
import { lastRejectionNumber, logRejection } from '../store/rejection-log.js'
import type { Store } from '../store/store.js'
import type { Transaction } from '../store/transaction.js'
import { Batch } from './batch.js'
import { PendingBuffer } from './pending.js'
import type { Admission, Receipt } from './receipt.js'
import { rejudge } from './rejudge.js'

export interface LoopParts {
  readonly charter: Charter
  readonly store: Store
  readonly clock: Clock
  readonly log: Logger
}

interface Job {
  readonly records: number
  readonly stage: (batch: Batch) => Receipt[]
  readonly resolve: (receipts: Receipt[]) => void
  readonly reject: (error: Error) => void
}

const STAGED_BETWEEN_BREATHS = 256
const RECOVERY_DELAY_MS = 1000

export class CommitLoop {
  /** Why writes are being refused, while they are. */
  failure: EpistemeError | undefined
  /** How many earlier records have been judged again since the start. */
  rejudged = 0
  readonly listeners = new Set<(admissions: readonly Admission[]) => void>()
  private readonly queue: Job[] = []
  private running: Promise<void> | undefined
  private recovering: Promise<void> | undefined
  private cancelRecovery: (() => void) | undefined
  private stopped = false

  private constructor(
    private readonly parts: LoopParts,
    public pending: PendingBuffer,
    private lastRejection: number
  ) {}

  static async start(parts: LoopParts): Promise<CommitLoop> {
    const { database } = parts.store
    return new CommitLoop(parts, await PendingBuffer.load(database), await lastRejectionNumber(database))
  }

  /** Runs `stage` in a coming batch, and resolves once that batch is flushed. */
  run(records: number, stage: Job['stage']): Promise<Receipt[]> {
    if (this.stopped)
      return Promise.reject(new EpistemeError('stopped', 'The node is stopping. Send this again later.'))
    return new Promise((resolve, reject) => {
      this.queue.push({ records, stage, resolve, reject })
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
      let records = 0
      const beyond = this.queue.findIndex((job, index) => (records += job.records) > LIMITS.commitRecords && index > 0)
      const jobs = this.queue.splice(0, beyond < 0 ? this.queue.length : beyond)
      await this.commit(jobs).catch((error: unknown) => {
        const failure = this.failure ?? this.fail(error)
        for (const job of jobs) job.reject(failure)
      })
    }
    this.running = undefined
  }

  private async commit(jobs: readonly Job[]): Promise<void> {
    if (this.failure) throw this.failure
    const { charter, store, clock } = this.parts
    const transaction = store.begin()
    const batch = new Batch(charter, transaction, this.pending, Math.floor(clock.now()))
    const receipts: Receipt[][] = []
    let sinceBreath = 0
    for (const job of jobs) {
      receipts.push(job.stage(batch))
      sinceBreath += job.records
      if (sinceBreath < STAGED_BETWEEN_BREATHS) continue
      sinceBreath = 0
      await clock.breathe()
    }
    for (const rejection of batch.rejections) logRejection(transaction, ++this.lastRejection, rejection)
    this.rejudged += await rejudge(charter, transaction, clock)
    await store.commit(transaction)
    jobs.forEach((job, index) => job.resolve(receipts[index] ?? []))
    this.announce(batch, transaction)
  }

  private announce({ admissions, rejections }: Batch, transaction: Transaction): void {
    const { log, charter } = this.parts
    const [first] = rejections
    if (first)
      log.info({ count: rejections.length, code: first.code, via: first.via, peer: first.peer }, 'records rejected')
    for (const { record, seq } of admissions) {
      const { id, body } = record
      if (body.kind === 'supersede' && charter.stewards.has(body.author) && transaction.standing(seq).override) {
        log.info({ id, steward: body.author, target: body.target }, 'steward override')
      }
    }
    if (admissions.length === 0) return
    for (const listener of this.listeners) {
      try {
        listener(admissions)
      } catch (error) {
        log.error({ cause: messageOf(error) }, 'a listener for admitted records failed')
      }
    }
  }

  private fail(cause: unknown): EpistemeError {
    const message = `The node can't store records now (${messageOf(cause)}). Check its disk, then send them again.`
    this.failure = new EpistemeError('storage_failed', message, { cause })
    this.parts.log.error({ cause: messageOf(cause) }, 'storage failed; refusing writes until it recovers')
    this.scheduleRecovery()
    return this.failure
  }

  private scheduleRecovery(): void {
    if (this.stopped) return
    this.cancelRecovery = this.parts.clock.after(RECOVERY_DELAY_MS, () => {
      this.recovering = this.recover().catch(() => this.scheduleRecovery())
    })
  }

  private async recover(): Promise<void> {
    const { store, log } = this.parts
    await store.recover()
    this.pending = await PendingBuffer.load(store.database)
    this.lastRejection = await lastRejectionNumber(store.database)
    this.failure = undefined
    log.info({}, 'storage recovered')
  }
}
