/** The records of one node, and the one way to change them. */
import { codeOf, EpistemeError } from '../errors.js'
import type { Charter } from '../governance/charter.js'
import { toHex } from '../record/bytes.js'
import { type Clock, inSteps, type Random } from '../runtime.js'
import { type Alarm, Damage, type Finding } from './damage.js'
import { blame, checked } from './disk/checksums.js'
import type { BetweenWrites } from './disk/renewable-index.js'
import type { Site } from './disk/volume.js'
import { type Checkpoint, checkEntries, sealIndex } from './indexes/checkpoint.js'
import type { Erasures } from './indexes/erasures.js'
import type { Holdings } from './indexes/order/ordered-set.js'
import type { TimeOrder } from './indexes/order/time-order.js'
import { indexPositions } from './indexes/positions.js'
import { frameOf } from './journal/entries.js'
import { EventIds } from './journal/event-ids.js'
import type { Place, StoredFrame } from './journal/frames.js'
import { keys, localKeys } from './keys.js'
import { Ledger } from './ledger.js'
import { CHARTER_LOST, type OpenSite, openSite } from './open-site.js'
import { purgeFiles, type PurgeStep } from './purge.js'
import { Transaction } from './transaction.js'

export interface StoreParts {
  readonly charter: Charter
  readonly clock: Clock
  readonly random: Random
}

/** About five milliseconds' work. */
const SEALED_BETWEEN_BREATHS = 2048
/** About a millisecond's work, of each sort. */
const SCRUBBED_IN_A_STEP = { frames: 1024, entries: 384 }

export class Store implements Holdings {
  /** The first damage met since the files were opened. From then on the store answers nothing until they are again. */
  finding: Finding | undefined
  onDamage: ((finding: Finding) => void) | undefined
  private open!: OpenSite
  private closed = true

  private constructor(
    private readonly site: Site,
    private readonly parts: StoreParts
  ) {}

  /** Throws `charter_changed` if the records were judged under another charter, and `Damage`. */
  static async open(site: Site, parts: StoreParts): Promise<Store> {
    const store = new Store(site, parts)
    await store.reopen()
    return store
  }

  /** Reads all from the disk again, as after a write that failed, which may still have reached it. */
  async reopen(): Promise<void> {
    await this.close()
    this.open = await openSite(this.site, this.parts.charter, this.alarm).catch((error: unknown) => {
      if (error instanceof Damage) this.raise(error.finding)
      throw error
    })
    this.closed = false
    this.finding = undefined
  }

  async close(): Promise<void> {
    if (this.closed) return
    this.closed = true
    await this.open.database.close().finally(() => this.site.files.close())
  }

  /** Always the current order, even after a recovery or a repair has replaced it. */
  get ordered(): TimeOrder {
    return this.open.order
  }

  get size(): number {
    return this.ordered.size
  }

  get digest(): string {
    return toHex(this.ordered.fingerprint(0, this.size))
  }

  get checkpoint(): Checkpoint {
    return this.open.checkpoint
  }

  /** The end of the journal. */
  get lastSeq(): number {
    return this.checkpoint.seq
  }

  get eventIds(): EventIds {
    return this.open.eventIds
  }

  get notes(): ReadonlyMap<string, unknown> {
    return this.open.notes
  }

  get erasures(): Erasures {
    return this.open.erasures
  }

  /** Changes for as long as peers are fetching. */
  get served(): number {
    return this.open.wires.asked
  }

  has(id: string): boolean {
    return this.unlessUnreadable(() => this.open.rows.get(keys.id(id))) !== undefined
  }

  wireOf(id: string): Uint8Array | undefined {
    return this.unlessUnreadable(() => this.open.wires.wireOf(id))
  }

  /** Reads whatever is committed at the moment of each call. */
  ledger(): Ledger {
    return new Ledger(this.open.holding, this.open.rows, this.lastSeq)
  }

  /** Reads from one consistent state, whatever is committed meanwhile. */
  async read<T>(reader: (ledger: Ledger) => T | Promise<T>): Promise<T> {
    this.demandSound()
    const { database, holding } = this.open
    const snapshot = database.snapshot()
    try {
      return await reader(new Ledger(holding, checked(snapshot, this.alarm), this.lastSeq))
    } finally {
      await snapshot.close()
      // What it read may have been wrong in a way that only another reader has noticed.
      this.demandSound(holding)
    }
  }

  /** Only one transaction may be open at a time. */
  begin(replays = false): Transaction {
    this.demandSound()
    return new Transaction(this.open.holding, this.open.rows, this.lastSeq, replays)
  }

  /** The frames that a crash left in the journal alone. */
  unindexed(): Iterable<StoredFrame> {
    return this.open.journal.frames(this.checkpoint.position)
  }

