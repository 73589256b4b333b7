/** Plays a scenario on a cluster in this process, on virtual time. The same scenario and seed give the same run. */
import { observe } from './observe.js'
import { nodeNumbers, planOf } from './plan.js'
import { conclude, type Progress, type Result } from './result.js'
import type { Scenario } from './scenario/schema.js'
import { tracesOf } from './traces.js'
import { Clients } from './world/clients.js'
import { connect } from './world/connections.js'
import { scheduleFaults } from './world/faults.js'
import { Liar } from './world/liar.js'
import { Machine } from './world/machine.js'
import { World } from './world/world.js'

export interface Listeners {
  /** Called once in each virtual second. */
  readonly onProgress?: (progress: Progress) => void
  /** Called with a line for each event. */
  readonly onTrace?: (line: string) => void
}

const BOOT_MS = 20
const POLL_MS = 250
const SCRUBS_AWAITED = 2
/** A cluster must stay as it is for this many sync intervals to count as converged. */
const QUIET_INTERVALS = 2
/** Past the scenario's own limits, only a node that never answers a read can keep a run waiting. */
const GRACE_MS = 60_000

class Simulation {
  private readonly honest: Machine[]
  private readonly clients: Clients
  private phase: Progress['phase'] = 'writing'

  constructor(private readonly world: World) {
    this.honest = nodeNumbers(world.plan.scenario.nodes).map((number) => new Machine(world, number))
    this.clients = new Clients(world, this.honest)
  }

  get progress(): Progress {
    const sizes = this.honest.flatMap(({ node }) => node?.replica.store.size ?? [])
    const most = Math.max(0, ...sizes)
    const { phase } = this
    return { atMs: this.world.timeline.nowMs, phase, fewest: Math.min(most, ...sizes), most, nodesUp: sizes.length }
  }

  async play(): Promise<Result> {
    const { world, clients, honest } = this
    const { plan, timeline } = world
    const liars = plan.scenario.dishonest.map((lie, index) => {
      const number = honest.length + index + 1
      return new Machine(world, number, new Liar(lie, plan, world.dice.fork(`liar ${number}`)))
    })
    const machines = [...honest, ...liars]
    for (const machine of machines) machine.restart()
    timeline.after(BOOT_MS, () => connect(world, machines))
    for (const { atMs, node, records } of plan.writes) timeline.at(atMs, () => clients.send(records, node))
    scheduleFaults(world, machines, clients)

    await timeline.sleep(plan.endMs + 1)
    this.phase = 'settling'
    // Some damage is found only by a scrub that begins after it.
    if (world.hasDamage) await timeline.sleep(SCRUBS_AWAITED * world.scrubIntervalMs)
    await this.settle()
    this.phase = 'checking'
    return this.check()
  }

  /** The digest of all nodes, once they are up, whole and purged and have the same, and no client is waiting. */
  private commonDigest(): string | undefined {
    if (this.honest.some(({ node }) => node?.replica.keeper.damaged || node?.replica.purger.report)) return undefined
    const [first, ...rest] = this.honest.map(({ node }) => node?.replica.store)
    if (!first || this.clients.outstanding > 0 || rest.some((store) => store?.size !== first.size)) return undefined
    const { digest } = first
    return rest.every((store) => store?.digest === digest) ? digest : undefined
  }

  /** Waits until the cluster has converged and stays so through fresh rounds, or until patience runs out. */
  private async settle(): Promise<void> {
    const { world } = this
    const { timeline, plan } = world
    while (timeline.nowMs < plan.deadlineMs) {
      const digest = this.commonDigest()
      await timeline.sleep(POLL_MS)
      if (digest === undefined) continue
      world.lastMove = undefined
      for (const { node, number } of this.honest) if (node) world.watch(number, node.antiEntropy.syncNow())
      await timeline.sleep(QUIET_INTERVALS * plan.scenario.sync_interval)
      if (this.commonDigest() !== digest) continue
      if (world.lastMove) world.checks.fail('quiet', world.lastMove)
      return
    }
  }

  private async check(): Promise<Result> {
    const { plan, checks, measures, genuine } = this.world
    const traces = tracesOf(plan.charter, [...genuine.values()], plan.aftermath.erased)
    const observers = []
    for (const machine of this.honest) {
      machine.noteProgress()
      if (!machine.node) {
        checks.fail('converged', { node: machine.number, message: 'it is not running' })
        continue
      }
      const { replica } = machine.node
      if (traces.length > 0) checks.checkPurged(machine.number, machine.disk.everyByte(), traces)
      await machine.auditor.finish(machine.node)
      if (replica.keeper.damaged) continue
      const observer = observe(machine.number, replica)
      // What the store does have is about to be read anyway.
      await checks.checkKept(observer, new Map([...machine.promised].filter(([id]) => !replica.store.has(id))))
      observers.push(observer)
    }
    // A detector's record counts only if it reached a disk before the power went.
    const issued = this.world.issued.filter(({ id }) =>
      this.honest.some(({ node, promised }) => promised.has(id) || node?.replica.store.has(id))
    )
    return conclude({ plan, checks, measures, observers, issued })
  }
}

export function simulate(scenario: Scenario, seed: number, { onProgress, onTrace }: Listeners = {}): Promise<Result> {
  const world = new World(planOf(scenario, seed), onTrace)
  const simulation = new Simulation(world)
  if (onProgress) world.timeline.every(1000, () => onProgress(simulation.progress))
  const limitMs = world.plan.deadlineMs + QUIET_INTERVALS * scenario.sync_interval + GRACE_MS
  return world.timeline.run(simulation.play(), limitMs)
}
