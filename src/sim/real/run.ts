/** Plays a scenario on real `episteme start` processes, in real time. The seed fixes the plan, but not the run. */
import { EpistemeError } from '../../errors.js'
import { type Fault, nodeNumbers } from '../plan.js'
import { showFault } from '../report/words.js'
import { conclude, type Progress, type Result } from '../result.js'
import type { Scenario } from '../scenario/schema.js'
import type { Listeners } from '../simulate.js'
import { tracesOf } from '../traces.js'
import { Clients } from './clients.js'
import { Host } from './host.js'
import { Links } from './links.js'
import { playable } from './playable.js'
import { blameIn, ingested, observeByHttp } from './readings.js'
import { Scratch } from './scratch.js'
import { Stage } from './stage.js'

const POLL_MS = 200
/** Gossip may still be on its way when the digests first agree, so a cluster has this many chances to fall quiet. */
const QUIET_TRIES = 5
const QUIET_MS = 1000

class RealRun {
  private readonly hosts: Host[]
  private readonly clients: Clients
  private phase: Progress['phase'] = 'writing'
  /** The digest of all nodes at the last poll, if they were up and had the same, and no client was waiting. */
  private commonDigest: string | undefined

  constructor(
    private readonly stage: Stage,
    private readonly links: Links,
    private readonly onProgress?: (progress: Progress) => void
  ) {
    this.hosts = nodeNumbers(stage.plan.scenario.nodes).map((number) => new Host(stage, links, number))
    this.clients = new Clients(stage, this.hosts)
  }

  async play(): Promise<Result> {
    const { stage } = this
    const { plan } = stage
    await this.boot()
    stage.begin()
    let playing = true
    const parts = [this.clients.write(), ...plan.faults.map((fault) => this.strike(fault))]
    stage.spawn(Promise.all(parts).then(() => (playing = false)))
    const { deadlineMs } = plan
    while (playing && stage.nowMs < deadlineMs) await this.poll()
    this.phase = 'settling'
    await this.settle(deadlineMs)
    this.phase = 'checking'
    await this.poll()
    return this.check()
  }

  private async boot(): Promise<void> {
    await Promise.all(this.hosts.map((host) => host.restart()))
    const failure = this.hosts.find(({ failure }) => failure)?.failure
    if (failure) throw new EpistemeError('failed', `The cluster did not come up. ${failure}`)
    await this.syncAll()
  }

  private async strike(fault: Fault): Promise<void> {
    const { stage } = this
    const hosts = fault.type === 'partition' ? [] : this.hosts.filter(({ number }) => fault.nodes.includes(number))
    const backups =
      fault.type === 'restore'
        ? await stage.sleepUntil(fault.backupMs).then(() => hosts.map((host) => host.backup()))
        : []

    await stage.sleepUntil(fault.fromMs)
    stage.trace(0, `fault begins: ${showFault(fault)}`)
    const heal = fault.type === 'partition' ? this.links.partition(fault.nodes) : undefined
    await Promise.all(hosts.map((host) => host.crash()))

    await stage.sleepUntil(fault.untilMs)
    stage.trace(0, `fault ends: ${showFault(fault)}`)
    heal?.()
    if (fault.type === 'damage') for (const host of hosts) host.damage(fault.kind)
    else if (fault.type !== 'crash') {
      hosts.forEach((host, index) => this.clients.resendIfLost(host.replaceData(backups[index]), host.number))
    }
    await Promise.all(hosts.map((host) => host.restart()))
  }

  private async poll(): Promise<void> {
    const { stage, hosts, phase } = this
    await stage.sleep(POLL_MS)
    const idle = this.clients.outstanding === 0
    const statuses = await Promise.all(hosts.map((host) => host.poll()))
    const digest = statuses[0]?.digest
    const { erased } = stage.plan.aftermath
    const agree = hosts.every(({ contents: { streamed } }, at) => {
      const [status, gone] = [statuses[at], [...erased].filter((id) => streamed.has(id))]
      return status?.digest === digest && status?.records === streamed.size - gone.length && !status.purging
    })
    this.commonDigest = idle && agree ? digest : undefined
    const sizes = statuses.flatMap((status) => status?.records ?? [])
    const most = Math.max(0, ...sizes)
    this.onProgress?.({ atMs: stage.nowMs, phase, fewest: Math.min(most, ...sizes), most, nodesUp: sizes.length })
  }

  /** A node that fails to answer is found out by the next poll. */
  private async syncAll(): Promise<void> {
    await Promise.allSettled(this.hosts.flatMap(({ reader }) => reader?.sync() ?? []))
  }

  /** How many records each node has had from peers, new to it or not. */
  private received(): Promise<number[]> {
    const count = async ({ reader }: Host): Promise<number> =>
      reader ? (await ingested(reader, 'gossip')) + (await ingested(reader, 'sync')) : 0
    return Promise.all(this.hosts.map((host) => count(host).catch(() => 0)))
  }

  /** Waits until the cluster has converged unaided and stays so through fresh rounds, or until patience runs out. */
  private async settle(deadlineMs: number): Promise<void> {
    const { stage } = this
    for (let tries = 0; stage.nowMs < deadlineMs && !this.hosts.some(({ failure }) => failure);) {
      await this.poll()
      const digest = this.commonDigest
      if (digest === undefined) continue
      const before = await this.received()
      await this.syncAll()
      await stage.sleep(QUIET_MS)
      await this.syncAll()
      const moved = (await this.received()).findIndex((count, at) => count !== before[at])
      await this.poll()
      if (this.commonDigest !== digest) continue
      if (moved < 0) return
      if (++tries < QUIET_TRIES) continue
      return stage.checks.fail('quiet', { node: moved + 1, message: 'peers keep sending it records' })
    }
  }

  private async check(): Promise<Result> {
    const { plan, checks, measures, issued, genuine } = this.stage
    const traces = tracesOf(plan.charter, [...genuine.values()], plan.aftermath.erased)
    const observers = []
    for (const host of this.hosts) {
      const { number: node, reader, contents } = host
      if (!reader) {
        checks.fail('converged', { node, message: 'it is not running' })
        continue
      }
      const observer = observeByHttp(node, reader)
      await checks.checkKept(observer, new Map(contents.promised))
      const blame = await blameIn(node, reader, plan.aftermath)
      if (blame) checks.fail('sound', blame)
      if (traces.length > 0) checks.checkPurged(node, host.files(), traces)
      observers.push(observer)
    }
    for (const kind of ['gossip', 'anti_entropy'] as const) measures.bytes[kind] = Math.round(measures.bytes[kind])
    return conclude({ plan, checks, measures, observers, issued })
  }
}

export async function runReal(scenario: Scenario, seed: number, listeners: Listeners = {}): Promise<Result> {
  const { plan, leftOut } = playable(scenario, seed)
  const result = await Scratch.use(async (scratch) => {
    const [stage, links] = [new Stage(plan, scratch, listeners.onTrace), new Links()]
    try {
      await links.open(plan)
      return await new RealRun(stage, links, listeners.onProgress).play()
    } finally {
      stage.end()
      await links.close()
    }
  })
  return { ...result, summary: { ...result.summary, real: { left_out: leftOut } } }
}
