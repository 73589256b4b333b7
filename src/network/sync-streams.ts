/** Carries anti-entropy over libp2p streams: one frame for each request and reply. */
import type { Connection, Libp2p, Stream } from '@libp2p/interface'
import { LIMITS } from '../limits.js'
import type { Clock } from '../runtime.js'
import type { AntiEntropy } from '../sync/anti-entropy.js'
import type { Channel } from '../sync/link.js'
import { MOST_REPLY_BYTES, MOST_REQUEST_BYTES } from '../sync/messages.js'
import { Frames } from './frames.js'
import type { Member, Membership } from './membership.js'
import { trafficOf } from './traffic.js'

export const SYNC_PROTOCOL = '/episteme/sync/1'
/** Well within the time after which the peer resets an idle stream. */
const SPARE_MS = LIMITS.syncIdleMs / 2

interface SyncStreamParts {
  readonly libp2p: Libp2p
  readonly membership: Membership
  readonly antiEntropy: AntiEntropy
  readonly clock: Clock
}

export class SyncStreams {
  /** Sent and received. */
  bytes = 0
  /** A stream kept from the last round, as opening one costs a round trip. */
  private readonly spares = new WeakMap<Connection, { frames: Frames; answeredAt: number }>()
  /** In the order of their last replies. */
  private readonly served = new Set<Frames>()

  constructor(private readonly parts: SyncStreamParts) {
    const { membership, antiEntropy } = parts
    membership.on('join', (member) =>
      antiEntropy.addPeer({
        peer: member.peer,
        open: () => this.open(member),
        excuse: () => trafficOf(member.connection).excuse()
      })
    )
    membership.on('leave', ({ peer }) => antiEntropy.removePeer(peer))
  }

  async register(): Promise<void> {
    await this.parts.libp2p.handle(SYNC_PROTOCOL, (stream, connection) => this.serve(stream, connection), {
      maxInboundStreams: LIMITS.syncStreamsPerPeer
    })
  }

  private async open({ connection }: Member): Promise<Channel> {
    const frames = this.takeSpare(connection) ?? new Frames(await connection.newStream(SYNC_PROTOCOL), MOST_REPLY_BYTES)
    const traffic = trafficOf(connection)
    let answeredAt: number | undefined
    return {
      exchange: async (request) => {
        answeredAt = undefined
        frames.write(request)
        const { sent } = traffic
        const reply = await frames.expect()
        traffic.confirm(sent)
        answeredAt = this.parts.clock.now()
        this.bytes += request.length + reply.length
        return reply
      },
      close: () => {
        if (answeredAt === undefined || this.spares.has(connection)) frames.abort()
        else this.spares.set(connection, { frames, answeredAt })
      }
    }
  }

  private takeSpare(connection: Connection): Frames | undefined {
    const spare = this.spares.get(connection)
    this.spares.delete(connection)
    if (spare?.frames.stream.status === 'open' && this.parts.clock.now() - spare.answeredAt < SPARE_MS)
      return spare.frames
    spare?.frames.abort()
    return undefined
  }

  private async serve(stream: Stream, connection: Connection): Promise<void> {
    const { membership, antiEntropy, clock } = this.parts
    const { peer } = await membership.require(connection)
    const frames = new Frames(stream, MOST_REQUEST_BYTES)
    const traffic = trafficOf(connection)
    const next = (): Promise<Buffer | undefined> =>
      frames.within(clock, LIMITS.syncIdleMs, () => frames.read(), traffic.excuse())
    try {
      for (let request = await next(); request; request = await next()) {
        const reply = antiEntropy.respond(peer, request)
        this.makeRoom(frames)
        frames.write(reply)
        this.bytes += request.length + reply.length
      }
      await frames.within(clock, LIMITS.syncReplyTimeoutMs, () => frames.finish(), traffic.excuse())
    } finally {
      this.served.delete(frames)
    }
  }

  /** Replies that peers leave unread are bounded in all. The one that has waited longest goes first. */
  private makeRoom(replying: Frames): void {
    this.served.delete(replying)
    let unsentBytes = [...this.served].reduce((sum, { stream }) => sum + stream.writeBufferLength, 0)
    for (const frames of this.served) {
      if (unsentBytes <= LIMITS.syncUnsentBytes) break
      if (frames.stream.writeBufferLength === 0) continue
      unsentBytes -= frames.stream.writeBufferLength
      frames.abort('The peer is not reading its reply.')
    }
    this.served.add(replying)
  }
}
