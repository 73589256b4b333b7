/** Records that wait for one they need. The bytes stay on disk; memory holds who waits for what. */
import { LIMITS } from '../limits.js'
import type { LocalLog } from '../store/local/local-log.js'
import {
  deleteWaiting,
  findWaiting,
  putWaiting,
  type Source,
  type Waiting,
  waitingIds
} from '../store/local/waiting-room.js'
import type { Transaction } from '../store/transaction.js'

interface Ticket {
  readonly need: string
  /** When it was last sent. */
  readonly sent: number
  readonly bytes: number
  readonly holder: string
  /** Whether it waits for its author's rank. */
  readonly unranked: boolean
}

/** One source's share of the buffer, oldest first. */
interface Share {
  readonly ids: Set<string>
  bytes: number
}

/** Clients share one name. What they sent is never evicted, as nothing would bring it back. */
const CLIENTS = 'clients'
/** What was admitted here once is under no limit, and never expires. */
const REPAIR = 'repair'

function holderOf(source: Source): string {
  return 'peer' in source ? `peer ${source.peer}` : source.via === 'repair' ? REPAIR : CLIENTS
}

/** Unranked keys' records have a room of their own, as large as the other, so that they crowd nothing out of that. */
interface Room {
  readonly shares: Map<string, Share>
  records: number
  bytes: number
}

const emptyRoom = (): Room => ({ shares: new Map(), records: 0, bytes: 0 })

const isPeer = (holder: string): boolean => holder !== CLIENTS && holder !== REPAIR

export class PendingBuffer {
  private readonly tickets = new Map<string, Ticket>()
  private readonly waiters = new Map<string, Set<string>>()
  private readonly rooms = { ranked: emptyRoom(), unranked: emptyRoom() }
  /** During a trial, the tickets as they were before it. */
  private before: Map<string, Ticket | undefined> | undefined

  static load(local: LocalLog): PendingBuffer {
    const buffer = new PendingBuffer()
    for (const id of waitingIds(local)) {
      const waiting = findWaiting(local, id)
      if (waiting) buffer.setTicket(id, ticketOf(waiting))
    }
    return buffer
  }

  get size(): number {
    return this.tickets.size
  }

  has(id: string): boolean {
    return this.tickets.has(id)
  }

  /** Returns false if there is no room, even after evicting what peers sent. */
  add(transaction: Transaction, waiting: Waiting): boolean {
    const holder = holderOf(waiting.source)
    const held = this.tickets.get(waiting.id)?.holder
    // A client's copy takes over from a peer's, so that the promise to keep it holds. A peer renews only its own.
    if (held && held !== holder && !(holder === CLIENTS && isPeer(held))) return true
    if (
      held !== holder &&
      !this.before &&
      !this.makeRoom(transaction, this.roomFor(waiting), holder, 1, waiting.wire.length)
    )
      return false
    const received = this.take(transaction, waiting.id)?.received
    this.keep(transaction, received === undefined ? waiting : { ...waiting, received, renewed: waiting.received })
    return true
  }

  /** Takes a record whatever the room: one that was just taken and turns out to need another, or that a repair left. */
  keep(transaction: Transaction, waiting: Waiting): void {
    putWaiting(transaction.local, waiting)
    this.setTicket(waiting.id, ticketOf(waiting))
  }

  take(transaction: Transaction, id: string): Waiting | undefined {
    if (!this.tickets.has(id)) return undefined
    this.setTicket(id, undefined)
    const waiting = findWaiting(transaction.local, id)
    deleteWaiting(transaction.local, id)
    return waiting
  }

  /**
   * As `Transaction.trial`, for the buffer too. Meanwhile there is room for all, since a later record of the write
   * may release an earlier one. `work` asks at its end whether what still waits `fits`.
   */
  trial<Objection>(
    transaction: Transaction,
    work: (fits: (source: Source) => boolean) => Objection | undefined
  ): Objection | undefined {
    const before = (this.before = new Map<string, Ticket | undefined>())
    const objection = transaction.trial(() =>
      work((source) => this.makeRoom(transaction, this.rooms.ranked, holderOf(source), 0, 0))
    )
    this.before = undefined
    if (objection !== undefined) for (const [id, ticket] of before) this.setTicket(id, ticket)
    return objection
  }

