/** One node from its start to its crash: the production replica, anti-entropy and relay, wired to the simulated world. */
import { hash } from 'node:crypto'
import { type Intake, isPassing, isPeersFault } from '../../ingest/receipt.js'
import { SearchIndexer } from '../../ingest/search-indexer.js'
import { Replica } from '../../replica.js'
import type { Clock, Logger } from '../../runtime.js'
import type { Holdings } from '../../store/indexes/order/ordered-set.js'
import { AntiEntropy } from '../../sync/anti-entropy.js'
import { GossipRelay, type PublishOutcome, SEEN_MS } from '../../sync/gossip-relay.js'
import { shortId } from '../../text.js'
import type { Dice } from '../dice.js'
import { DETECTOR, signerNamed } from '../workload/cast.js'
import type { Disk } from './disk.js'
import type { Liar } from './liar.js'
import type { Route } from './wire.js'
import type { World } from './world.js'

const SEARCH_GAP_MS = 1500

interface Boot {
  readonly world: World
  readonly number: number
  readonly peerId: string
  readonly disk: Disk
  readonly dice: Dice
  readonly liar: Liar | undefined
  readonly now: () => number
  /** Aborted when the power goes. From then on none of this node's timers fire, so its work stops where it is. */
  readonly power: AbortSignal
  /** Called when a round shows that a sound peer has nothing more for a node that has lost records. */
  readonly onRefilled: (node: RunningNode) => void
}

interface Message {
  readonly id: string
  readonly bytes: Uint8Array
}

function clockOf({ world, power, now }: Boot): Clock {
  const after: Clock['after'] = (delayMs, task) => {
    let wanted: (() => void) | undefined = task
    world.timeline.after(delayMs, () => power.aborted || wanted?.())
    return () => (wanted = undefined)
  }
  return { now, after, breathe: () => new Promise((resolve) => after(0, resolve)) }
}

function loggerOf({ world, number, disk }: Boot, hasExcuse: () => boolean): Logger {
  const line = (fields: object, message: string): string => `${message} ${JSON.stringify(fields)}`
  const log = (fields: object, message: string): void => {
    world.trace?.(number, `log ${line(fields, message)}`)
    disk.log?.push(line(fields, message))
  }
  const error = (fields: object, message: string): void => {
    log(fields, message)
    if (disk.contents?.harms.length && line(fields, message).includes('damaged')) return
    if (!hasExcuse()) world.checks.fail('sound', { node: number, message: `it logged: ${line(fields, message)}` })
  }
  return { debug: log, info: log, warn: log, error }
}

export class RunningNode {
  readonly antiEntropy: AntiEntropy
  readonly connections = new Map<RunningNode, Route>()
  private readonly relay: GossipRelay | undefined
  private readonly seenAtMs = new Map<string, number>()

  private constructor(
    readonly boot: Boot,
    readonly replica: Replica,
    clock: Clock,
    log: Logger
  ) {
    const { sync_interval: intervalMs, gossip } = boot.world.plan.scenario
    const shared = { intake: this.watchedIntake(), holdings: this.watchedHoldings(), log }
    const refillWatch = (): (() => void) | undefined => {
      const endRefill = replica.keeper.refillWatch()
      return endRefill && (() => (boot.onRefilled(this), endRefill()))
    }
    this.antiEntropy = new AntiEntropy({ ...shared, clock, random: boot.dice.random, intervalMs, refillWatch })
    replica.keeper.onRepaired = () => boot.world.watch(boot.number, this.antiEntropy.syncNow())
    const publish = (bytes: Uint8Array): PublishOutcome => this.publish(bytes)
    this.relay = gossip ? new GossipRelay({ ...shared, antiEntropy: this.antiEntropy, publish }) : undefined
    if (boot.world.plan.charter.erasure !== 'off') boot.world.watch(boot.number, this.keepSearching(clock, log))
  }

  static async start(boot: Boot): Promise<RunningNode> {
    const { plan, verifier, scrubIntervalMs } = boot.world
    let diskHasRefused = false
    const [clock, log] = [clockOf(boot), loggerOf(boot, () => diskHasRefused)]
    const sleep = (ms: number): Promise<void> => new Promise((resolve) => clock.after(ms, resolve))
    const volume = boot.disk.mount({ sleep, onRefusal: () => (diskHasRefused = true) })
    const perMinute = boot.liar ? undefined : plan.scenario.flood_per_minute
    const flood = perMinute ? { automation: DETECTOR, signer: signerNamed(DETECTOR), perMinute, exempt: [] } : undefined
    const replica = await Replica.open({
      charter: plan.charter,
      volume,
      verifier,
      clock,
      random: boot.dice.random,
      log,
      flood,
      scrubIntervalMs
    })
    return new RunningNode(boot, replica, clock, log)
  }

