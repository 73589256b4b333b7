/** A place in the cluster that outlives its node's processes: a config, a data folder, and what the node has promised. */
import { randomUUID } from 'node:crypto'
import { cpSync, existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import type { Reader } from '../../client/reader.js'
import { clusterSettings } from '../../config/write.js'
import type { Reply } from '../../contract/replies.js'
import { messageOf } from '../../errors.js'
import { writeKeyFile } from '../../files.js'
import { fromJson } from '../../record/json.js'
import { isFlaw } from '../../record/wire.js'
import { encodeCharter } from '../../store/disk/stored-charter.js'
import { CHARTER_FILE } from '../../store/disk/volume.js'
import { shortId } from '../../text.js'
import type { Acknowledgement } from '../checks.js'
import { Dice } from '../dice.js'
import type { DamageKind } from '../scenario/schema.js'
import { DETECTOR, seedOf } from '../workload/cast.js'
import { damageFolder } from './damage.js'
import type { Links } from './links.js'
import type { NodeProcess } from './node-process.js'
import { observeByHttp } from './readings.js'
import { hasHarmed, recover } from './recovery.js'
import type { Stage } from './stage.js'

/** What is known to be in a data folder. */
class Contents {
  constructor(
    /** What the node has told clients or its event stream that it has stored. */
    readonly promised = new Map<string, Acknowledgement>(),
    /** The records that its event stream has shown. */
    readonly streamed = new Set<string>(),
    /** The damage that it has had since its node was last whole. */
    readonly harms = new Set<DamageKind>()
  ) {}

  promise(id: string, outcome: Acknowledgement): void {
    if (this.promised.get(id) !== 'admitted') this.promised.set(id, outcome)
  }

  copy(): Contents {
    return new Contents(new Map(this.promised), new Set(this.streamed), new Set(this.harms))
  }
}

interface Backup {
  readonly folder: string
  readonly contents: Contents
}

export class Host {
  /** Set while the node is up and in service. */
  reader: Reader | undefined
  /** Replaced together with the data folder. */
  contents = new Contents()
  /** Why it is down, if no fault of the plan is the reason. */
  failure: string | undefined
  /** Called with the promises that damage has cost for good. */
  onLost: (ids: string[]) => void = () => undefined
  private running: NodeProcess | undefined
  /** Faults overlap, so this counts those that keep it down. A host begins switched off. */
  private outages = 1
  private traffic = { gossip_bytes: 0, sync_bytes: 0 }
  private readonly dataFolder: string
  private readonly dice: Dice

  constructor(
    private readonly stage: Stage,
    private readonly links: Links,
    readonly number: number
  ) {
    const { scratch, plan } = stage
    const { gossip, sync_interval: intervalMs, flood_per_minute: perMinute } = plan.scenario
    const flood = perMinute ? { flood: { automation: DETECTOR, key_file: 'flood.key', per_minute: perMinute } } : {}
    scratch.configure(number, {
      cluster: clusterSettings(plan.charter.summary),
      node: { peers: links.peersOf(number), discovery: false, gossip, sync_interval: `${intervalMs}ms`, ...flood }
    })
    if (perMinute) writeKeyFile(scratch.path(number, 'flood.key'), seedOf(DETECTOR))
    this.dice = new Dice(plan.seed).fork(`damage ${number}`)
    this.dataFolder = scratch.path(number, 'data')
  }

  /** `kill -9`. Resolves when the process is gone. */
  async crash(): Promise<void> {
    this.outages++
    const killed = this.running?.kill()
    this.leaveService()
    await killed
  }

  /** Resolves when the node is in service, or is down again. */
  async restart(): Promise<void> {
    if (--this.outages > 0) return
    const { stage, number } = this
    const running = (this.running = stage.scratch.start(number, (line) => this.noteLog(line)))
    const fail = (error: unknown): void => this.fail(running, messageOf(error))
    try {
      const { reader, port } = await running.ready
      void running.ended.then((how) => fail(`it ended by itself, with ${how}`))
      // It is still unplugged, so no peer can have brought back what it lost.
      if (this.contents.harms.size > 0) await this.recover(reader, running, port)
      else await stage.checks.checkKept(observeByHttp(number, reader), new Map(this.contents.promised))
      if (running.killed.aborted) return
      this.reader = reader
      this.failure = undefined
      this.traffic = { gossip_bytes: 0, sync_bytes: 0 }
      this.links.plugIn(number, port)
      stage.measures.holds(number, this.contents.streamed.size, stage.nowMs)
      this.follow(reader, running.killed).catch(fail)
    } catch (error) {
      fail(error)
    }
  }

  /** While the node is down. */
  damage(kind: DamageKind): void {
    const { stage, number, dataFolder } = this
    const { harms } = this.contents
    if (!damageFolder(dataFolder, kind, this.dice)) return stage.trace(number, 'there was nothing to damage')
    harms.add(kind)
    // With both copies lost, the node won't start until its operator copies one from another node.
    if (hasHarmed(harms, 'charter') && hasHarmed(harms, 'index'))
      writeFileSync(join(dataFolder, CHARTER_FILE), encodeCharter(stage.plan.charter))
  }

  backup(): Backup {
    const backup = { folder: this.stage.scratch.path(this.number, randomUUID()), contents: this.contents.copy() }
    this.running?.whilePaused(() => {
      if (existsSync(this.dataFolder)) cpSync(this.dataFolder, backup.folder, { recursive: true })
    })
    return backup
  }

  /** Swaps the folder while the node is down. Without a backup it is a new node. Returns the promises that this voids. */
  replaceData(backup?: Backup): string[] {
    const { promised } = this.contents
    rmSync(this.dataFolder, { recursive: true, force: true })
    if (backup && existsSync(backup.folder)) renameSync(backup.folder, this.dataFolder)
    this.contents = backup?.contents ?? new Contents()
    return [...promised].filter(([id, outcome]) => this.contents.promised.get(id) !== outcome).map(([id]) => id)
  }

  /** Every file of the data folder, raw. */
  files(): [place: string, bytes: Buffer][] {
    const files: [string, Buffer][] = []
    this.running?.whilePaused(() => {
      for (const entry of readdirSync(this.dataFolder, { recursive: true, withFileTypes: true })) {
        const path = join(entry.parentPath, entry.name)
        if (entry.isFile()) files.push([relative(this.dataFolder, path), readFileSync(path)])
      }
    })
    return files
  }

  /** Reads the node's status, and adds it to the measures. `undefined` while the node is down. */
  async poll(): Promise<Reply<'status'> | undefined> {
    const { reader, running } = this
    const status = await reader?.status().catch((error: unknown) => this.fail(running, messageOf(error)))
    if (!status || reader !== this.reader) return undefined
    const { measures } = this.stage
    measures.pending(status.pending)
    // Both ends count each byte, and the summary is of bytes sent.
    measures.bytes.gossip += (status.traffic.gossip_bytes - this.traffic.gossip_bytes) / 2
    measures.bytes.anti_entropy += (status.traffic.sync_bytes - this.traffic.sync_bytes) / 2
    this.traffic = status.traffic
    return status
  }

  private async recover(reader: Reader, { killed }: NodeProcess, port: number): Promise<void> {
    const { stage, number: node } = this
    const { harms, promised, streamed } = this.contents
    const plugIn = (): void => void (killed.aborted || this.links.plugIn(node, port))
    const lost = await recover({ stage, node, reader, harms, promised: new Map(promised), plugIn })
    if (killed.aborted) return
    harms.clear()
    streamed.clear()
    for (const id of lost) promised.delete(id)
    this.onLost(lost)
  }

  private leaveService(): void {
    this.reader = undefined
    this.links.unplug(this.number)
    this.stage.measures.holds(this.number, null, this.stage.nowMs)
  }

  /** Whatever goes wrong with a process that was not killed on purpose is a finding. */
  private fail(running: NodeProcess | undefined, message: string): void {
    if (!running || running.killed.aborted) return
    this.failure = message
    this.stage.checks.fail('sound', { node: this.number, message })
    void running.kill()
    this.leaveService()
  }

  private noteLog(line: string): void {
    this.stage.trace(this.number, `log ${line}`)
    if (this.contents.harms.size > 0 && line.includes('store damaged')) return
    if (line.startsWith('{"level":"error"')) {
      this.stage.checks.fail('sound', { node: this.number, message: `it logged: ${line}` })
    }
  }

  /** From the start of the journal, to see what the last process stored but had no time to tell. */
  private async follow(reader: Reader, signal: AbortSignal): Promise<void> {
    const { stage, number, contents } = this
    for await (const { id, record: json, author } of reader.watch({ after: '0', include_quarantined: true, signal })) {
      if (signal.aborted || contents.streamed.has(id)) continue
      contents.streamed.add(id)
      contents.promise(id, 'admitted')
      stage.trace(number, `admitted ${shortId(id)}`)
      stage.checks.sawAdmitted(number, id)
      stage.measures.admitted(number, id, stage.nowMs)
      stage.measures.holds(number, contents.streamed.size, stage.nowMs)
      if (stage.genuine.has(id) || !stage.plan.charter.automations.some(({ key }) => key === author)) continue
      const record = fromJson(json)
      if (isFlaw(record)) throw new Error(`its event for ${id} holds no record: ${record.message}`)
      stage.genuine.set(id, record)
      stage.issued.push(record)
    }
  }
}
