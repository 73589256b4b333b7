/** Peer exchange: learns addresses from members, and dials some, so that no one node holds the cluster together. */
import type { Connection, Stream } from '@libp2p/interface'
import { messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import { Alarm, jittered } from '../sync/timing.js'
import { type Address, formatAddress, isName, locatedAt, parseAddress } from './address.js'
import { isWithinReach } from './address-scope.js'
import { type DialParts, DialTarget } from './dial-target.js'
import { Frames } from './frames.js'
import { decodeAddresses, encodeJson } from './hello.js'
import type { Member } from './membership.js'
import { trafficOf } from './traffic.js'

const PEERS_PROTOCOL = '/episteme/peers/1'
const ASK_INTERVAL_MS = 30_000
/** Dialled even by a node that has peers enough, so that those who dial it can't be all it hears from. */
const LEAST_OUTBOUND = 2
const HEARSAY_DIALS = 3

export interface LearnedAddresses {
  readonly addresses: string[]
  save(addresses: string[]): void
}

interface DiscoveryParts extends DialParts {
  readonly learned: LearnedAddresses
  readonly allows: (peer: string) => boolean
}

/** A `met` address belongs to a past or present member, and is kept. Hearsay is dropped after a few failures. */
interface Entry {
  readonly target: DialTarget
  met: boolean
}

function remoteAddressOf(connection: Connection): Address | undefined {
  return parseAddress(connection.remoteAddr.toString())
}

/** Where a member can be dialled. A name can't be checked, so the address it came from stands in for one. */
function addressesOf({ peer, announced, connection }: Member): Address[] {
  const remote = remoteAddressOf(connection)
  if (!announced || !remote) return []
  const own = announced
    .flatMap((text) => parseAddress(text) ?? [])
    .map((address) => ({ ...(isName(address) ? locatedAt(address, remote) : address), peer }))
  const all = connection.direction === 'outbound' ? [remote, ...own] : own
  return all.filter((address) => isWithinReach(address, remote)).slice(0, LIMITS.addressesPerPeer)
}

export class Discovery {
  private readonly book = new Map<string, Entry>()
  private readonly timer: Alarm
  private saved: string
  private running = false

  constructor(private readonly parts: DiscoveryParts) {
    this.saved = parts.learned.addresses.join()
    this.timer = new Alarm(parts.clock, () => this.askAround())
    for (const address of parts.learned.addresses.flatMap((text) => parseAddress(text) ?? [])) this.add(address, true)
    parts.membership.on('join', (member) => this.meet(member))
    parts.membership.on('leave', ({ peer }) => {
      for (const { target } of this.book.values()) if (target.peer === peer) target.lost()
      this.fill()
    })
  }

  async register(): Promise<void> {
    await this.parts.libp2p.handle(PEERS_PROTOCOL, (stream, connection) => this.tell(stream, connection), {
      maxInboundStreams: 2
    })
  }

  start(): void {
    this.running = true
    this.askAround()
    this.fill()
  }

  /** The ids of the peers that this node has been connected to, in this run or an earlier one. */
  met(): Set<string> {
    return new Set([...this.book.values()].flatMap(({ met, target }) => (met && target.peer) || []))
  }

  /** Waits for the dials that are under way. */
  async settled(): Promise<void> {
    await Promise.all([...this.book.values()].map(({ target }) => target.dialling ?? Promise.resolve()))
  }

  stop(): void {
    this.running = false
    this.timer.clear()
    for (const { target } of this.book.values()) target.stop()
  }

  private shuffled<T>(items: Iterable<T>): T[] {
    const drawn = [...items].map((item) => ({ item, lot: this.parts.random() }))
    return drawn.sort((a, b) => a.lot - b.lot).map(({ item }) => item)
  }

  private add(address: Address, met: boolean): void {
    const { libp2p, allows } = this.parts
    if (!address.peer || address.peer === libp2p.peerId.toString() || !allows(address.peer)) return
    const known = this.book.get(formatAddress(address))
    if (known) known.met ||= met
    else if (this.book.size < LIMITS.knownPeers || this.evictFor(met)) {
      this.book.set(formatAddress(address), { target: new DialTarget(this.parts, address, () => this.fill()), met })
    }
  }

  /** Hearsay goes first, then what has failed most. Hearsay never pushes out an address that was met. */
  private evictFor(met: boolean): boolean {
    const [worst] = [...this.book.values()]
      .filter((entry) => !entry.target.connected && !entry.target.dialling && (met || !entry.met))
      .sort((a, b) => Number(a.met) - Number(b.met) || b.target.failures - a.target.failures)
    if (worst) this.drop(worst)
    return worst !== undefined
  }

  private drop({ target }: Entry): void {
    target.stop()
    this.book.delete(formatAddress(target.address))
  }

  private meet(member: Member): void {
    const addresses = addressesOf(member)
    const current = new Set(addresses.map(formatAddress))
    for (const [text, entry] of this.book) if (entry.target.peer === member.peer && !current.has(text)) this.drop(entry)
    for (const address of addresses) this.add(address, true)
    const met = [...this.book].filter(([, entry]) => entry.met).map(([text]) => text)
    if (met.join() !== this.saved) this.parts.learned.save(met)
    this.saved = met.join()
    if (member.announced) void this.ask(member)
  }

  private fill(): void {
    if (!this.running) return
    const entries = [...this.book.values()]
    for (const entry of entries) if (!entry.met && entry.target.failures >= HEARSAY_DIALS) this.drop(entry)
    const members = [...this.parts.membership.members.values()]
    const outbound = members.filter(({ connections }) => connections.some(({ direction }) => direction === 'outbound'))
    const wanted = Math.max(LIMITS.soughtPeers - members.length, LEAST_OUTBOUND - outbound.length)
    const dialled = new Set(
      entries.filter(({ target }) => target.dialling !== undefined).map(({ target }) => target.peer)
    )
    for (const { target } of this.shuffled(this.book.values())) {
      if (dialled.size >= wanted) break
      if (!target.due || dialled.has(target.peer)) continue
      dialled.add(target.peer)
      void target.dial()
    }
  }

  private askAround(): void {
    const member = this.shuffled(this.parts.membership.members.values()).find(({ announced }) => announced)
    if (member) void this.ask(member)
    this.timer.ringWithin(jittered(ASK_INTERVAL_MS, this.parts.random))
  }

  private async ask({ peer, connection }: Member): Promise<void> {
    try {
      const frames = new Frames(await connection.newStream(PEERS_PROTOCOL), LIMITS.handshakeBytes)
      const reply = await frames.within(
        this.parts.clock,
        LIMITS.handshakeTimeoutMs,
        () => frames.expect(),
        trafficOf(connection).excuse()
      )
      frames.abort()
      const remote = remoteAddressOf(connection)
      for (const address of decodeAddresses(reply).flatMap((text) => parseAddress(text) ?? [])) {
        if (isWithinReach(address, remote)) this.add(address, false)
      }
      this.fill()
    } catch (error) {
      this.parts.log.debug({ peer, problem: messageOf(error) }, 'peer exchange failed')
    }
  }

  private async tell(stream: Stream, connection: Connection): Promise<void> {
    const frames = new Frames(stream, 0)
    await frames.within(
      this.parts.clock,
      LIMITS.handshakeTimeoutMs,
      async () => {
        await this.parts.membership.require(connection)
        const remote = remoteAddressOf(connection)
        const known = [...this.book.values()].filter(
          ({ target, met }) => met && target.connected && isWithinReach(target.address, remote)
        )
        const some = this.shuffled(known).slice(0, LIMITS.sharedAddresses)
        frames.write(encodeJson(some.map(({ target }) => formatAddress(target.address))))
        await frames.finish()
      },
      trafficOf(connection).excuse()
    )
  }
}
