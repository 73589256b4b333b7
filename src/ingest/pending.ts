/** Records that wait for one they need. The bytes stay on disk; memory holds who waits for what. */
import { LIMITS } from '../limits.js'
import type { Rows } from '../store/database.js'
import type { Transaction } from '../store/transaction.js'
import { allWaiting, deleteWaiting, findWaiting, putWaiting, type Source, type Waiting } from '../store/waiting-room.js'

interface Ticket {
  readonly need: string
  readonly received: number
  readonly bytes: number
  readonly holder: Holder
}

/** One source's share of the buffer, oldest first. */
interface Holder {
  readonly name: string
  readonly ids: Set<string>
  bytes: number
}

/** Clients share one name. What they sent is never evicted, as nothing would bring it back. */
const CLIENTS = ''

function holderName(source: Source): string {
  return 'peer' in source ? `peer ${source.peer}` : CLIENTS
}

export class PendingBuffer {
  private readonly tickets = new Map<string, Ticket>()
  private readonly waiters = new Map<string, Set<string>>()
  private readonly holders = new Map<string, Holder>()
  private bytes = 0

  static async load(rows: Rows): Promise<PendingBuffer> {
    const buffer = new PendingBuffer()
    for await (const waiting of allWaiting(rows)) buffer.track(waiting)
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
    const name = holderName(waiting.source)
    const held = this.tickets.get(waiting.id)
    // A client's copy takes over from a peer's, so that the promise to keep it holds.
    if (held && (name !== CLIENTS || held.holder.name === CLIENTS)) return true
    if (!this.makeRoom(transaction, name, waiting.wire.length)) return false
    this.take(transaction, waiting.id)
    this.keep(transaction, waiting)
    return true
  }

  /** Puts back a record that was just taken and turns out to need another. Its room is still free. */
  keep(transaction: Transaction, waiting: Waiting): void {
    putWaiting(transaction, waiting)
    this.track(waiting)
  }

  take(transaction: Transaction, id: string): Waiting | undefined {
    const ticket = this.tickets.get(id)
    if (!ticket) return undefined
    const { need, holder, bytes } = ticket
    this.tickets.delete(id)
    this.bytes -= bytes
    holder.bytes -= bytes
    holder.ids.delete(id)
    if (holder.ids.size === 0) this.holders.delete(holder.name)
    const others = this.waiters.get(need)
    others?.delete(id)
    if (others?.size === 0) this.waiters.delete(need)
    const waiting = findWaiting(transaction.rows, id)
    deleteWaiting(transaction, id)
    return waiting
  }

  waitingFor(need: string): Iterable<string> {
    return this.waiters.get(need) ?? []
  }

  receivedBefore(time: number): string[] {
    return [...this.tickets].filter(([, { received }]) => received < time).map(([id]) => id)
  }

  private track({ id, need, received, source, wire }: Waiting): void {
    const name = holderName(source)
    const holder = this.holders.get(name) ?? { name, ids: new Set(), bytes: 0 }
    this.holders.set(name, holder)
    holder.ids.add(id)
    holder.bytes += wire.length
    this.bytes += wire.length
    this.tickets.set(id, { need, received, holder, bytes: wire.length })
    this.waiters.set(need, (this.waiters.get(need) ?? new Set<string>()).add(id))
  }

  private makeRoom(transaction: Transaction, name: string, bytes: number): boolean {
    for (;;) {
      const own = this.holders.get(name)
      const overShare =
        own && (own.ids.size >= LIMITS.pendingRecordsPerSource || own.bytes + bytes > LIMITS.pendingBytesPerSource)
      if (!overShare && this.size < LIMITS.pendingRecords && this.bytes + bytes <= LIMITS.pendingBytes) return true
      const victim = overShare ? own : this.greediestPeer()
      const [oldest] = victim?.ids ?? []
      if (!oldest || victim?.name === CLIENTS) return false
      this.take(transaction, oldest)
    }
  }

  private greediestPeer(): Holder | undefined {
    return [...this.holders.values()].filter(({ name }) => name !== CLIENTS).sort((a, b) => b.bytes - a.bytes)[0]
  }
}
