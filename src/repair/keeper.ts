/** Keeps a running node's store sound: scrubs it, repairs it, and holds back answers until what was lost is back. */
import type { DamageReport } from '../contract/replies.js'
import { EpistemeError, messageOf } from '../errors.js'
import type { Ingest } from '../ingest/ingest.js'
import { catchUp } from '../ingest/replay.js'
import { Damage, describeFinding, type Finding } from '../store/damage.js'
import type { Store } from '../store/store.js'
import { counted } from '../text.js'
import { repair, type RepairParts } from './repair.js'
import { awaitsRefill, type Report, REPORT_NOTE, reportOf } from './report.js'
import { Scrubber } from './scrubber.js'

const RETRY_MS = 10_000

interface KeeperParts extends Omit<RepairParts, 'signal'> {
  readonly store: Store
  readonly ingest: Ingest
  /** Without it the store is scrubbed only when that is asked for. */
  readonly scrubIntervalMs?: number
}

export class Keeper {
  /** Since the start. */
  repairs = 0
  /** Called when a repair has ended, so that peers can be asked at once. */
  onRepaired: (() => void) | undefined
  readonly scrubber: Scrubber
  private underWay: { finding: Finding; time: number; ended: Promise<void>; problem?: string } | undefined
  /** The lost records that are not back yet, if they are known. */
  private missing: Set<string> | undefined
  private ending: Promise<void> = Promise.resolve()
  private cancelRetry: (() => void) | undefined
  private readonly stopping = new AbortController()

  constructor(private readonly parts: KeeperParts) {
    const { store, ingest, scrubIntervalMs } = parts
    this.scrubber = new Scrubber({ ...parts, intervalMs: scrubIntervalMs ?? Infinity })
    this.scrubber.start(scrubIntervalMs === undefined ? Infinity : 0)
    store.onDamage = (finding) => this.begin(finding)
    ingest.onAdmitted((admissions) => {
      if (!this.missing) return
      for (const { record } of admissions) this.missing.delete(record.id)
      if (this.missing.size === 0) this.endInBackground('all that was lost is back')
    })
    this.takeStock()
    if (store.finding) this.begin(store.finding)
  }

  /** Whether answers could be wrong, for a repair that is under way or for records that it lost. */
  get damaged(): boolean {
    return this.underWay !== undefined || awaitsRefill(reportOf(this.parts.store))
  }

  /** The damage that holds back answers now, or else `null`. */
  get damage(): DamageReport | null {
    if (!this.underWay) return this.damaged ? this.lastRepair : null
    const { finding, time } = this.underWay
    const unknown = { lost_records: null, lost_pending: 0, recovered_records: 0, set_aside: null }
    return {
      state: 'repairing',
      time,
      found: [describeFinding(finding)],
      ...unknown,
      message: this.repairing().message
    }
  }

  get lastRepair(): DamageReport | null {
    const report = reportOf(this.parts.store)
    if (!report) return null
    return {
      state: awaitsRefill(report) ? 'refilling' : 'repaired',
      time: report.time,
      found: [...report.found],
      lost_records: report.lost,
      lost_pending: report.lostPending,
      recovered_records: this.recovered(report),
      set_aside: report.setAside,
      message: this.describe(report)
    }
  }

  /** Throws `damaged` while an answer could be wrong. */
  demandWhole(): void {
    if (this.damaged) throw new EpistemeError('damaged', this.damage?.message ?? '')
  }

  /** For anti-entropy: what to call if a round that begins now shows that a sound peer has nothing more. */
  refillWatch(): (() => void) | undefined {
    const report = reportOf(this.parts.store)
    if (this.underWay || !awaitsRefill(report)) return undefined
    return () => reportOf(this.parts.store) === report && this.endInBackground('a peer has nothing more')
  }

  /** Waits for the end of a refill to be flushed, if one is ending. Resolves to whether the store is whole. */
  async settled(): Promise<boolean> {
    await this.ending
    return !this.damaged
  }

  /** Resolves when a whole scrub has ended, and the repair of what it found. */
  async scrubNow(): Promise<void> {
    await this.underWay?.ended
    await this.scrubber.now()
    await this.underWay?.ended
  }

  /** Answers again with what there is. */
  acceptLoss(): Promise<void> {
    return this.endRefill('the loss was accepted')
  }

  /** A restored backup is taken to make up for the loss, unless the node knows of a record that is still missing. */
  async noteRestored(): Promise<void> {
    await this.ending
    if (!this.missing?.size) await this.endRefill('a backup was restored')
  }

