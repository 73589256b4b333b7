/** Admits checked records into one transaction, along with whatever was waiting for them. */
import {
  admit,
  type Admitted,
  describeStranger,
  type IsRanked,
  mayRestOnErasure,
  needsMetBy
} from '../governance/admission.js'
import { rulesOf } from '../governance/kinds.js'
import type { SignedRecord } from '../record/schema.js'
import { decodeTrusted, type Flaw, isFlaw } from '../record/wire.js'
import type { LoggedRejection } from '../store/local/rejection-log.js'
import type { Transaction } from '../store/transaction.js'
import type { PendingBuffer } from './pending.js'
import type { Admission, Arrival, Receipt, Source } from './receipt.js'
import { ineffective, type Objection, tooEarly } from './screen.js'

/** A record with a good signature, or why the input is not one. */
export type Checked = SignedRecord | Flaw

const PENDING_FULL: Objection = {
  code: 'pending_full',
  message: 'The record needs one that this node lacks, and the pending buffer is full. Send what it names first.'
}

const strangersFull = (key: string): Objection => ({
  code: 'pending_full',
  message: `There is no more room for records that wait: ${describeStranger(key)}`
})

const UNSETTLED = { unsettled: true } as const
const NOBODY: readonly string[] = []

/** A record on its way in. */
interface Offer {
  readonly source: Source
  readonly received: number
  readonly renewed?: number
  /** The place that it had in the journal which is being replayed. */
  readonly seq?: number
  /** Whether it has been in the pending buffer. */
  readonly released?: boolean
}

export class Batch {
  readonly admissions: Admission[] = []
  readonly arrivals: Arrival[] = []
  readonly rejections: LoggedRejection[] = []
  private readonly admitted: Admitted

  constructor(
    readonly transaction: Transaction,
    private readonly pending: PendingBuffer,
    private readonly now: number,
    isRanked: IsRanked = transaction.isRanked
  ) {
    this.admitted = { lookup: transaction.lookup, isErased: transaction.isErased, isRanked }
  }

  offer(record: Checked, source: Source): Receipt {
    if (isFlaw(record)) {
      const { id = null, code, message } = record
      this.rejections.push({ id: null, code, message, time: this.now, ...source })
      return { id, outcome: 'rejected', code, message }
    }
    const { transaction, pending } = this
    const { id } = record
    if (transaction.seqOf(id) !== undefined) return { id, outcome: 'duplicate' }
    const early = tooEarly(record.body, this.now)
    if (early) return this.reject(record, source, early)

    const arrival = pending.has(id) ? undefined : { body: record.body, source, seq: transaction.lastSeq + 1 }
    const receipt = this.place(record, { source, received: this.now })
    if (arrival && receipt.outcome !== 'rejected') this.arrivals.push(arrival)
    if (receipt.outcome === 'admitted') this.release(this.freedBy(record))
    return receipt
  }

  /**
   * All of the items or none: they are tried, and taken back if any would be rejected, overruled or hidden.
   * If none, every receipt is that of the first item refused.
   */
  offerWhole(items: readonly Checked[], source: Source): Receipt[] {
    const flawed = items.find(isFlaw)
    const refusal = flawed && this.offer(flawed, source)
    if (refusal) return items.map(() => refusal)

    const records = items as readonly SignedRecord[]
    const marks = [this.admissions, this.arrivals, this.rejections].map((list) => [list, list.length] as const)
    const firstRejection = this.rejections.length
    let receipts: Receipt[] = []
    const refused = this.pending.trial(this.transaction, (fits) => {
      receipts = records.map((record) => this.offer(record, source))
      const rejected = new Map(this.rejections.slice(firstRejection).map((one) => [one.id, one as Objection]))
      const fresh = records.filter((_, at) => receipts[at]?.outcome !== 'duplicate')
      for (const receipt of receipts) if (receipt.outcome === 'rejected') rejected.set(receipt.id, receipt)
      for (const record of fresh) {
        const objection = rejected.get(record.id) ?? ineffective(this.transaction, record)
        if (objection) return { record, objection }
      }
      const waiting = fresh.find(({ id }) => this.pending.has(id))
      return waiting && !fits(source) ? { record: waiting, objection: PENDING_FULL } : undefined
    })
    if (!refused) return receipts
    for (const [list, length] of marks) list.length = length
    const receipt = this.reject(refused.record, source, refused.objection)
    return items.map(() => receipt)
  }

