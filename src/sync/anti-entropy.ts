/**
 * Keeps this node's records equal to its peers'. A node only ever pulls: on connect, on a timer, and when nudged.
 * It has no timers or I/O beyond what is passed in, so the simulator runs it unchanged.
 */
import { unlessDamaged } from './damage.js'
import { FetchLedger } from './fetch-ledger.js'
import type { Link } from './link.js'
import { decodeRequest, encodeCondition, REFUSAL } from './messages.js'
import { PeerSession, type SessionParts } from './peer-session.js'
import type { Progress } from './peer-status.js'
import { replyTo } from './responder.js'

export class AntiEntropy {
  private readonly parts: SessionParts
  private readonly sessions = new Map<string, PeerSession>()
  private damagedReplies = 0
  private stopped = false
  private readonly unsubscribe: () => void

  constructor(options: Omit<SessionParts, 'ledger'>) {
    this.parts = { ...options, ledger: new FetchLedger(options.clock) }
    // An erasure may admit what was refused before, and its issuer wants to know who has it.
    this.unsubscribe = options.intake.onAdmitted((admissions) => {
      if (admissions.some(({ record }) => record.body.kind === 'erase'))
        for (const session of this.sessions.values()) session.pullSoon()
    })
  }

  /** Starts pulling at once. A new link to a known peer replaces the old one. */
  addPeer(link: Link): void {
    if (this.stopped) return
    this.removePeer(link.peer)
    const session = new PeerSession(this.parts, link, () => this.nudgePeers(link.peer))
    this.sessions.set(link.peer, session)
    void session.pull()
  }

  removePeer(peer: string): void {
    this.sessions.get(peer)?.stop()
    this.sessions.delete(peer)
  }

  /** The reply to a peer's request, whatever its bytes are. */
  respond(peer: string, bytes: Uint8Array): Uint8Array {
    const request = decodeRequest(bytes)
    if ('flaw' in request) return REFUSAL
    const { holdings, clock } = this.parts
    const damaged = holdings.damaged === true
    // Even when stopped, as a refusal of this request would say that all is well.
    if (request.type === 'condition') return encodeCondition({ damaged, damagedReplies: this.damagedReplies })
    if (this.stopped) return REFUSAL
    if (request.type === 'nudge') this.pullSoon(peer)
    const onDamage = (): undefined => void this.damagedReplies++
    if (damaged) onDamage()
    return unlessDamaged(
      () => replyTo(request, holdings, clock.now(), onDamage),
      () => onDamage() ?? REFUSAL
    )
  }

  progress(peer: string): Progress | undefined {
    return this.sessions.get(peer)?.progress()
  }

  /** Runs a fresh round with every peer. True if each ran to its end and nothing that they hold is missing. */
  async syncNow(): Promise<boolean> {
    const asked = [...this.sessions]
    await Promise.all(asked.map(([, session]) => session.pull()))
    if (this.stopped) return false
    const remaining = asked.filter(([peer, session]) => this.sessions.get(peer) === session)
    return (remaining.length > 0 || asked.length === 0) && remaining.every(([, session]) => session.caughtUp)
  }

  /** Pulls ahead of the timer, at a limited rate. */
  pullSoon(peer: string): void {
    this.sessions.get(peer)?.pullSoon()
  }

  /** Asks the peer to pull ahead of its timer, at a limited rate. */
  nudge(peer: string): void {
    this.sessions.get(peer)?.nudge()
  }

  nudgePeers(except?: string): void {
    for (const [peer, session] of this.sessions) if (peer !== except) session.nudge()
  }

  stop(): void {
    this.stopped = true
    this.unsubscribe()
    for (const peer of this.sessions.keys()) this.removePeer(peer)
  }
}