  async stop(): Promise<void> {
    this.stopping.abort()
    this.cancelRetry?.()
    await this.scrubber.pause()
    await Promise.all([this.underWay?.ended, this.ending])
  }

  private repairing(): EpistemeError {
    const { finding, problem } = this.underWay ?? {}
    const doing = problem
      ? `Its repair has failed (${problem}), and will be tried again. It needs as much free disk as the store takes.`
      : 'It is being rebuilt from its sound records. Try again shortly, or ask another node.'
    return new EpistemeError('damaged', `The store is damaged (${finding && describeFinding(finding)}). ${doing}`)
  }

  private describe(report: Report): string {
    const { found, lost, lostPending } = report
    const records = lost === null ? 'Records may have been lost' : `${counted(lost, 'record was', 'records were')} lost`
    const mayBeNew = awaitsRefill(report) && !this.missing && this.recovered(report) > 0
    const back =
      lost === 0 ? '' : `, and ${mayBeNew ? 'at most ' : ''}${counted(this.recovered(report), 'has', 'have')} come back`
    const pending =
      lostPending > 0 ? ` ${counted(lostPending, 'pending record was', 'pending records were')} lost.` : ''
    const remedy = awaitsRefill(report)
      ? ' Answers could be wrong, so there are none until a peer has refilled it. Without a peer, run "episteme restore BACKUP", or "episteme verify --accept-loss".'
      : ''
    return `The store was damaged (${found[0]}) and has been rebuilt. ${records}${back}.${pending}${remedy}`
  }

  /** Where the lost ids are not known, every record that has come since counts. */
  private recovered({ recovered, lost, kept }: Report): number {
    const { store } = this.parts
    if (recovered !== null) return recovered
    if (this.missing && lost !== null) return lost - this.missing.size
    return Math.min(lost ?? Infinity, Math.max(0, store.size + store.checkpoint.pending - kept))
  }

  private takeStock(): void {
    const { store } = this.parts
    const report = reportOf(store)
    this.missing =
      awaitsRefill(report) && report.missing ? new Set(report.missing.filter((id) => !store.has(id))) : undefined
    if (this.missing?.size === 0) this.endInBackground('all that was lost is back')
  }

  private endInBackground(because: string): void {
    // If the write fails, the next round or start comes here again.
    this.ending = this.ending.then(() => this.endRefill(because)).catch(() => undefined)
  }

  private async endRefill(because: string): Promise<void> {
    const { store, ingest, log } = this.parts
    if (this.underWay) throw this.repairing()
    const report = reportOf(store)
    if (!awaitsRefill(report)) return
    const recovered = this.recovered(report)
    await ingest.change((transaction) => transaction.setNote(REPORT_NOTE, { ...report, missing: null, recovered }))
    this.missing = undefined
    log.warn({ lost_records: report.lost, recovered_records: recovered, because }, 'store answers again')
  }

  private begin(finding: Finding): void {
    if (this.underWay || this.stopping.signal.aborted) return
    const underWay = { finding, time: Math.floor(this.parts.clock.now()), ended: Promise.resolve() }
    this.underWay = underWay
    // Not in this turn: the read that raised the alarm is still on the stack.
    underWay.ended = Promise.resolve().then(() => this.mend(underWay))
  }

  private async mend(underWay: NonNullable<Keeper['underWay']>): Promise<void> {
    const { store, ingest, charter, clock, log, scrubIntervalMs = Infinity } = this.parts
    const { signal } = this.stopping
    try {
      await Promise.all([ingest.suspend(this.repairing()), this.scrubber.pause()])
      await store.close()
      await repair({ ...this.parts, signal }, underWay.finding, {
        charter,
        checkpoint: store.checkpoint,
        notes: store.notes
      })
      await store.reopen()
      await catchUp(store, clock)
      await ingest.resume()
    } catch (error) {
      if (signal.aborted) return
      underWay.problem = error instanceof Damage ? describeFinding(error.finding) : messageOf(error)
      log.error({ cause: underWay.problem }, 'the repair failed, and will be tried again')
      this.cancelRetry = clock.after(RETRY_MS, () => void (underWay.ended = this.mend(underWay)))
      return
    }
    this.underWay = undefined
    this.repairs++
    this.takeStock()
    if (signal.aborted) return
    this.scrubber.start(scrubIntervalMs)
    if (store.finding) this.begin(store.finding)
    else this.onRepaired?.()
  }
}