  /**
   * Flushes the journal, then the local log, and only then writes the index, which is therefore never ahead of either
   * and needs no flush. `journaled` is where the transaction's items lie, if they are in the journal already.
   */
  async commit(transaction: Transaction, journaled?: readonly Place[]): Promise<void> {
    const { open, parts } = this
    const { items, index, local, appended, removed } = transaction
    await inSteps(parts.clock, transaction.seal(), SEALED_BETWEEN_BREATHS)
    if (!transaction.replays) open.eventIds.begin(transaction, parts.random)
    if (items.length + local.changes.size + index.changes.size === 0) return
    this.demandSound()
    const { places, flushed } =
      journaled || items.length === 0 ? { places: journaled ?? [] } : open.journal.append(items.map(frameOf))
    let showOrder: () => void
    try {
      // While the disk is at work.
      indexPositions(index, items, places)
      showOrder = open.order.stage(appended, removed, index)
    } finally {
      await flushed
    }
    let { pending } = open.checkpoint
    for (const [key, value] of local.changes) {
      if (key.startsWith(localKeys.pending(''))) pending += +(value !== undefined) - +open.local.has(key)
    }
    const showLocal = local.changes.size > 0 ? await open.local.write(local.changes) : undefined

    for (const scope of transaction.newLockScopes.all.values()) open.holding.lockScopes.add(scope)
    const last = places.at(-1)
    const checkpoint: Checkpoint = {
      position: last ? last.position + last.length : open.checkpoint.position,
      seq: transaction.lastSeq,
      records: this.size + appended.length - removed.length,
      removed: (open.checkpoint.removed ?? 0) + removed.length,
      pending,
      localCommits: open.local.commits,
      total: open.checkpoint.total
    }
    await open.database.write(sealIndex(index, checkpoint)).catch((error: unknown) => {
      throw blame(error, this.alarm)
    })
    showOrder()
    showLocal?.()
    for (const item of items) if ('name' in item) open.notes.set(item.name, item.value)
    if (transaction.replays) open.eventIds = new EventIds(open.notes)
    open.erasures.update(transaction.erasures, open.notes)
    open.checkpoint = checkpoint
  }

  /** Rids the store's files of the records that were removed from these seqs, and of all that is stale. */
  async *purge(removed: readonly number[], between: BetweenWrites): AsyncGenerator<PurgeStep> {
    const { open } = this
    try {
      yield* purgeFiles(open, removed, (work) => between(() => (this.demandSound(open.holding), work())))
    } catch (error) {
      throw blame(error, this.alarm)
    }
  }

  /** Reads every byte that the store has, a few milliseconds' worth at each step. Throws `Damage`. */
  async *scrub(): AsyncGenerator<unknown> {
    const { database, journal, local, checkpoint } = this.open
    try {
      yield* this.overOneIndex(() => this.site.checkIndexFiles())
    } catch (error) {
      throw error instanceof Damage ? this.alarm(error.finding) : error
    }
    if (!this.site.readCharter()?.equals(this.open.charterBytes)) throw this.alarm(CHARTER_LOST)
    journal.checkSizes(checkpoint.position)
    for (const steps of [journal.frames(0, checkpoint.position), local.check()]) {
      for (let count = 1; !steps.next().done; count++) if (count % SCRUBBED_IN_A_STEP.frames === 0) yield
    }
    yield* this.overOneIndex(() => checkEntries(database, this.alarm, SCRUBBED_IN_A_STEP.entries))
  }

  /** Starts the work again if a purge replaces the index, so as not to keep the former one on disk. */
  private async *overOneIndex(work: () => Iterable<unknown> | AsyncIterable<unknown>): AsyncGenerator<unknown> {
    const { renewal } = this.open
    for (let generation; generation !== renewal.generation();) {
      generation = renewal.generation()
      for await (const step of work()) {
        yield step
        if (generation !== renewal.generation()) break
      }
    }
  }

  private readonly alarm: Alarm = (finding) => {
    // Reads that were under way when the store closed fail in all sorts of ways.
    if (!this.closed) this.raise(finding)
    return new Damage(finding)
  }

  private raise(finding: Finding): void {
    if (this.finding) return
    this.finding = finding
    this.onDamage?.(finding)
  }

  private demandSound(holding = this.open.holding): void {
    if (this.finding) throw new Damage(this.finding)
    if (this.closed || holding !== this.open.holding)
      throw new EpistemeError('storage_failed', "The node can't read its store now. See its log, and try again.")
  }

  /** A peer is told that the node lacks what it can't read, so that one bad record holds up no other. */
  private unlessUnreadable<T>(read: () => T): T | undefined {
    try {
      return this.closed ? undefined : read()
    } catch (error) {
      if (codeOf(error) === 'damaged') return undefined
      throw error
    }
  }
}
