/** What all the parts of one simulation share. */
import { messageOf } from '../../errors.js'
import { inlineVerifier, type Verifier } from '../../ingest/verifier.js'
import type { SignedRecord } from '../../record/schema.js'
import { Checks, type Failure } from '../checks.js'
import { Dice } from '../dice.js'
import { Measures } from '../measures.js'
import type { Plan } from '../plan.js'
import { Timeline } from './timeline.js'
import { Wire } from './wire.js'

/** A day, as on a real node, is longer than a run, so a run with damage has its nodes scrub often. */
const SCRUB_INTERVAL_MS = { usual: 24 * 3_600_000, withDamage: 10_000 }

export class World {
  readonly timeline = new Timeline()
  readonly measures = new Measures()
  readonly dice: Dice
  readonly wire: Wire
  readonly checks: Checks
  /** The records that flood detectors have signed so far. */
  readonly issued: SignedRecord[] = []
  /** Those, and every record that a client is to send. */
  readonly genuine = new Map<string, SignedRecord>()
  /** Set only if a trace is wanted, so that `trace?.(...)` costs nothing otherwise. */
  readonly trace: ((node: number, event: string) => void) | undefined
  /** The latest time that an honest node published gossip or fetched from another honest node. */
  lastMove: Failure | undefined
  private readonly wellSigned = new Map<string, Buffer>()

  constructor(
    readonly plan: Plan,
    onTrace?: (line: string) => void
  ) {
    this.dice = new Dice(plan.seed).fork('world')
    this.wire = new Wire(this.timeline, this.dice.fork('wire'), plan.scenario.network)
    this.checks = new Checks(plan)
    this.trace = onTrace && ((node, event) => onTrace(`${this.timeline.nowMs} ${node} ${event}\n`))
    for (const record of plan.writes.flatMap(({ records }) => records)) this.genuine.set(record.id, record)
  }

  /** Asks libsodium once about a good record, however many nodes check the same bytes. */
  readonly verifier: Verifier = {
    verify: async (records) => {
      const results = new Uint8Array(records.length)
      for (const [index, record] of records.entries()) {
        const known = this.wellSigned.get(record.id)
        if (known?.equals(record.wire)) {
          results[index] = 1
          continue
        }
        const good = (results[index] = (await inlineVerifier.verify([record]))[0] ?? 0)
        if (good) this.wellSigned.set(record.id, Buffer.from(record.wire))
        const byAutomation = this.plan.charter.automations.some(({ key }) => key === record.body.author)
        if (!good || !byAutomation || this.genuine.has(record.id)) continue
        this.genuine.set(record.id, record)
        this.issued.push(record)
      }
      return results
    }
  }

  get hasDamage(): boolean {
    return this.plan.faults.some(({ type }) => type === 'damage')
  }

  get scrubIntervalMs(): number {
    return SCRUB_INTERVAL_MS[this.hasDamage ? 'withDamage' : 'usual']
  }

  isHonest(node: number): boolean {
    return node <= this.plan.scenario.nodes
  }

  /** Lets `work` run in the background. If it throws, that is a finding about the node. */
  watch(node: number, work: Promise<unknown>): void {
    work.catch((error: unknown) => this.checks.fail('sound', { node, message: `it threw: ${messageOf(error)}` }))
  }
}
