/** The records of one node, and the one way to change them. */
import type { Charter } from '../governance/charter.js'
import { toHex } from '../record/bytes.js'
import type { Database } from './database.js'
import { idsUnder, keys, prefixes, trailingNumber, under } from './keys.js'
import { Ledger } from './ledger.js'
import type { Holdings } from './ordered-set.js'
import { bindCharter } from './stored-charter.js'
import { TimeOrder } from './time-order.js'
import { Transaction } from './transaction.js'
import { numberAt, rawEntry } from './values.js'

export async function lastSeqIn(database: Database): Promise<number> {
  const [last] = await database.scan({ ...under(prefixes.journal), reverse: true }, 1)
  return last ? trailingNumber(last[0]) : 0
}

export class Store implements Holdings {
  private constructor(
    readonly database: Database,
    private order: TimeOrder,
    /** The end of the journal. */
    public lastSeq: number,
    private readonly quarantineTargets: Set<string>
  ) {}

  /** Throws `charter_changed` if the records were judged under another charter. */
  static async open(database: Database, charter: Charter): Promise<Store> {
    await bindCharter(database, charter)
    const quarantineTargets = new Set(await idsUnder(database, keys.recordQuarantines(''), Infinity))
    return new Store(database, await TimeOrder.load(database), await lastSeqIn(database), quarantineTargets)
  }

  /** Always the current order, even after a recovery has replaced it. */
  get ordered(): TimeOrder {
    return this.order
  }

  get size(): number {
    return this.order.size
  }

  get digest(): string {
    return toHex(this.order.fingerprint(0, this.size))
  }

  has(id: string): boolean {
    return this.database.get(keys.id(id)) !== undefined
  }

  wireOf(id: string): Uint8Array | undefined {
    const seq = this.database.get(keys.id(id))
    const bytes = seq && this.database.get(keys.journal(numberAt(seq)))
    return bytes && rawEntry(bytes)?.wire
  }

  /** Reads from one consistent state, whatever is committed meanwhile. */
  async read<T>(reader: (ledger: Ledger) => T | Promise<T>): Promise<T> {
    const snapshot = this.database.snapshot()
    try {
      return await reader(new Ledger(snapshot))
    } finally {
      await snapshot.close()
    }
  }

  /** Only one transaction may be open at a time. */
  begin(): Transaction {
    return new Transaction(this.database, this.lastSeq, this.quarantineTargets)
  }

  /** Writes records, indexes and range sums in one flushed batch. */
  async commit(transaction: Transaction): Promise<void> {
    transaction.seal()
    if (transaction.changes.size === 0) return
    const adoptOrder = this.order.stage(transaction.appended, transaction.changes)
    await this.database.write(transaction.changes, { flush: true })
    adoptOrder()
    this.lastSeq = transaction.lastSeq
  }

  /** A write that failed may still have reached the disk, so memory is read back from there. */
  async recover(): Promise<void> {
    await this.database.reopen()
    this.order = await TimeOrder.load(this.database)
    this.lastSeq = await lastSeqIn(this.database)
  }
}
