/** One address, and how dialling it has gone. libp2p gives up on a peer after half a minute; this never does. */
import type { Libp2p } from '@libp2p/interface'
import { LIMITS } from '../limits.js'
import type { Random, Runtime } from '../runtime.js'
import { Alarm, backoffMs, jittered } from '../sync/timing.js'
import { type Address, formatAddress, isName, resolveAddress, type Resolver } from './address.js'
import { dial, type Dialled, failedDial, NO_ANSWER } from './dial.js'
import type { Handshake, Membership } from './membership.js'

const FIRST_REDIAL_MS = 200
/** A connection that ends sooner than this counts as a failure, so that a peer can't have us dial in a tight loop. */
const STEADY_MS = LIMITS.redialMs
/** For an address that is in order, but may come to lead to another node: a name, or a balancer that gave us ourselves. */
const REVISIT_MS = 30_000
/** Of a name's several outcomes, the one that is shown. */
const MOST_TELLING_FIRST = ['refused', 'joined', 'failed', 'self'] as const

export interface DialParts extends Runtime {
  readonly libp2p: Libp2p
  readonly membership: Membership
  readonly random: Random
  readonly resolver: Resolver
}

export class DialTarget {
  /** As given, or as found by the last dial. */
  peer: string | undefined
  /** Every node may be given one list of peers, which then names the node itself. */
  isSelf: boolean
  last: Handshake | undefined
  failures = 0
  dialling: Promise<void> | undefined
  /** Given with this node's own peer id. It is dialled all the same, as a twin may be there. */
  private readonly hasOwnId: boolean
  /** A name without a peer id stands for every node that it resolves to. */
  private readonly isPool: boolean
  /** Who last answered, by IP address. */
  private peersAt = new Map<string, string>()
  private resting = false
  private stopped = false
  private triedAt = 0
  private readonly rest: Alarm

  /** `onDue` is called after each dial, and when a back-off ends. */
  constructor(
    private readonly parts: DialParts,
    readonly address: Address,
    private readonly onDue: () => void
  ) {
    this.isSelf = this.hasOwnId = address.peer === parts.libp2p.peerId.toString()
    this.peer = address.peer
    this.isPool = isName(address) && (address.peer === undefined || this.hasOwnId)
    this.rest = new Alarm(parts.clock, () => {
      this.resting = false
      onDue()
    })
  }

  get connected(): boolean {
    return [this.peer, ...this.peersAt.values()].some((peer) => this.isMember(peer))
  }

  get due(): boolean {
    return !this.resting && !this.dialling && (this.isPool || !this.connected)
  }

  leadsTo(peer: string): boolean {
    return this.peer === peer || [...this.peersAt.values()].includes(peer)
  }

  /** Dials now, back-off or not, unless there is no need. Never rejects. */
  async dial(): Promise<void> {
    if (this.stopped || (this.connected && !this.isPool)) return
    await (this.dialling ??= this.attempt().finally(() => {
      this.dialling = undefined
      this.onDue()
    }))
  }

  /** A dial that is under way may have begun before the peer was up, so its failure settles nothing. */
  async dialAfresh(): Promise<void> {
    const { last } = this
    if (this.connected && (!this.isPool || last?.outcome === 'joined')) return
    // A node's own public address often can't be reached from inside, and waiting for it again would be in vain.
    if (this.isSelf && last?.outcome === 'failed' && last.problem === NO_ANSWER) return
    await this.dialling
    await this.dial()
  }

  /** A peer that it leads to has gone. */
  lost(): void {
    this.last = undefined
    if (this.parts.clock.now() - this.triedAt >= STEADY_MS) this.failures = 0
    this.backOff()
  }

  stop(): void {
    this.stopped = true
    this.rest.clear()
  }

  private isMember(peer: string | undefined): boolean {
    return peer !== undefined && this.parts.membership.members.has(peer)
  }

  private async attempt(): Promise<void> {
    const results = await this.dialAll().catch((error: unknown) => [failedDial(error)])
    this.triedAt = this.parts.clock.now()
    if (this.stopped) return
    const [result = failedDial({ code: 'ENOTFOUND' })] = MOST_TELLING_FIRST.flatMap((telling) =>
      results.filter(({ outcome }) => outcome === telling)
    )
    this.peer = result.peer ?? this.peer
    this.isSelf = result.outcome === 'self' || (result.outcome === 'failed' && this.hasOwnId && this.isSelf)
    this.logChange(result)
    this.last = result.outcome === 'self' ? undefined : result
    if (results.some(({ outcome }) => outcome === 'failed' || outcome === 'refused')) this.backOff()
    else if (this.isSelf || (this.isPool && this.connected)) this.restFor(REVISIT_MS)
    else if (!this.connected) this.backOff()
  }

  private logChange(result: Dialled): void {
    if (this.isSelf || result.outcome === this.last?.outcome || !('problem' in result)) return
    const fields = { address: formatAddress(this.address), problem: result.problem }
    if (result.outcome === 'failed') this.parts.log.info(fields, 'peer unreachable')
    else if (result.peer === this.parts.libp2p.peerId.toString()) this.parts.log.warn(fields, 'twin found')
  }

  /**
   * A name's IPv4 and IPv6 addresses are mostly the same nodes twice. So the second family is tried only if the first
   * leads to no peer, and a family in which nothing answers is not held against the other.
   */
  private async dialAll(): Promise<Dialled[]> {
    const given = this.hasOwnId ? { ...this.address, peer: undefined } : this.address
    const found = (await resolveAddress(given, this.parts.resolver)).slice(0, LIMITS.addressesPerName)
    this.peersAt = new Map([...this.peersAt].filter(([host]) => found.some((address) => address.host === host)))
    const isKnown = ({ host }: Address): number => Number(this.isMember(this.peersAt.get(host)))
    const answered: Dialled[] = []
    const silent: Dialled[] = []
    for (const kind of new Set(found.sort((a, b) => isKnown(b) - isKnown(a)).map((address) => address.kind))) {
      const results = await this.dialEach(found.filter((address) => address.kind === kind))
      if (results.some(({ outcome }) => outcome === 'joined')) return results
      const into = results.every(({ outcome }) => outcome === 'failed') ? silent : answered
      into.push(...results)
    }
    return answered.length > 0 ? answered : silent
  }

  private async dialEach(addresses: readonly Address[]): Promise<Dialled[]> {
    if (this.isPool) return Promise.all(addresses.map((address) => this.dialOne(address)))
    const results: Dialled[] = []
    for (const address of addresses) {
      const result = await this.dialOne(address)
      if (result.outcome === 'joined') return [result]
      // One peer was asked for, and it is not this node.
      if (result.outcome !== 'self' || address.peer === undefined) results.push(result)
    }
    return results
  }

  private async dialOne(address: Address): Promise<Dialled> {
    const known = this.peersAt.get(address.host)
    if (this.isMember(known)) return { outcome: 'joined', peer: known }
    const result = await dial(this.parts.libp2p, this.parts.membership, address)
    if (result.peer !== undefined) this.peersAt.set(address.host, result.peer)
    return result
  }

  private backOff(): void {
    this.restFor(backoffMs(++this.failures, FIRST_REDIAL_MS, LIMITS.redialMs))
  }

  private restFor(delayMs: number): void {
    if (this.stopped) return
    this.resting = true
    this.rest.ringWithin(jittered(delayMs, this.parts.random))
  }
}
