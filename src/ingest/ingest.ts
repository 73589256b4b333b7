/** The way in for every record: decode, verify in parallel, then queue for the commit loop in the order given. */
import type { EpistemeError } from '../errors.js'
import { ERASED } from '../governance/admission.js'
import { LIMITS } from '../limits.js'
import { inBatches, totalBytes } from '../record/bytes.js'
import type { SignedRecord } from '../record/schema.js'
import { decodeRecord, isFlaw } from '../record/wire.js'
import { findRejection } from '../store/local/rejection-log.js'
import type { Transaction } from '../store/transaction.js'
import type { Batch, Checked } from './batch.js'
import { Budget } from './budget.js'
import { CommitLoop, type LoopParts, type Precondition } from './commit-loop.js'
import type { PendingBuffer } from './pending.js'
import type { Admission, Arrival, Intake, Receipt, RejectionCode, Source } from './receipt.js'
import type { Verifier } from './verifier.js'

interface IngestParts extends LoopParts {
  readonly verifier: Verifier
  /** How long a pending record is kept. */
  readonly pendingTtlMs: number
}

/** Small enough to keep the main thread responsive, large enough to make a trip to a worker cheap. */
const CHUNK = { count: 256, bytes: 1024 * 1024 }
const EXPIRY_INTERVAL_MS = 60_000
/** The queue is bounded in bytes. Counting each record as at least this bounds it in records too. */
const LEAST_RECORD_BYTES = Math.floor(LIMITS.queuedBytes / LIMITS.queuedRecords)

const BAD_SIGNATURE = 'The signature is not that of the author. Sign "episteme/1:" and the 32 bytes of the id.'

interface Chunk {
  readonly count: number
  readonly bytes: number
  readonly decode: () => readonly Checked[]
}

const emptyTally = (): Record<Receipt['outcome'], number> => ({ admitted: 0, duplicate: 0, pending: 0, rejected: 0 })

export class Ingest implements Intake {
  /** Receipts since the start, by `via` and outcome. */
  readonly outcomes = { client: emptyTally(), gossip: emptyTally(), sync: emptyTally(), restore: emptyTally() }
  /** Records that are being verified or wait for a flush. */
  queued = 0
  private readonly room = new Budget(LIMITS.queuedBytes)
  private readonly gossip = new Set<Promise<unknown>>()
  private cancelExpiry: () => void

  private constructor(
    private readonly parts: IngestParts,
    private readonly loop: CommitLoop
  ) {
    this.cancelExpiry = parts.clock.after(0, () => this.expire())
  }

  static async start(parts: IngestParts): Promise<Ingest> {
    const loop = new CommitLoop(parts)
    await loop.resume()
    return new Ingest(parts, loop)
  }

  get saturated(): boolean {
    return this.room.exhausted
  }

  get pending(): number {
    return this.loop.pending.size
  }

  get rejudged(): number {
    return this.loop.rejudged
  }

  get failure(): EpistemeError | undefined {
    return this.loop.failure
  }

  unrankedAuthors(): ReturnType<PendingBuffer['unrankedAuthors']> {
    return this.loop.pending.unrankedAuthors()
  }

  isPending(id: string): boolean {
    return this.loop.pending.has(id)
  }

  onAdmitted(listener: (admissions: readonly Admission[]) => void): () => void {
    return this.listen(({ admissions }) => admissions.length > 0 && listener(admissions))
  }

  /** Calls back after each flush, with the records that were new to this node. */
  onArrived(listener: (arrivals: readonly Arrival[]) => void): () => void {
    return this.listen(({ arrivals }) => listener(arrivals))
  }

  /** Calls back whenever writes go on after a recovery or a repair. */
  onResumed(listener: () => void): void {
    this.loop.onResumed = listener
  }

  /** Changes the node's own state, in turn with the writes. Resolves once that is flushed. */
  async change(work: (transaction: Transaction) => void): Promise<void> {
    await this.loop.run(0, ({ transaction }) => (work(transaction), []))
  }

  /** Runs work on the store's files while no write is under way. */
  readonly between = async <T>(work: () => Promise<T>): Promise<T> => {
    let result: T | undefined
    const check = async (): Promise<void> => {
      if (this.failure) throw this.failure
      result = await work()
    }
    await this.loop.run(0, () => [], check)
    return result as T
  }

  /** Leaves the store to a repair. Writes are refused for `reason` until `resume`. */
  suspend(reason: EpistemeError): Promise<void> {
    return this.loop.suspend(reason)
  }

  resume(): Promise<void> {
    return this.loop.resume()
  }