  waitingFor(need: string): Iterable<string> {
    return this.waiters.get(need) ?? []
  }

  /** Those whose wait is over, as their need is met or they are erased. */
  overdue(isMet: (need: string) => boolean, isErased: (id: string) => boolean): string[] {
    return [...this.waiters].flatMap(([need, ids]) =>
      isMet(need) || isErased(need) ? [...ids] : [...ids].filter(isErased)
    )
  }

  /** The keys that wait for a rank, each with the number of its records and when the last was sent. */
  unrankedAuthors(): Map<string, { records: number; sent: number }> {
    const authors = new Map<string, { records: number; sent: number }>()
    for (const { need, unranked, sent } of this.tickets.values()) {
      const known = authors.get(need) ?? { records: 0, sent }
      if (unranked) authors.set(need, { records: known.records + 1, sent: Math.max(known.sent, sent) })
    }
    return authors
  }

  sentBefore(time: number): string[] {
    return [...this.tickets].filter(([, { sent, holder }]) => sent < time && holder !== REPAIR).map(([id]) => id)
  }

  private roomFor({ unranked }: { unranked?: boolean }): Room {
    return unranked ? this.rooms.unranked : this.rooms.ranked
  }

  private setTicket(id: string, ticket: Ticket | undefined): void {
    const old = this.tickets.get(id)
    if (this.before && !this.before.has(id)) this.before.set(id, old)
    if (old) this.untrack(id, old)
    if (!ticket) return
    const room = this.roomFor(ticket)
    const share = room.shares.get(ticket.holder) ?? { ids: new Set(), bytes: 0 }
    room.shares.set(ticket.holder, share)
    share.ids.add(id)
    share.bytes += ticket.bytes
    room.bytes += ticket.bytes
    room.records++
    this.tickets.set(id, ticket)
    this.waiters.set(ticket.need, (this.waiters.get(ticket.need) ?? new Set<string>()).add(id))
  }

  private untrack(id: string, ticket: Ticket): void {
    const { need, holder, bytes } = ticket
    const room = this.roomFor(ticket)
    this.tickets.delete(id)
    room.bytes -= bytes
    room.records--
    const share = room.shares.get(holder)
    if (share?.ids.delete(id)) share.bytes -= bytes
    if (share?.ids.size === 0) room.shares.delete(holder)
    const others = this.waiters.get(need)
    others?.delete(id)
    if (others?.size === 0) this.waiters.delete(need)
  }

  /** Evicts peers' records until `count` more of `bytes` in all would fit. */
  private makeRoom(transaction: Transaction, room: Room, holder: string, count: number, bytes: number): boolean {
    const over = (records: number, held: number, mostRecords: number, mostBytes: number): boolean =>
      records + count > mostRecords || held + bytes > mostBytes
    for (;;) {
      const [own, unlimited] = [room.shares.get(holder), room.shares.get(REPAIR)]
      const overShare =
        own && over(own.ids.size, own.bytes, LIMITS.pendingRecordsPerSource, LIMITS.pendingBytesPerSource)
      const [records, held] = [room.records - (unlimited?.ids.size ?? 0), room.bytes - (unlimited?.bytes ?? 0)]
      if (!overShare && !over(records, held, LIMITS.pendingRecords, LIMITS.pendingBytes)) return true
      const [oldest] = (overShare ? (isPeer(holder) ? own : undefined) : greediestPeer(room))?.ids ?? []
      if (!oldest) return false
      this.take(transaction, oldest)
    }
  }
}

function greediestPeer({ shares }: Room): Share | undefined {
  return [...shares].flatMap(([holder, share]) => (isPeer(holder) ? [share] : [])).sort((a, b) => b.bytes - a.bytes)[0]
}

function ticketOf({ need, unranked, received, renewed = received, source, wire }: Waiting): Ticket {
  return { need, unranked: unranked === true, sent: renewed, holder: holderOf(source), bytes: wire.length }
}
