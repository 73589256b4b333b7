/** What the rounds with different peers share, so that a record is fetched once. */
import { LIMITS } from '../limits.js'
import type { Clock } from '../runtime.js'
import { afterSilence, type Excuse } from './timing.js'

/** One round's notice that it is fetching some ids. */
export interface Reservation {
  /** Resolves when the ids have been judged, or the peer has had its chance. */
  readonly ended: Promise<void>
  /** The peer answered for the first `count` ids. The rest are free again, and the reservation no longer lapses. */
  narrow(count: number): void
  end(): void
}

export class FetchLedger {
  private readonly reservations = new Map<string, Reservation>()
  private readonly dueTimes = new Map<string, number>()

  constructor(private readonly clock: Clock) {}

  reservationOf(id: string): Reservation | undefined {
    return this.reservations.get(id)
  }

  /** The reservation lapses well before the request times out, so a silent peer holds nothing up for long. */
  reserve(ids: readonly string[], excuse?: Excuse): Reservation {
    let resolve: () => void
    const free = (some: readonly string[]): void => {
      for (const id of some) if (this.reservations.get(id) === reservation) this.reservations.delete(id)
    }
    const isArriving: Excuse = (waitedMs) => waitedMs < LIMITS.syncBusyReservationMs && excuse?.(waitedMs) === true
    const cancelLapse = afterSilence(this.clock, LIMITS.syncReservationMs, isArriving, () => reservation.end())
    const reservation: Reservation = {
      ended: new Promise((resolveEnded) => (resolve = resolveEnded)),
      narrow(count) {
        cancelLapse()
        free(ids.slice(count))
      },
      end() {
        reservation.narrow(0)
        resolve()
      }
    }
    for (const id of ids) this.reservations.set(id, reservation)
    return reservation
  }

  /** Notes a record that is dated too far ahead. Its id covers its date, so no peer can defer an honest record. */
  defer(id: string, recordTime: number): void {
    // Starting afresh costs one more fetch of each, and lets ids that are never due give way.
    if (this.dueTimes.size >= LIMITS.syncDeferredIds) this.dueTimes.clear()
    this.dueTimes.set(id, recordTime - LIMITS.clockAheadMs)
  }

  isDeferred(id: string): boolean {
    const dueTime = this.dueTimes.get(id)
    if (dueTime === undefined) return false
    if (dueTime > this.clock.now()) return true
    this.dueTimes.delete(id)
    return false
  }
}
