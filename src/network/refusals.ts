import { LRUCache } from 'lru-cache'
import { LIMITS } from '../limits.js'
import type { Clock, Logger } from '../runtime.js'

/** A refused node dials again every few seconds. One that has stopped is no longer worth showing. */
const SHOWN_MS = 60_000

/** Whether a node that dialled in vain at `time` may still be at it. */
export function isOngoing(time: number, clock: Clock): boolean {
  return clock.now() - time < 2 * LIMITS.redialMs
}

export class PeerNotAllowed extends Error {
  constructor(readonly peer: string) {
    super('Its peer id is not in node.allowed_peers.')
  }
}

export interface Refusal {
  readonly peer: string
  readonly address: string | null
  readonly problem: string
  readonly time: number
}

/** The peers that were turned away lately, and why. Each is logged once, however often it tries. */
export class Refusals {
  private readonly byPeer = new LRUCache<string, Refusal>({ max: LIMITS.knownPeers })

  constructor(
    private readonly clock: Clock,
    private readonly log: Logger
  ) {}

  note(peer: string, address: string | null, problem: string): void {
    if (this.byPeer.get(peer)?.problem !== problem) this.log.warn({ peer, address, problem }, 'peer refused')
    this.byPeer.set(peer, { peer, address, problem, time: this.clock.now() })
  }

  forget(peer: string): void {
    this.byPeer.delete(peer)
  }

  recent(): Refusal[] {
    return [...this.byPeer.values()].filter(({ time }) => this.clock.now() - time < SHOWN_MS)
  }
}
