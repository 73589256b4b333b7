/**
 * Gossipsub among members only. It is given a registrar of our own, and so hears of a peer when the handshake has
 * passed rather than when identify has run. The same hook lets us introduce a peer again after its streams have
 * died, which gossipsub does not recover from while the connection stays up.
 */
import { type GossipSub, gossipsub, type GossipSubComponents, TopicValidatorResult } from '@libp2p/gossipsub'
import { type Connection, start, stop, type Stream, type Topology } from '@libp2p/interface'
import { messageOf } from '../errors.js'
import type { Charter } from '../governance/charter.js'
import { LIMITS } from '../limits.js'
import type { Clock } from '../runtime.js'
import type { AntiEntropy } from '../sync/anti-entropy.js'
import { GossipRelay, type PublishOutcome, type RelayParts } from '../sync/gossip-relay.js'
import { Alarm } from '../sync/timing.js'
import { gossipOptions, topicOf } from './gossip-options.js'
import type { Host } from './host.js'
import type { Member, Membership } from './membership.js'

const CHECK_INTERVAL_MS = 1000
/** A peer that stays silent, perhaps with gossip off, is tried after 2, 4, 8, ... checks, and then this often. */
const MOST_CHECKS_BETWEEN_REVIVALS = 32

const RESULTS = {
  accept: TopicValidatorResult.Accept,
  ignore: TopicValidatorResult.Ignore,
  reject: TopicValidatorResult.Reject
} as const

type Registrar = GossipSubComponents['registrar']

interface GossipParts extends Omit<RelayParts, 'publish'> {
  readonly host: Host
  readonly charter: Charter
  readonly membership: Membership
  readonly antiEntropy: AntiEntropy
  readonly clock: Clock
}

function revivalIsDue(failedChecks: number): boolean {
  const between = MOST_CHECKS_BETWEEN_REVIVALS
  return failedChecks % between === 0 || (failedChecks > 1 && between % failedChecks === 0)
}

export class Gossip {
  /** All that was sent, and the messages that were received, repeats included. */
  bytes = 0
  private readonly topic: string
  private readonly router: GossipSub
  private readonly relay: GossipRelay
  private readonly timer: Alarm
  private readonly failedChecks = new WeakMap<Member, number>()
  private topology: Topology | undefined

  constructor(private readonly parts: GossipParts) {
    const { privateKey, peerId, peerStore, connectionManager, logger } = parts.host.components
    const components = { privateKey, peerId, peerStore, connectionManager, logger, registrar: this.registrar() }
    this.topic = topicOf(parts.charter)
    this.router = gossipsub(gossipOptions(this.topic, (bytes) => (this.bytes += bytes)))(components)
    this.relay = new GossipRelay({ ...parts, publish: (message) => this.publish(message) })
    this.timer = new Alarm(parts.clock, () => this.checkMembers())
  }

  async register(): Promise<void> {
    const { host, membership, antiEntropy } = this.parts
    const { router, topic } = this
    for (const protocol of router.protocols) {
      host.libp2p.use(protocol, (stream, connection, next) => next(this.shedding(stream, connection), connection))
    }
    router.topicValidators.set(topic, async (peer, { data }) => RESULTS[await this.relay.check(data, peer.toString())])
    // What we published before we knew of its subscription did not reach it.
    router.addEventListener('subscription-change', ({ detail }) => {
      if (detail.subscriptions.some(({ subscribe }) => subscribe)) antiEntropy.nudge(detail.peerId.toString())
    })
    membership.on('join', (member) => this.introduce(member))
    membership.on('leave', ({ connection }) => void this.topology?.onDisconnect?.(connection.remotePeer))
    await start(router)
    router.subscribe(topic)
    this.timer.ringWithin(CHECK_INTERVAL_MS)
  }

  async stop(): Promise<void> {
    this.timer.clear()
    this.relay.stop()
    await stop(this.router)
  }

  /** Gossipsub uses just these four methods. */
  private registrar(): Registrar {
    const { host, membership } = this.parts
    const gated: Pick<Registrar, 'handle' | 'unhandle' | 'register' | 'unregister'> = {
      handle: (protocol, handler, options) =>
        host.libp2p.handle(
          protocol,
          async (stream, connection) => {
            await membership.require(connection)
            await handler(stream, connection)
          },
          options
        ),
      unhandle: (protocol) => host.libp2p.unhandle(protocol),
      register: (protocol, topology) => {
        this.topology = topology
        return Promise.resolve(protocol)
      },
      unregister: () => (this.topology = undefined)
    }
    return gated as Registrar
  }

  /**
   * Gossipsub's own bound on a send buffer aborts the stream. Each `send` is one whole RPC, so refusing it sheds
   * just that. Gossipsub takes a throw as "not sent", and keeps the control messages for the next.
   */
  private shedding(stream: Stream, connection: Connection): Stream {
    const send = stream.send.bind(stream)
    stream.send = (data) => {
      if (stream.writeBufferLength + data.byteLength > LIMITS.gossipSendBufferBytes) {
        this.parts.antiEntropy.nudge(connection.remotePeer.toString())
        throw new Error('The peer is not keeping up with gossip.')
      }
      this.bytes += data.byteLength
      return send(data)
    }
    return stream
  }

  private async publish(message: Uint8Array): Promise<PublishOutcome> {
    if (this.router.getSubscribers(this.topic).length === 0) return 'sent'
    try {
      await this.router.publish(this.topic, message)
      return 'sent'
    } catch (error) {
      if (messageOf(error) === 'PublishError.Duplicate') return 'seen'
      throw error
    }
  }

  private introduce({ connection }: Member): void {
    void this.topology?.onConnect?.(connection.remotePeer, connection)
  }

  private streamsOf({ connections }: Member): Stream[] {
    return connections
      .flatMap(({ streams }) => streams)
      .filter(({ protocol }) => this.router.protocols.includes(protocol))
  }

  private checkMembers(): void {
    const subscribers = new Set(this.router.getSubscribers(this.topic).map(String))
    for (const member of this.parts.membership.members.values()) {
      const streams = this.streamsOf(member)
      const sends = streams.some(({ direction, writeStatus }) => direction === 'outbound' && writeStatus === 'writable')
      const hears = streams.some((stream) => stream.direction === 'inbound' && stream.remoteWriteStatus === 'writable')
      const failed = sends && hears && subscribers.has(member.peer) ? 0 : (this.failedChecks.get(member) ?? 0) + 1
      this.failedChecks.set(member, failed)
      if (failed > 0 && revivalIsDue(failed)) void this.revive(member)
    }
    this.timer.ringWithin(CHECK_INTERVAL_MS)
  }

  /** The reset makes the peer forget us too. Our new stream then has it open one, and subscribe again. */
  private async revive(member: Member): Promise<void> {
    this.parts.log.debug({ peer: member.peer }, 'restarting gossip')
    for (const stream of this.streamsOf(member)) stream.abort(new Error('Gossip is being restarted.'))
    void this.topology?.onDisconnect?.(member.connection.remotePeer)
    // Gossipsub drops the peer once more when its reader sees the abort.
    await this.parts.clock.breathe()
    this.introduce(member)
  }
}