  /** Gives a record of a replayed journal its old place. If what it needs is lost, it waits for that without limit. */
  readmit(record: SignedRecord, seq: number, received: number): Receipt {
    if (this.transaction.seqOf(record.id) !== undefined) return { id: record.id, outcome: 'duplicate' }
    return this.place(record, { source: { via: 'repair' }, received, seq })
  }

  /** Judges pending records again. A work list rather than recursion, since a chain can be as long as the buffer. */
  release(ids: Iterable<string>): void {
    const ready = [...ids]
    for (const id of ready) {
      const waiting = this.pending.take(this.transaction, id)
      // A crash may have left it in the journal and the buffer both.
      if (!waiting || this.transaction.seqOf(id) !== undefined) continue
      const record = decodeTrusted(waiting.wire)
      const { outcome } = this.place(record, { ...waiting, released: true })
      if (outcome === 'admitted') for (const next of this.freedBy(record)) ready.push(next)
    }
  }

  /** Drops pending records that were last sent before a time. */
  expire(before: number): void {
    for (const id of this.pending.sentBefore(before)) {
      const waiting = this.pending.take(this.transaction, id)
      if (!waiting) continue
      const message = waiting.unranked
        ? `It waited too long for its author to be admitted. Publish it again once ${waiting.need} has a rank.`
        : `It waited too long for ${waiting.need}. Publish that record, then this one again.`
      this.reject(decodeTrusted(waiting.wire), waiting.source, { code: 'expired', message })
    }
  }

  /** An erasure ends the wait of the record that it names, too. */
  private freedBy(record: SignedRecord): readonly string[] {
    const { pending, transaction } = this
    if (pending.size === 0) return NOBODY
    const needs = needsMetBy(record, transaction.lookup)
    return [...needs.filter((id) => pending.has(id)), ...needs.flatMap((need) => [...pending.waitingFor(need)])]
  }

  /** The one place where admission is asked, and its verdict carried out. */
  private place(record: SignedRecord, { source, received, renewed, seq, released = false }: Offer): Receipt {
    const { transaction, pending } = this
    const { id, wire } = record
    const { charter } = transaction.law
    const verdict = admit(charter, record, this.admitted)
    const mark =
      verdict.outcome !== 'admitted' &&
      'peer' in source &&
      mayRestOnErasure(charter, record, this.admitted) &&
      UNSETTLED
    if (verdict.outcome === 'rejected') return { ...this.reject(record, source, verdict), ...mark }
    if (verdict.outcome === 'admitted') {
      this.admissions.push({ record, seq: transaction.append(record, received, seq).seq, source, released })
    } else {
      const { need, unranked } = verdict
      const waiting = { id, need, unranked, received, renewed, source, wire }
      if (released || seq !== undefined) pending.keep(transaction, waiting)
      else if (!pending.add(transaction, waiting))
        return this.reject(record, source, unranked ? strangersFull(need) : PENDING_FULL)
      return { id, outcome: 'pending', ...(unranked && { unranked }), ...mark }
    }
    return { id, outcome: verdict.outcome }
  }

  private reject({ id, body }: SignedRecord, source: Source, { code, message }: Objection): Receipt {
    // A peer whose clock runs ahead has done nothing wrong, and its records would crowd out the log.
    const isEarlyPeer = code === 'too_early' && 'peer' in source
    const { law, lookup, isErased } = this.transaction
    // Of an erased record not even the author is written down.
    if (!isEarlyPeer && !isErased(id)) {
      const { kind, author } = body
      const { parent, reads } = rulesOf(kind)
      const about = law.charter.mayErase && { reads: [parent(body), reads?.(body, lookup)].flatMap((id) => id ?? []) }
      this.rejections.push({ id, kind, author, code, message, time: this.now, ...source, ...about })
    }
    return { id, outcome: 'rejected', code, message }
  }
}
