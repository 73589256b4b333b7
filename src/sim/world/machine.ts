/** A host that outlives its node's crashes: a disk, a clock that may be wrong, and what the node has promised. */
import { setMaxListeners } from 'node:events'
import { codeOf, messageOf } from '../../errors.js'
import type { Admission } from '../../ingest/receipt.js'
import { encodeCharter } from '../../store/disk/stored-charter.js'
import { shortId } from '../../text.js'
import type { Acknowledgement } from '../checks.js'
import type { Dice } from '../dice.js'
import { START_TIME } from '../plan.js'
import type { DamageKind } from '../scenario/schema.js'
import { Auditor } from './auditor.js'
import { damage } from './damage.js'
import { type Contents, Disk, DiskFull } from './disk.js'
import type { Liar } from './liar.js'
import { RunningNode } from './running-node.js'
import type { World } from './world.js'

const RESTART_DELAY_MS = 1000

export interface Backup {
  readonly contents: Contents | undefined
  readonly promised: ReadonlyMap<string, Acknowledgement>
}

/** A repair that runs out of room says so in its own words. */
const wantsRoom = (error: unknown): boolean =>
  error instanceof DiskFull || (codeOf(error) === 'storage_failed' && messageOf(error).includes('too full'))

export class Machine {
  node: RunningNode | undefined
  skewMs = 0
  /** What the node has told clients or its own listeners that it has stored. */
  promised = new Map<string, Acknowledgement>()
  readonly disk: Disk
  readonly auditor: Auditor
  private readonly dice: Dice
  private power = new AbortController()
  /** Faults overlap, so this counts those that keep it down. A machine begins switched off. */
  private outages = 1
  private generation = 1

  constructor(
    private readonly world: World,
    readonly number: number,
    readonly liar?: Liar
  ) {
    this.dice = world.dice.fork(number)
    this.disk = new Disk(this.dice, world.plan.charter.erasure !== 'off')
    this.auditor = new Auditor(world, this)
  }

  crash(): void {
    this.outages++
    this.power.abort()
    this.disk.loseUnflushed()
    this.node = undefined
    this.noteProgress()
  }

  restart(): void {
    if (--this.outages > 0) return
    this.power = new AbortController()
    // Every request that is under way listens for the crash.
    setMaxListeners(Infinity, this.power.signal)
    this.world.watch(this.number, this.boot(this.power.signal))
  }

  damage(kind: DamageKind): void {
    const { contents } = this.disk
    if (contents && damage(contents, kind, this.dice)) this.auditor.noteDamage(kind)
    else this.world.trace?.(this.number, 'there was nothing to damage')
  }

  backup(): Backup {
    return { contents: this.disk.backup(), promised: new Map(this.promised) }
  }

  /** Swaps the disk while the node is down. Without a backup it is a new node. Returns the promises that this voids. */
  replaceDisk(backup?: Backup): string[] {
    const voided = [...this.promised].filter(([id, outcome]) => backup?.promised.get(id) !== outcome)
    this.disk.restore(backup?.contents)
    this.promised = new Map(backup?.promised)
    if (!backup) this.generation++
    return voided.map(([id]) => id)
  }

  promise(id: string, outcome: Acknowledgement): void {
    if (this.promised.get(id) !== 'admitted') this.promised.set(id, outcome)
  }

  noteProgress(): void {
    const { measures, timeline } = this.world
    if (!this.liar) measures.holds(this.number, this.node?.replica.store.size ?? null, timeline.nowMs)
  }

  private async boot(power: AbortSignal): Promise<void> {
    const { world, number, disk, dice, liar, auditor } = this
    const now = (): number => START_TIME + world.timeline.nowMs + this.skewMs
    const peerId = `${number}.${this.generation}`
    const onRefilled = (refilled: RunningNode): void => auditor.excuseLoss(refilled)
    let node: RunningNode
    auditor.beforeStart()
    try {
      node = await RunningNode.start({ world, number, peerId, disk, dice, liar, now, power, onRefilled })
    } catch (error) {
      if (!wantsRoom(error) && !this.mendCharter(error)) throw error
      // A supervisor starts it again and again until there is room.
      await world.timeline.sleep(RESTART_DELAY_MS)
      return power.aborted ? undefined : this.boot(power)
    }
    await auditor.afterStart(node)
    if (power.aborted) return
    node.replica.ingest.onAdmitted((admissions) => node.alive && this.noteAdmitted(admissions))
    this.node = node
    world.trace?.(number, `started with ${node.replica.store.size}`)
    this.noteProgress()
  }

  /** A node that has lost both copies of its charter won't start until its operator copies one from another node. */
  private mendCharter(refusal: unknown): boolean {
    const { contents } = this.disk
    const charter = encodeCharter(this.world.plan.charter)
    if (codeOf(refusal) !== 'damaged' || !contents || contents.charter?.equals(charter)) return false
    if (!contents.harms.some(({ kind }) => kind.startsWith('index'))) return false
    this.world.trace?.(this.number, 'the operator restores the charter')
    contents.charter = charter
    return true
  }

  private noteAdmitted(admissions: readonly Admission[]): void {
    const { checks, measures, timeline, genuine } = this.world
    const node = this.number
    for (const { record, source } of admissions) {
      const { id, wire } = record
      this.world.trace?.(node, `admitted ${shortId(id)} by ${source.via}`)
      if (this.liar) continue
      const real = genuine.get(id)
      // Keeping the shared copy of the id saves a string for every node and record.
      this.promise(real?.id ?? id, 'admitted')
      checks.sawAdmitted(node, id)
      measures.admitted(node, id, timeline.nowMs)
      if (real && Buffer.compare(real.wire, wire) !== 0) {
        checks.fail('authorised', { node, record: id, message: 'it was admitted with a forged signature' })
      }
    }
    this.noteProgress()
  }
}
