/** Reads from a node during the run, and holds it to its promises as far as the damage to its disk allows. */
import { isDeepStrictEqual } from 'node:util'
import { codeOf } from '../../errors.js'
import { describeRecord } from '../../query/records.js'
import { toJson } from '../../record/json.js'
import type { Replica } from '../../replica.js'
import { unheard } from '../../store/damage.js'
import { checked } from '../../store/disk/checksums.js'
import { readCheckpoint } from '../../store/indexes/checkpoint.js'
import { keys } from '../../store/keys.js'
import type { Acknowledgement } from '../checks.js'
import type { Dice } from '../dice.js'
import { observe } from '../observe.js'
import { LENS_NAMES } from '../reference/lenses.js'
import type { DamageKind } from '../scenario/schema.js'
import type { Contents } from './disk.js'
import type { Machine } from './machine.js'
import type { RunningNode } from './running-node.js'
import type { World } from './world.js'

/** Few and far between, so that peers, writes and the scrub get to be the first to meet damage too. */
const SAMPLE = 12
const LONGEST_GAP_MS = 2000
/** By this long after the last fault, every connection is back. */
const OPERATOR_WAIT_MS = 15_000

type Promises = [id: string, outcome: Acknowledgement][]

/**
 * The records whose loss a starting node can't tell from a write that was never acknowledged: those that a damaged
 * journal held past the end of the index.
 */
function inDoubt({ table, harms }: Contents, ids: string[]): string[] {
  const damagedUpTo = Math.max(0, ...harms.map(({ upTo = 0 }) => upTo))
  if (damagedUpTo === 0) return []
  if (!table || harms.some(({ kind }) => kind.startsWith('index'))) return ids
  const { position } = readCheckpoint(checked(table, unheard), unheard)
  return damagedUpTo > position ? ids.filter((id) => !table.get(keys.id(id))) : []
}

export class Auditor {
  /** Called with the promises that were lost in a way that no node can help. */
  onLost: (ids: string[]) => void = () => undefined
  /** Every kind of damage that this machine has had. */
  private readonly suffered = new Set<DamageKind>()
  private readonly doubtful = new Set<string>()
  private readonly dice: Dice

  constructor(
    private readonly world: World,
    private readonly machine: Machine
  ) {
    this.dice = world.dice.fork(`auditor ${machine.number}`)
  }

  noteDamage(kind: DamageKind): void {
    if (this.suffered.size === 0) this.world.watch(this.machine.number, this.keepReading())
    this.suffered.add(kind)
  }

  beforeStart(): void {
    const { disk, promised } = this.machine
    if (disk.contents) for (const id of inDoubt(disk.contents, [...promised.keys()])) this.doubtful.add(id)
  }

  /** Before peers can bring back what the node lost. */
  async afterStart(node: RunningNode): Promise<void> {
    const { damage } = node.replica.keeper
    if (damage && this.suffered.size === 0) {
      return this.world.checks.fail('durable', { node: this.machine.number, message: damage.message })
    }
    // Whatever was admitted after a record in doubt is in doubt too, so this covers those that now wait for one.
    this.writeOff(this.lacking(node.replica, 'admitted').filter(([id]) => this.doubtful.has(id)))
    this.doubtful.clear()
    await this.read(node, [...this.machine.promised])
  }

  /** The node may answer again without what it still lacks: a sound peer has no more, or the operator says so. */
  excuseLoss({ replica }: RunningNode): void {
    if (replica.keeper.damage?.state === 'refilling' && this.hasSuffered('journal'))
      this.writeOff(this.lacking(replica, 'admitted'))
  }

