/**
 * Gossipsub, with its peers and streams in our hands. Left to itself it takes any peer that identify reports, opens
 * streams one peer at a time, so that a slow one holds up the rest, and aborts a stream whose buffer is full.
 * So it is given a registrar of our own, and connections whose stream is open already.
 */
import { type GossipSub, gossipsub, type GossipSubComponents, type GossipsubOpts } from '@libp2p/gossipsub'
import type { Connection, Stream, StreamHandler, Topology } from '@libp2p/interface'
import { messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { Runtime } from '../runtime.js'
import type { Host } from './host.js'
import type { Member, Membership } from './membership.js'

/** A link that has not cleared its backlog in this time is better left to anti-entropy, which paces itself. */
const BACKLOG_MS = 2000

type Registrar = GossipSubComponents['registrar']

interface RouterParts extends Runtime {
  readonly host: Host
  readonly membership: Membership
  readonly onSent: (bytes: number) => void
  readonly onShed: (peer: string) => void
}

/** All that gossipsub uses of a connection. */
function handing(connection: Connection, stream: Stream | undefined): Connection {
  const { remotePeer, remoteAddr, direction, status } = connection
  const newStream = (): Promise<Stream> => (stream ? Promise.resolve(stream) : Promise.reject(new Error('Not yet.')))
  const used: Partial<Connection> = { remotePeer, remoteAddr, direction, status, newStream }
  return used as Connection
}

export class GossipRouter {
  readonly pubsub: GossipSub
  private readonly opening = new WeakSet<Member>()
  private topology: Topology | undefined

  constructor(
    private readonly parts: RouterParts,
    options: Partial<GossipsubOpts>
  ) {
    const { privateKey, peerId, peerStore, connectionManager, logger } = parts.host.components
    const registrar = this.registrar()
    this.pubsub = gossipsub(options)({ privateKey, peerId, peerStore, connectionManager, logger, registrar })
    parts.membership.on('join', (member) => void this.connect(member))
    parts.membership.on('leave', (member) => this.forget(member))
  }

  /** Whether there is a stream each way. */
  isLinked(member: Member): boolean {
    const hears = (stream: Stream): boolean => stream.direction === 'inbound' && stream.remoteWriteStatus === 'writable'
    return this.sendsTo(member) && this.streamsOf(member).some(hears)
  }

  /** The reset makes the peer forget us too. Our new stream then has it open one, and subscribe again. */
  async relink(member: Member): Promise<void> {
    for (const stream of this.streamsOf(member)) stream.abort(new Error('Gossip is being restarted.'))
    this.forget(member)
    await this.connect(member)
  }

  private streamsOf({ connections }: Member): Stream[] {
    const all = connections.flatMap(({ streams }) => streams)
    return all.filter(({ protocol }) => this.pubsub.protocols.includes(protocol))
  }

  private sendsTo(member: Member): boolean {
    return this.streamsOf(member).some((stream) => stream.direction === 'outbound' && stream.writeStatus === 'writable')
  }

  private forget({ connection }: Member): void {
    void this.topology?.onDisconnect?.(connection.remotePeer)
  }

  private async connect(member: Member): Promise<void> {
    if (this.opening.has(member) || this.sendsTo(member)) return
    this.opening.add(member)
    const { peer, connection } = member
    try {
      const stream = this.shedding(await connection.newStream(this.pubsub.protocols), peer)
      await this.topology?.onConnect?.(connection.remotePeer, handing(connection, stream))
    } catch (error) {
      this.parts.log.debug({ peer, problem: messageOf(error) }, 'no gossip stream')
    }
    this.opening.delete(member)
  }

  private async accept(stream: Stream, connection: Connection, handler: StreamHandler): Promise<void> {
    const member = await this.parts.membership.require(connection)
    await handler(stream, handing(connection, undefined))
    await this.connect(member)
  }

  /** Gossipsub uses just these four methods. */
  private registrar(): Registrar {
    const { libp2p } = this.parts.host
    const used: Partial<Registrar> = {
      handle: (protocol, handler, options) =>
        libp2p.handle(protocol, (stream, connection) => this.accept(stream, connection, handler), options),
      unhandle: (protocol) => libp2p.unhandle(protocol),
      register: (protocol, topology) => {
        this.topology = topology
        return Promise.resolve(protocol)
      },
      unregister: () => (this.topology = undefined)
    }
    return used as Registrar
  }

  /** Each `send` is one whole RPC. Gossipsub takes a throw as "not sent", and keeps its control part for the next. */
  private shedding(stream: Stream, peer: string): Stream {
    const send = stream.send.bind(stream)
    let clearAt = 0
    stream.send = (data) => {
      const now = this.parts.clock.now()
      if (stream.writeBufferLength === 0) clearAt = now
      if (now - clearAt > BACKLOG_MS || stream.writeBufferLength + data.byteLength > LIMITS.gossipSendBufferBytes) {
        this.parts.onShed(peer)
        throw new Error('The peer is not keeping up with gossip.')
      }
      this.parts.onSent(data.byteLength)
      return send(data)
    }
    return stream
  }
}
