/** One address, and how dialling it has gone. libp2p gives up on a peer after half a minute; this never does. */
import type { Libp2p } from '@libp2p/interface'
import { multiaddr } from '@multiformats/multiaddr'
import { codeOf, messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { Clock, Logger, Random } from '../runtime.js'
import { Alarm, backoffMs, jittered } from '../sync/timing.js'
import { printable } from '../text.js'
import { type Address, formatAddress, resolveAddress, type Resolver } from './address.js'
import { CLOSED_EARLY, type Handshake, type Membership } from './membership.js'
import { PeerNotAllowed } from './refusals.js'

const FIRST_REDIAL_MS = 200
/** A connection that ends sooner than this counts as a failure, so that a peer can't have us dial in a tight loop. */
const STEADY_MS = LIMITS.redialMs

const DIAL_FAILURES: Record<string, string> = {
  ECONNREFUSED: 'Nothing is listening at that address.',
  ENOTFOUND: 'Its host name is not known.',
  ECONNRESET: CLOSED_EARLY,
  UnexpectedEOFError: CLOSED_EARLY,
  TimeoutError: 'It did not answer in time.'
}

export interface DialParts {
  readonly libp2p: Libp2p
  readonly membership: Membership
  readonly clock: Clock
  readonly random: Random
  readonly log: Logger
  readonly resolver: Resolver
}

function describeFailure(error: unknown): string {
  const known = DIAL_FAILURES[error instanceof Error ? error.name : ''] ?? DIAL_FAILURES[codeOf(error) ?? '']
  return known ?? printable(`The dial failed: ${messageOf(error).slice(0, 400)}`)
}

export class DialTarget {
  /** As given, or as found by the last dial. */
  peer: string | undefined
  /** Every node may be given one list of peers, which then names the node itself. */
  isSelf = false
  last: Handshake | undefined
  failures = 0
  dialling: Promise<void> | undefined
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
    this.peer = address.peer
    this.rest = new Alarm(parts.clock, () => {
      this.resting = false
      onDue()
    })
  }

  get connected(): boolean {
    return this.peer !== undefined && this.parts.membership.members.has(this.peer)
  }

  get due(): boolean {
    return !this.resting && !this.dialling && !this.connected
  }

  /** Dials now, back-off or not, unless there is no need. Never rejects. */
  async dial(): Promise<void> {
    if (this.stopped || this.isSelf || this.connected) return
    await (this.dialling ??= this.attempt().finally(() => {
      this.dialling = undefined
      this.onDue()
    }))
  }

  /** A dial that is under way may have begun before the peer was up, so its failure settles nothing. */
  async dialAfresh(): Promise<void> {
    await this.dialling
    await this.dial()
  }

  /** The peer has gone. */
  lost(): void {
    this.last = undefined
    if (this.parts.clock.now() - this.triedAt >= STEADY_MS) this.failures = 0
    this.backOff()
  }

  stop(): void {
    this.stopped = true
    this.rest.clear()
  }

  private async attempt(): Promise<void> {
    const result = await this.connect()
    this.triedAt = this.parts.clock.now()
    if (this.isSelf || this.stopped) return
    if (result.outcome === 'failed' && this.last?.outcome !== 'failed') {
      this.parts.log.info({ address: formatAddress(this.address), problem: result.problem }, 'peer unreachable')
    }
    this.last = result
    if (!this.connected) this.backOff()
  }

  private async connect(): Promise<Handshake> {
    try {
      const found = await resolveAddress(this.address, this.parts.resolver)
      const connection = await this.parts.libp2p.dial(found.map((address) => multiaddr(formatAddress(address))))
      this.peer = connection.remotePeer.toString()
      return await this.parts.membership.handshakeOf(connection)
    } catch (thrown) {
      const errors: unknown[] = thrown instanceof AggregateError ? thrown.errors : [thrown]
      this.isSelf = errors.some((error) => messageOf(error).includes('dial self'))
      const refusal = errors.find((error) => error instanceof PeerNotAllowed)
      if (!refusal) return { outcome: 'failed', problem: describeFailure(errors[0]) }
      this.peer = refusal.peer
      return { outcome: 'refused', problem: refusal.message }
    }
  }

  private backOff(): void {
    if (this.stopped) return
    this.resting = true
    this.rest.ringWithin(jittered(backoffMs(++this.failures, FIRST_REDIAL_MS, LIMITS.redialMs), this.parts.random))
  }
}
