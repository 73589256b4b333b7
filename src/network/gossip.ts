/** Runs the gossip relay over gossipsub, and restarts gossip with a member when it has died on a live connection. */
import { TopicValidatorResult } from '@libp2p/gossipsub'
import { start, stop } from '@libp2p/interface'
import { messageOf } from '../errors.js'
import type { Charter } from '../governance/charter.js'
import { LIMITS } from '../limits.js'
import type { Clock } from '../runtime.js'
import type { AntiEntropy } from '../sync/anti-entropy.js'
import { GossipRelay, type PublishOutcome, type RelayParts } from '../sync/gossip-relay.js'
import { Alarm } from '../sync/timing.js'
import { gossipOptions, topicOf } from './gossip-options.js'
import { GossipRouter } from './gossip-router.js'
import type { Host } from './host.js'
import type { Member, Membership } from './membership.js'

const CHECK_INTERVAL_MS = 1000
/** One check in between leaves room for a peer that is restarting gossip from its side. */
const CHECKS_WHEN_DEAD = 2
/** A restart while streams are still being opened only starts that over, and a peer may have gossip off. */
const CHECKS_TO_SET_UP = LIMITS.handshakeTimeoutMs / CHECK_INTERVAL_MS + 1

const RESULTS = {
  accept: TopicValidatorResult.Accept,
  ignore: TopicValidatorResult.Ignore,
  reject: TopicValidatorResult.Reject
} as const

interface GossipParts extends Omit<RelayParts, 'publish'> {
  readonly host: Host
  readonly charter: Charter
  readonly membership: Membership
  readonly antiEntropy: AntiEntropy
  readonly clock: Clock
}

export class Gossip {
  /** All that was sent, and the messages that were received, repeats included. */
  bytes = 0
  private readonly topic: string
  private readonly router: GossipRouter
  private readonly relay: GossipRelay
  private readonly timer: Alarm
  /** How many more checks may fail before a restart. */
  private readonly checksLeft = new WeakMap<Member, number>()
  /** The new messages since the last check. */
  private thisSecond = { messages: 0, bytes: 0, shed: false }

  constructor(private readonly parts: GossipParts) {
    const count = (bytes: number): void => void (this.bytes += bytes)
    const onShed = (peer: string): void => parts.antiEntropy.nudge(peer)
    this.topic = topicOf(parts.charter)
    const options = gossipOptions(this.topic, (bytes) => this.hasRoomFor(bytes))
    this.router = new GossipRouter({ ...parts, onSent: count, onShed }, options)
    this.relay = new GossipRelay({ ...parts, publish: (message) => this.publish(message) })
    this.timer = new Alarm(parts.clock, () => this.checkMembers())
  }

  async register(): Promise<void> {
    const { pubsub } = this.router
    pubsub.topicValidators.set(this.topic, async (peer, { data }) => {
      this.thisSecond.messages++
      this.thisSecond.bytes += data.length
      return RESULTS[await this.relay.check(data, peer.toString())]
    })
    // What we published before we knew of its subscription did not reach it.
    pubsub.addEventListener('subscription-change', ({ detail }) => {
      if (detail.subscriptions.some(({ subscribe }) => subscribe))
        this.parts.antiEntropy.nudge(detail.peerId.toString())
    })
    await start(pubsub)
    pubsub.subscribe(this.topic)
    this.timer.ringWithin(CHECK_INTERVAL_MS)
  }

  async stop(): Promise<void> {
    this.timer.clear()
    this.relay.stop()
    await stop(this.router.pubsub)
  }

  private async publish(message: Uint8Array): Promise<PublishOutcome> {
    // A lone node has no use for gossipsub's cache of recent messages.
    if (this.parts.membership.members.size === 0) return 'sent'
    try {
      await this.router.pubsub.publish(this.topic, message)
      return 'sent'
    } catch (error) {
      if (messageOf(error) === 'PublishError.Duplicate') return 'seen'
      throw error
    }
  }

  /** Gossipsub remembers each message for a while, however worthless, so only a rate can bound its memory. */
  private hasRoomFor(bytes: number): boolean {
    const { thisSecond } = this
    this.bytes += bytes
    thisSecond.shed ||=
      thisSecond.messages >= LIMITS.gossipMessagesPerSecond || thisSecond.bytes >= LIMITS.gossipBytesPerSecond
    return !thisSecond.shed
  }

  private checkMembers(): void {
    const { shed } = this.thisSecond
    this.thisSecond = { messages: 0, bytes: 0, shed: false }
    const subscribers = new Set(this.router.pubsub.getSubscribers(this.topic).map(String))
    for (const member of this.parts.membership.members.values()) {
      if (shed) this.parts.antiEntropy.pullSoon(member.peer)
      const alive = subscribers.has(member.peer) && this.router.isLinked(member)
      const left = alive ? CHECKS_WHEN_DEAD : (this.checksLeft.get(member) ?? CHECKS_TO_SET_UP) - 1
      this.checksLeft.set(member, left || CHECKS_TO_SET_UP)
      if (left > 0) continue
      this.parts.log.debug({ peer: member.peer }, 'restarting gossip')
      void this.router.relink(member)
    }
    this.timer.ringWithin(CHECK_INTERVAL_MS)
  }
}
