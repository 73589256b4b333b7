/** Who is in the cluster: the peers with a connection that has passed the handshake. Nobody else is served. */
import { randomUUID } from 'node:crypto'
import { EventEmitter } from 'node:events'
import type { Connection, Libp2p, Stream } from '@libp2p/interface'
import { messageOf } from '../errors.js'
import type { Charter } from '../governance/charter.js'
import { LIMITS } from '../limits.js'
import type { Clock } from '../runtime.js'
import { afterSilence, type Excuse } from '../sync/timing.js'
import { Frames } from './frames.js'
import { encodeHello, type Greeting, HELLO_PROTOCOL, judgeHello } from './hello.js'
import type { Refusals } from './refusals.js'
import { trafficOf } from './traffic.js'

/** How a connection's handshake ended. `refused` is a disagreement; `failed`, a handshake that broke off. */
export type Handshake =
  { readonly outcome: 'joined' } | { readonly outcome: 'refused' | 'failed'; readonly problem: string }

export interface Member {
  readonly peer: string
  /** Oldest first. There are two when both nodes dialled at once, or the peer restarted unnoticed. */
  readonly connections: Connection[]
  /** The newest connection. */
  connection: Connection
  /** Where it says it can be dialled, if it wants that passed on. */
  announced: string[] | undefined
}

interface MembershipParts {
  readonly libp2p: Libp2p
  readonly charter: Charter
  readonly clock: Clock
  readonly refusals: Refusals
  readonly ownAddresses: () => string[] | undefined
}

export const CLOSED_EARLY = 'It closed the connection before the handshake. It may be full, or not allow this peer id.'

/** A hello each way is all that a stranger's traffic can excuse. */
const helloExcuse = (connection: Connection): Excuse => trafficOf(connection).excuse(2 * LIMITS.handshakeBytes)

/** `change`: a member has gained or lost a connection, and is a member still. */
export class Membership extends EventEmitter<{ join: [Member]; change: [Member]; leave: [Member] }> {
  readonly members = new Map<string, Member>()
  private readonly handshakes = new WeakMap<Connection, PromiseWithResolvers<Handshake>>()
  private readonly unsettled = new Set<Connection>()
  private readonly instance = randomUUID()
  private readonly instances = new WeakMap<Connection, string | undefined>()

  constructor(private readonly parts: MembershipParts) {
    super()
  }

  async register(): Promise<void> {
    const { libp2p } = this.parts
    libp2p.addEventListener('connection:open', ({ detail }) => void this.handshakeOf(detail))
    await libp2p.handle(HELLO_PROTOCOL, (stream, connection) => this.answer(stream, connection), {
      maxInboundStreams: 1
    })
  }

  /** Resolves within the handshake's time limit, and never rejects. */
  handshakeOf(connection: Connection): Promise<Handshake> {
    return (this.handshakes.get(connection) ?? this.watch(connection)).promise
  }

  /** A peer's stream may overtake its handshake, so handlers wait here. */
  async require(connection: Connection): Promise<Member> {
    const { outcome } = await this.handshakeOf(connection)
    const member = this.members.get(connection.remotePeer.toString())
    if (outcome !== 'joined' || !member) throw new Error('The peer has not passed the handshake.')
    return member
  }

  /** Which run of the peer's node is behind a connection, if it said. */
  instanceOf(connection: Connection): string | undefined {
    return this.instances.get(connection)
  }

  /** Waits for the handshakes that are under way. */
  async settled(): Promise<void> {
    await Promise.all([...this.unsettled].map((connection) => this.handshakeOf(connection)))
  }

  private watch(connection: Connection): PromiseWithResolvers<Handshake> {
    const handshake = Promise.withResolvers<Handshake>()
    this.handshakes.set(connection, handshake)
    this.unsettled.add(connection)
    const cancel = afterSilence(this.parts.clock, LIMITS.handshakeTimeoutMs, helloExcuse(connection), () => {
      const problem = `It did not finish the handshake within ${LIMITS.handshakeTimeoutMs / 1000} s.`
      this.settle(connection, { outcome: 'failed', problem })
      connection.abort(new Error(problem))
    })
    const onClose = (): void => {
      cancel()
      this.settle(connection, { outcome: 'failed', problem: CLOSED_EARLY })
      this.remove(connection)
    }
    // A refused connection keeps its deadline: the dialler closes it, once it has read why.
    void handshake.promise.then(({ outcome }) => outcome === 'joined' && cancel())
    connection.addEventListener('close', onClose, { once: true })
    if (connection.status !== 'open') onClose()
    else if (connection.direction === 'outbound') void this.greet(connection)
    return handshake
  }

  private settle(connection: Connection, handshake: Handshake): void {
    this.unsettled.delete(connection)
    this.handshakes.get(connection)?.resolve(handshake)
  }

  private ownHello(): Uint8Array {
    return encodeHello(this.parts.charter, this.parts.ownAddresses(), this.instance)
  }

  private async greet(connection: Connection): Promise<void> {
    try {
      const frames = new Frames(await connection.newStream(HELLO_PROTOCOL), LIMITS.handshakeBytes)
      frames.write(this.ownHello())
      const greeting = judgeHello(this.parts.charter, await frames.expect())
      frames.abort()
      this.conclude(connection, greeting)
      if (!greeting.agreed) connection.abort(new Error(greeting.problem))
    } catch (error) {
      const problem = connection.status === 'open' ? `The handshake failed: ${messageOf(error)}` : CLOSED_EARLY
      this.settle(connection, { outcome: 'failed', problem })
      connection.abort(new Error(problem))
    }
  }

  private async answer(stream: Stream, connection: Connection): Promise<void> {
    void this.handshakeOf(connection)
    const frames = new Frames(stream, LIMITS.handshakeBytes)
    await frames.within(
      this.parts.clock,
      LIMITS.handshakeTimeoutMs,
      async () => {
        const greeting = judgeHello(this.parts.charter, await frames.expect())
        frames.write(this.ownHello())
        this.conclude(connection, greeting)
        await frames.finish()
      },
      helloExcuse(connection)
    )
  }

  /** Only the first hello on a connection counts. */
  private conclude(connection: Connection, greeting: Greeting): void {
    if (!this.unsettled.has(connection) || connection.status !== 'open') return
    const peer = connection.remotePeer.toString()
    if (greeting.agreed) {
      this.settle(connection, { outcome: 'joined' })
      this.parts.refusals.forget(peer)
      this.instances.set(connection, greeting.instance)
      this.add(peer, connection, greeting.addresses)
    } else {
      this.settle(connection, { outcome: 'refused', problem: greeting.problem })
      this.parts.refusals.note(peer, connection.remoteAddr.toString(), greeting.problem)
    }
  }

  private add(peer: string, connection: Connection, announced: string[] | undefined): void {
    const known = this.members.get(peer)
    if (known) {
      known.connection = connection
      known.announced = announced
      if (known.connections.push(connection) > LIMITS.connectionsPerPeer) {
        known.connections[0]?.abort(new Error('Too many connections to one peer.'))
      }
      this.emit('change', known)
    } else {
      const member = { peer, connections: [connection], connection, announced }
      this.members.set(peer, member)
      this.emit('join', member)
    }
  }

  private remove(connection: Connection): void {
    const member = this.members.get(connection.remotePeer.toString())
    if (!member?.connections.includes(connection)) return
    member.connections.splice(member.connections.indexOf(connection), 1)
    const newest = member.connections.at(-1)
    if (newest) {
      member.connection = newest
      this.emit('change', member)
    } else {
      this.members.delete(member.peer)
      this.emit('leave', member)
    }
  }
}
