/** What goes into the ingest loop, and what comes out. */
import type { Body, SignedRecord } from '../record/schema.js'
import type { Source } from '../store/local/waiting-room.js'

export type { Source }

export type RejectionCode =
  | 'malformed'
  | 'too_large'
  | 'bad_signature'
  | 'wrong_cluster'
  | 'not_allowed'
  | 'bad_reference'
  | 'irreversible'
  | 'too_early'
  | 'pending_full'
  | 'expired'
  | 'overruled'
  | 'quarantined'
  | 'locked'
  | 'erased'

export type Receipt =
  | {
      readonly id: string
      readonly outcome: 'admitted' | 'duplicate' | 'pending'
      /** It is stored, and fails a lock. */
      readonly locked_out?: true
      /** It waits for a `trust` ruling on its author. */
      readonly unranked?: true
      readonly unsettled?: Unsettled
    }
  | {
      readonly id: string | null
      readonly outcome: 'rejected'
      readonly code: RejectionCode
      readonly message: string
      readonly unsettled?: Unsettled
    }

/** Of a peer's record: the peer may have admitted it by an erasure that has yet to reach this node. */
type Unsettled = true

/** Whether a peer can't have sent the record in good faith. Around an erasure, either side may be behind. */
export function isPeersFault(receipt: Receipt): boolean {
  return receipt.outcome === 'rejected' && !isPassing(receipt.code) && receipt.code !== 'erased' && !receipt.unsettled
}

/** Refusals that depend on this node's clock or free room. The same record may be taken later. */
export function isPassing(code: RejectionCode): boolean {
  return code === 'too_early' || code === 'pending_full'
}

/** A record that is now on disk. */
export interface Admission {
  readonly record: SignedRecord
  /** Its place in this node's journal. */
  readonly seq: number
  readonly source: Source
  /** Whether it waited in the pending buffer first. */
  readonly released: boolean
}

/** A record that this node has taken for the first time, whether or not it has to wait. */
export interface Arrival {
  readonly body: Body
  readonly source: Source
  /** The end of the journal when it came, plus one. */
  readonly seq: number
}

/** The ingest loop, as gossip and anti-entropy see it. */
export interface Intake {
  /**
   * One receipt for each record, in order, once the admitted ones are flushed. Waits while the queue is full.
   * Throws `storage_failed` if the disk refuses the write, `damaged` during a repair, and `stopped` once the node is stopping.
   */
  submit(wires: readonly Uint8Array[], source: Source): Promise<Receipt[]>
  /** Whether the queue is full. A caller that has no way to slow its source should drop its input. */
  readonly saturated: boolean
  /** Resolves once the gossip that has been submitted so far is judged, or has failed. */
  gossipJudged(): Promise<unknown>
  /** Whether the record is in the pending buffer. */
  isPending(id: string): boolean
  /** Calls back after each flush that admitted records. Returns a function that unsubscribes. */
  onAdmitted(listener: (admissions: readonly Admission[]) => void): () => void
}
