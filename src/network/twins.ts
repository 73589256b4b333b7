/**
 * Twins are nodes with one peer id, as after a data folder was copied. They can't connect to each other, and a
 * third node takes them for one. That node can tell, and tells them, as they may never dial each other.
 */
import type { Connection, Libp2p, Stream } from '@libp2p/interface'
import type { Runtime } from '../runtime.js'
import { Frames } from './frames.js'
import type { Member, Membership } from './membership.js'
import { isOngoing } from './refusals.js'

const TWIN_PROTOCOL = '/episteme/twin/1'
const REMEDY = 'Stop the copy, and start it with: episteme start --new-identity'
export const OWN_TWIN = `Another node has this node's peer id, as its data folder is a copy, so the two can't sync. ${REMEDY}`
export const PEER_TWINS = `Two nodes have this peer id, as one's data folder is a copy, so only one is synced. ${REMEDY}`

interface TwinParts extends Runtime {
  readonly libp2p: Libp2p
  readonly membership: Membership
}

/** A connection that has answered since a rival appeared. An older node answers by turning the stream down. */
interface Answered {
  readonly connection: Connection
  readonly stream?: Stream
}

export class Twins {
  private dialledAt: number | undefined
  /** The streams on which members are telling us that we have a twin. */
  private readonly notices = new Set<Stream>()
  private readonly found = new WeakMap<Member, Answered[]>()

  constructor(private readonly parts: TwinParts) {
    parts.membership.on('change', (member) => void this.examine(member))
    // It may be the twin, with its new identity. If not, the twin will dial again.
    parts.membership.on('join', () => (this.dialledAt = undefined))
  }

  async register(): Promise<void> {
    await this.parts.libp2p.handle(TWIN_PROTOCOL, (stream, connection) => this.hear(stream, connection))
  }

  /** Whether a twin of this node has dialled it lately, or a member sees one. */
  get hasOwn(): boolean {
    return this.notices.size > 0 || (this.dialledAt !== undefined && isOngoing(this.dialledAt, this.parts.clock))
  }

  areBehind(member: Member): boolean {
    return this.differ(this.found.get(member)?.map(({ connection }) => connection) ?? [])
  }

  noteDial(): void {
    this.warn()
    this.dialledAt = this.parts.clock.now()
  }

  private warn(): void {
    if (!this.hasOwn) this.parts.log.warn({ problem: OWN_TWIN }, 'twin found')
  }

  private differ(connections: readonly Connection[]): boolean {
    const open = connections.filter(({ status }) => status === 'open')
    return new Set(open.map((connection) => this.parts.membership.instanceOf(connection))).size > 1
  }

  /** A peer that restarted unnoticed looks like twins too, but its old connection never answers. */
  private async examine(member: Member): Promise<void> {
    const known = this.areBehind(member)
    for (const { stream } of this.found.get(member) ?? []) stream?.abort(new Error('The connections have changed.'))
    const answered: Answered[] = []
    this.found.set(member, answered)
    if (!this.differ(member.connections)) return
    const told = new Set<Stream>()
    const probe = async (connection: Connection): Promise<void> => {
      const answer = await this.open(connection)
      if (this.found.get(member) !== answered) return answer?.stream?.abort(new Error('The connections have changed.'))
      if (!answer) return
      const before = known || this.areBehind(member)
      answered.push(answer)
      if (!this.areBehind(member)) return
      if (!before) this.parts.log.warn({ peer: member.peer, problem: PEER_TWINS }, 'twins found')
      for (const { stream } of answered) {
        if (stream?.writeStatus !== 'writable' || told.has(stream)) continue
        told.add(stream)
        new Frames(stream, 0).write(new Uint8Array(0))
      }
    }
    await Promise.allSettled(member.connections.map(probe))
  }

  private async open(connection: Connection): Promise<Answered | undefined> {
    try {
      return { connection, stream: await connection.newStream(TWIN_PROTOCOL) }
    } catch (error) {
      return error instanceof Error && error.name === 'UnsupportedProtocolError' ? { connection } : undefined
    }
  }

  /** The notice holds for as long as its stream is open. */
  private async hear(stream: Stream, connection: Connection): Promise<void> {
    await this.parts.membership.require(connection)
    const frames = new Frames(stream, 0)
    try {
      await frames.expect()
      this.warn()
      this.notices.add(stream)
      await frames.read()
    } finally {
      this.notices.delete(stream)
      frames.abort()
    }
  }
}