  get alive(): boolean {
    return !this.boot.power.aborted
  }

  publish(bytes: Uint8Array): PublishOutcome {
    const { world, number, liar } = this.boot
    const message = { id: hash('sha256', bytes), bytes }
    if (!this.isNews(message)) return 'seen'
    if (!liar) world.lastMove = { node: number, message: 'it published gossip' }
    this.spread(message)
    return this.connections.size > 0 ? 'sent' : 'shed'
  }

  /** The answer to a request of anti-entropy; `undefined` if there will be none. */
  respond(asker: RunningNode, request: Uint8Array): Uint8Array | undefined {
    const truth = this.antiEntropy.respond(asker.boot.peerId, request)
    return this.boot.liar ? this.boot.liar.reply(request, truth) : truth
  }

  /** Fills the search index, which an erasure must clear too. The indexer's own timers go by real load, so they never fire. */
  private async keepSearching(clock: Clock, log: Logger): Promise<void> {
    const { store, ingest } = this.replica
    const indexer = new SearchIndexer({ store, ingest, log, clock: { ...clock, after: () => () => undefined } })
    for (;;) {
      await new Promise<void>((resolve) => clock.after(this.boot.dice.between(1, SEARCH_GAP_MS), resolve))
      await indexer.prepare()
    }
  }

  /** As in gossipsub, a message counts as seen before it is checked. */
  private isNews({ id }: Message): boolean {
    const { nowMs } = this.boot.world.timeline
    if (nowMs - (this.seenAtMs.get(id) ?? -Infinity) < SEEN_MS) return false
    this.seenAtMs.set(id, nowMs)
    return true
  }

  private spread(message: Message, cameFrom?: RunningNode): void {
    const { world, liar } = this.boot
    if (!this.alive || liar?.forwardsGossip === false) return
    for (const [peer, route] of this.connections) {
      if (peer === cameFrom) continue
      if (!liar) world.measures.bytes.gossip += message.bytes.length
      world.wire.sendDatagram(route, () => peer.hear(message, this))
    }
  }

  private hear(message: Message, from: RunningNode): void {
    const { world, number } = this.boot
    if (!this.alive || !this.relay || !this.isNews(message)) return
    const checked = this.relay.check(message.bytes, from.boot.peerId).then((verdict) => {
      world.trace?.(number, `gossip ${shortId(message.id)} from ${from.boot.number}: ${verdict}`)
      if (verdict === 'accept') this.spread(message, from)
      if (verdict !== 'reject' || from.boot.liar) return
      world.checks.fail('sound', { node: number, message: `it penalised node ${from.boot.number} for its gossip` })
    })
    world.watch(number, checked)
  }

  /** The replica's holdings, unchanged, but noting when they give out a record that is not as it was signed. */
  private watchedHoldings(): Holdings {
    const { holdings } = this.replica
    const { world, number } = this.boot
    return {
      get ordered() {
        return holdings.ordered
      },
      get damaged() {
        return holdings.damaged
      },
      has: (id) => holdings.has(id),
      wireOf(id) {
        const [wire, real] = [holdings.wireOf(id), world.genuine.get(id)]
        if (wire && real && Buffer.compare(wire, real.wire) !== 0) {
          world.checks.fail('sound', { node: number, record: id, message: 'it had an altered copy for a peer' })
        }
        return wire
      }
    }
  }

  /** The replica's ingest, unchanged, but noting when it refuses for good what an honest peer has admitted. */
  private watchedIntake(): Intake {
    const { ingest } = this.replica
    const { world, number } = this.boot
    return {
      submit: async (wires, source) => {
        const receipts = await ingest.submit(wires, source)
        if (!this.boot.liar) world.measures.pending(ingest.pending)
        if (!('peer' in source) || !world.isHonest(parseInt(source.peer))) return receipts
        for (const receipt of receipts) {
          if (receipt.outcome !== 'rejected' || isPassing(receipt.code)) continue
          if (world.plan.aftermath.unsettles(receipt.id) && !isPeersFault(receipt)) continue
          const message = `it refused as ${receipt.code} what node ${parseInt(source.peer)} sent`
          world.checks.fail('sound', { node: number, record: receipt.id ?? undefined, message })
        }
        return receipts
      },
      get saturated() {
        return ingest.saturated
      },
      gossipJudged: () => ingest.gossipJudged(),
      isPending: (id) => ingest.isPending(id),
      onAdmitted: (listener) => ingest.onAdmitted(listener)
    }
  }
}