  submit(wires: readonly Uint8Array[], source: Source): Promise<Receipt[]> {
    const chunks = [...inBatches(wires, CHUNK)].map((part) => ({
      count: part.length,
      bytes: totalBytes(part),
      decode: () => part.map(decodeRecord)
    }))
    const receipts = this.process(chunks, source, (batch, items) => items.map((item) => batch.offer(item, source)))
    if (source.via !== 'gossip') return receipts
    this.gossip.add(receipts)
    return receipts.finally(() => this.gossip.delete(receipts))
  }

  gossipJudged(): Promise<unknown> {
    return Promise.allSettled(this.gossip)
  }

  /** As `submit`, for input that is decoded already, as JSON is. */
  submitDecoded(items: readonly Checked[], source: Source): Promise<Receipt[]> {
    const chunks: Chunk[] = []
    for (let at = 0; at < items.length; at += CHUNK.count) chunks.push(chunkOf(items.slice(at, at + CHUNK.count)))
    return this.process(chunks, source, (batch, items) => items.map((item) => batch.offer(item, source)))
  }

  /** A careful write: all of the records in one flush, or none if any would be rejected, overruled or hidden. */
  submitWhole(items: readonly Checked[], source: Source, check?: Precondition): Promise<Receipt[]> {
    return this.process([chunkOf(items)], source, (batch, items) => batch.offerWhole(items, source), check)
  }

  async stop(): Promise<void> {
    this.cancelExpiry()
    await this.loop.stop()
  }

  private listen(listener: (batch: Pick<Batch, 'admissions' | 'arrivals'>) => void): () => void {
    this.loop.listeners.add(listener)
    return () => this.loop.listeners.delete(listener)
  }

  private async process(
    chunks: readonly Chunk[],
    source: Source,
    offer: (batch: Batch, items: readonly Checked[]) => Receipt[],
    check?: Precondition
  ): Promise<Receipt[]> {
    if (this.failure) throw this.failure
    const results: Promise<Receipt[]>[] = []
    let previous: Promise<unknown> = Promise.resolve()
    for (const { count, bytes, decode } of chunks) {
      const cost = Math.max(bytes, count * LEAST_RECORD_BYTES)
      if (results.length > 0) await this.parts.clock.breathe()
      await this.room.borrow(cost)
      this.queued += count
      // Chunks are verified side by side, but each joins the queue after the one before it.
      const ready = Promise.all([this.verify(decode), previous]).then(([items]) => items)
      const result = ready
        .then((items) => this.loop.run(count, (batch) => offer(batch, items), check))
        .finally(() => {
          this.queued -= count
          this.room.repay(cost)
        })
      // A failure is reported below, and must not count as unhandled while later chunks wait for room.
      result.catch(() => undefined)
      results.push(result)
      previous = ready
    }
    const receipts = (await Promise.all(results)).flat().map((receipt) => this.latest(receipt))
    for (const { outcome } of receipts) if (source.via !== 'repair') this.outcomes[source.via][outcome]++
    return receipts
  }

  private async verify(decode: Chunk['decode']): Promise<Checked[]> {
    const items = decode()
    const good = await this.parts.verifier.verify(items.filter((item): item is SignedRecord => !isFlaw(item)))
    let next = 0
    return items.map((item) =>
      isFlaw(item) || good[next++] ? item : { id: item.id, code: 'bad_signature', message: BAD_SIGNATURE }
    )
  }

  /** A record that had to wait may have been judged since, thanks to a later one of the same submission. */
  private latest(receipt: Receipt): Receipt {
    if (receipt.outcome !== 'pending' || this.isPending(receipt.id) || this.failure) return receipt
    const { id, unsettled } = receipt
    if (this.parts.store.has(id)) return { id, outcome: 'admitted' }
    const ledger = this.parts.store.ledger()
    const rejection = ledger.isErased(id) ? ERASED : findRejection(ledger.holding.local, id)
    return rejection
      ? {
          id,
          outcome: 'rejected',
          code: rejection.code as RejectionCode,
          message: rejection.message,
          ...(unsettled && { unsettled })
        }
      : receipt
  }

  private expire(): void {
    const { clock, pendingTtlMs } = this.parts
    this.cancelExpiry = clock.after(Math.min(EXPIRY_INTERVAL_MS, pendingTtlMs), () => this.expire())
    if (this.pending === 0) return
    const sweep = (batch: Batch): Receipt[] => {
      batch.expire(clock.now() - pendingTtlMs)
      return []
    }
    // If the disk refuses, the loop has logged it and the next sweep tries again.
    this.loop.run(0, sweep).catch(() => undefined)
  }
}

function chunkOf(items: readonly Checked[]): Chunk {
  const bytes = items.reduce((sum, item) => sum + (isFlaw(item) ? 0 : item.wire.length), 0)
  return { count: items.length, bytes, decode: () => items }
}
