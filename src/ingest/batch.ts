/** Admits checked records into one transaction, along with whatever was waiting for them. */
import { admit } from '../governance/admission.js'
import type { Charter } from '../governance/charter.js'
import type { SignedRecord } from '../record/schema.js'
import { decodeTrusted, type Flaw, isFlaw } from '../record/wire.js'
import type { Rejection } from '../store/rejection-log.js'
import type { Transaction } from '../store/transaction.js'
import type { PendingBuffer } from './pending.js'
import type { Admission, Receipt, Source } from './receipt.js'
import { type Objection, screen, tooEarly } from './screen.js'

/** A record with a good signature, or why the input is not one. */
export type Checked = SignedRecord | Flaw

const PENDING_FULL: Objection = {
  code: 'pending_full',
  message: 'The record needs one that this node lacks, and the pending buffer is full. Send what it names first.'
}

export class Batch {
  readonly admissions: Admission[] = []
  readonly rejections: Rejection[] = []
  private readonly lookup = (id: string) => this.transaction.find(id)?.body

  constructor(
    private readonly charter: Charter,
    private readonly transaction: Transaction,
    private readonly pending: PendingBuffer,
    private readonly now: number
  ) {}

  offer(record: Checked, source: Source): Receipt {
    if (isFlaw(record)) {
      const { id = null, code, message } = record
      this.rejections.push({ id: null, code, message, time: this.now, ...source })
      return { id, outcome: 'rejected', code, message }
    }
    const { id, wire } = record
    if (this.transaction.seqOf(id) !== undefined) return { id, outcome: 'duplicate' }
    const early = tooEarly(record.body, this.now)
    if (early) return this.reject(record, source, early)

    const verdict = admit(this.charter, record, this.lookup)
    if (verdict.outcome === 'rejected') return this.reject(record, source, verdict)
    if (verdict.outcome === 'admitted') {
      this.append(record, source, this.now, false)
      this.releaseWaitersOf(id)
    } else if (!this.pending.add(this.transaction, { id, need: verdict.need, received: this.now, source, wire })) {
      return this.reject(record, source, PENDING_FULL)
    }
    return { id, outcome: verdict.outcome }
  }

  /** All of the items or none. If none, every receipt is that of the first item refused. */
  offerWhole(items: readonly Checked[], source: Source): Receipt[] {
    const flawed = items.find(isFlaw)
    const found = flawed ? undefined : screen(this.charter, this.transaction, items as SignedRecord[], this.now)
    const refusal = flawed ? this.offer(flawed, source) : found && this.reject(found.record, source, found.objection)
    return items.map((item) => refusal ?? this.offer(item, source))
  }

  /** Drops pending records that were received before a time. */
  expire(before: number): void {
    for (const id of this.pending.receivedBefore(before)) {
      const waiting = this.pending.take(this.transaction, id)
      if (!waiting) continue
      const message = `It waited too long for ${waiting.need}. Publish that record, then this one again.`
      this.reject(decodeTrusted(waiting.wire), waiting.source, { code: 'expired', message })
    }
  }

  private append(record: SignedRecord, source: Source, received: number, released: boolean): void {
    const { seq } = this.transaction.append(record, received)
    this.admissions.push({ record, seq, source, released })
  }

  /** A work list rather than recursion, since a chain of waiters can be as long as the buffer. */
  private releaseWaitersOf(admitted: string): void {
    const ready = [...this.pending.waitingFor(admitted)]
    for (const id of ready) {
      const waiting = this.pending.take(this.transaction, id)
      if (!waiting) continue
      const record = decodeTrusted(waiting.wire)
      const verdict = admit(this.charter, record, this.lookup)
      if (verdict.outcome === 'pending') this.pending.keep(this.transaction, { ...waiting, need: verdict.need })
      else if (verdict.outcome === 'rejected') this.reject(record, waiting.source, verdict)
      else {
        this.append(record, waiting.source, waiting.received, true)
        for (const next of this.pending.waitingFor(id)) ready.push(next)
      }
    }
  }

  private reject({ id, body }: SignedRecord, source: Source, { code, message }: Objection): Receipt {
    // A peer whose clock runs ahead has done nothing wrong, and its records would crowd out the log.
    if (code !== 'too_early' || !('peer' in source)) {
      this.rejections.push({ id, kind: body.kind, author: body.author, code, message, time: this.now, ...source })
    }
    return { id, outcome: 'rejected', code, message }
  }
}