  /** Reads all that a once damaged node has promised, and has it look for damage that it has not yet found. */
  async finish(node: RunningNode): Promise<void> {
    const { keeper } = node.replica
    if (this.suffered.size === 0 && !keeper.damaged) return
    const { repairs } = keeper
    if (!keeper.damaged) await this.read(node, [...this.machine.promised])
    await keeper.scrubNow()
    // Other damage can go unseen without harm, as when a later write covers it. Every write covers the checkpoint.
    // A purge makes the index's files anew.
    const { contents } = this.machine.disk
    const unnoticed = contents?.harms.find(
      ({ kind, key }) =>
        (kind === 'index_entry' && key !== keys.checkpoint) || (kind === 'index_file' && !contents.table)
    )
    if (!keeper.damaged && keeper.repairs === repairs && !unnoticed) return
    const why = unnoticed ? `it never noticed ${unnoticed.kind}` : (keeper.damage ?? keeper.lastRepair)?.message
    const message = `it did not end whole: ${why}`
    this.world.checks.fail('converged', { node: this.machine.number, message })
  }

  private async keepReading(): Promise<void> {
    const { world, machine, dice } = this
    for (;;) {
      await world.timeline.sleep(dice.between(1, LONGEST_GAP_MS))
      const { node } = machine
      if (node) world.watch(machine.number, this.visit(node))
    }
  }

  private async visit(node: RunningNode): Promise<void> {
    const { replica } = node
    if (this.needsOperator(node)) {
      this.world.trace?.(this.machine.number, 'the operator accepts the loss')
      this.excuseLoss(node)
      await this.unlessRefused(() => replica.keeper.acceptLoss())
    }
    const sample = this.dice.shuffled([...this.machine.promised]).slice(0, SAMPLE)
    await this.read(node, [...sample, ...this.lacking(replica, 'admitted'), ...this.lacking(replica, 'pending')])
    const lens = this.dice.pick(LENS_NAMES)
    await this.unlessRefused(() => observe(this.machine.number, replica).answers({ lens }))
  }

  private needsOperator({ replica, connections }: RunningNode): boolean {
    const { timeline, plan } = this.world
    if (timeline.nowMs < plan.endMs + OPERATOR_WAIT_MS || replica.keeper.damage?.state !== 'refilling') return false
    return [...connections.keys()].every(
      (peer) => peer.boot.liar || peer.replica.keeper.damaged || peer.replica.store.size === 0
    )
  }

  /** The node may refuse. If it answers, each record must be there and unaltered. */
  private read(node: RunningNode, promises: Promises): Promise<void> {
    const { world, machine } = this
    const observer = observe(machine.number, node.replica)
    return this.unlessRefused(async () => {
      if (this.suffered.size > 0) for (const [id] of promises) await this.checkServed(node.replica, id)
      // Only a scrub finds an index entry that is lost or old, and until then the answers rest on it.
      if (machine.disk.contents?.harms.some(({ kind }) => kind === 'index_entry' || kind === 'index_stale')) return
      if (this.hasSuffered('journal') || this.hasSuffered('local')) {
        const pending = promises.filter(([, outcome]) => outcome === 'pending')
        const states = await observer.states(pending.map(([id]) => id))
        this.writeOff(pending.filter((_, index) => !states[index]))
      }
      await world.checks.checkKept(observer, new Map(promises.filter(([id]) => machine.promised.has(id))))
    })
  }

  private async checkServed(replica: Replica, id: string): Promise<void> {
    const served = await replica.read(async (view) => view.find(id) && (await describeRecord(view, id)).record)
    const real = this.world.genuine.get(id)
    if (!served || !real || isDeepStrictEqual(served, toJson(real))) return
    this.world.checks.fail('sound', {
      node: this.machine.number,
      record: id,
      message: 'it gave a reader an altered copy'
    })
  }

  private async unlessRefused(work: () => Promise<unknown>): Promise<void> {
    try {
      await work()
    } catch (error) {
      const code = codeOf(error)
      if (this.suffered.size === 0 || (code !== 'damaged' && code !== 'storage_failed')) throw error
    }
  }

  private hasSuffered(part: 'journal' | 'local'): boolean {
    return [...this.suffered].some((kind) => kind.startsWith(part))
  }

  private lacking({ store }: Replica, promised: Acknowledgement): Promises {
    return [...this.machine.promised].filter(([id, outcome]) => outcome === promised && !store.has(id))
  }

  private writeOff(promises: Promises): void {
    for (const [id] of promises) this.machine.promised.delete(id)
    this.onLost(promises.map(([id]) => id))
  }
}
