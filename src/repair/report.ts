/** What the last repair found, lost and got back. It is a note in the journal, so it lasts across restarts. */
import { LIMITS } from '../limits.js'
import type { Store } from '../store/store.js'
import type { Loss } from './remains.js'

export const REPORT_NOTE = 'repair'

export interface Report {
  readonly time: number
  readonly found: readonly string[]
  /** `null` where that can't be told. */
  readonly lost: number | null
  readonly lostPending: number
  /** The ids of the lost records, if they are known. Kept only until the refill ends. */
  readonly missing: readonly string[] | null
  /** The records that the store held or had waiting straight after the repair. */
  readonly kept: number
  /** Set when the refill ends. Until then reads are refused. */
  readonly recovered: number | null
  /** The folder that has the damaged files. */
  readonly setAside: string
}

export function reportOf(store: Store): Report | undefined {
  return store.notes.get(REPORT_NOTE) as Report | undefined
}

export const awaitsRefill = (report: Report | undefined): report is Report => report?.recovered === null

/** The loss of this repair, and what an earlier one had not made up for yet. */
export function totalLoss(store: Store, loss: Loss): Loss {
  const earlier = reportOf(store)
  if (!awaitsRefill(earlier)) return loss
  // Among the pending records were those that had lost a need.
  const outstanding = loss.pending > 0 ? undefined : earlier.missing?.filter((id) => !store.has(id))
  const ids = outstanding && loss.ids && [...new Set([...outstanding, ...loss.ids])]
  const records = ids?.length ?? (earlier.lost === null || loss.records === null ? null : earlier.lost + loss.records)
  return {
    records,
    ids: ids && ids.length <= LIMITS.trackedLosses ? ids : null,
    pending: earlier.lostPending + loss.pending
  }
}
