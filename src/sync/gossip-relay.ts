/**
 * What to gossip, and what to make of gossip. A message is a CBOR sequence of records. Gossip only makes things
 * quick: under load it is shed, and anti-entropy is prompted to carry the records instead.
 */
import { messageOf } from '../errors.js'
import { type Admission, type Intake, isPeersFault, type Receipt } from '../ingest/receipt.js'
import { LIMITS } from '../limits.js'
import { inBatches, totalBytes } from '../record/bytes.js'
import { isFlaw, splitSequence } from '../record/wire.js'
import type { Logger } from '../runtime.js'
import type { Holdings } from '../store/indexes/order/ordered-set.js'
import type { AntiEntropy } from './anti-entropy.js'

/** Forward the message; drop it; or drop it and hold it against the peer. */
type Verdict = 'accept' | 'ignore' | 'reject'

/** `seen`: a message with this hash came by earlier. `shed`: some peer may not get it. */
export type PublishOutcome = 'sent' | 'seen' | 'shed'

export interface RelayParts {
  readonly intake: Intake
  readonly holdings: Holdings
  readonly log: Logger
  readonly antiEntropy: Pick<AntiEntropy, 'nudgePeers' | 'pullSoon'>
  /** Called with one message at a time. Records gather into the next while it is pending. */
  readonly publish: (message: Uint8Array) => PublishOutcome | Promise<PublishOutcome>
}

/** How long a message counts as seen. It is offered for only a few heartbeats, and peers decide how many there are. */
export const SEEN_MS = 30_000

const MOST_REPEATS = 4
const MOST_SYNCED_IDS = 4 * LIMITS.gossipMessageRecords
const BATCH = { count: LIMITS.gossipMessageRecords - MOST_REPEATS, bytes: LIMITS.gossipMessageBytes }

/** A gossiped record that was admitted on arrival travels on in the message that brought it. */
function isOursToPublish({ source, released }: Admission): boolean {
  return source.via === 'client' || (source.via === 'gossip' && released)
}

export class GossipRelay {
  private readonly queue: Uint8Array[] = []
  /** Records that anti-entropy brought lately, and that no gossip has carried past us yet. */
  private readonly synced = new Set<string>()
  private queuedBytes = 0
  private checkingBytes = 0
  private draining = false
  private stopped = false
  private readonly unsubscribe: () => void

  constructor(private readonly parts: RelayParts) {
    this.unsubscribe = parts.intake.onAdmitted((admissions) => {
      for (const { record, source } of admissions) if (source.via === 'sync') this.noteSynced(record.id)
      this.enqueue(admissions.filter(isOursToPublish).map(({ record }) => record.wire))
    })
  }

  /** Submits a peer's message to ingest. Never throws. */
  async check(message: Uint8Array, peer: string): Promise<Verdict> {
    const { intake, antiEntropy, log } = this.parts
    if (message.length === 0 || message.length > LIMITS.gossipMessageBytes) return 'reject'
    const wires = splitSequence(message, LIMITS.gossipMessageRecords)
    if (isFlaw(wires)) return 'reject'
    if (this.stopped || intake.saturated || this.checkingBytes + message.length > LIMITS.gossipCheckingBytes) {
      antiEntropy.pullSoon(peer)
      return 'ignore'
    }
    this.checkingBytes += message.length
    try {
      return this.judge(wires, await intake.submit(wires, { via: 'gossip', peer }), peer)
    } catch (error) {
      log.debug({ peer, problem: messageOf(error) }, 'gossip not taken')
      return 'ignore'
    } finally {
      this.checkingBytes -= message.length
    }
  }

  stop(): void {
    this.stopped = true
    this.unsubscribe()
  }

  private judge(wires: readonly Uint8Array[], receipts: readonly Receipt[], peer: string): Verdict {
    if (wires.every((wire, at) => this.vouchesFor(wire, receipts[at])))
      return this.isNews(receipts) ? 'accept' : 'ignore'
    this.enqueue(wires.filter((_, at) => receipts[at]?.outcome === 'admitted'))
    if (receipts.some(isPeersFault)) return 'reject'
    // The peer has admitted what we left pending, so it holds what that needs.
    if (receipts.some(({ outcome, unsettled }) => outcome === 'pending' || unsettled))
      this.parts.antiEntropy.pullSoon(peer)
    return 'ignore'
  }

  /**
   * Every node that releases a pending record publishes it anew, and anyone can batch old records afresh. Forwarding
   * those would flood the cluster each time. But a record that anti-entropy brought a moment sooner must travel on.
   */
  private isNews(receipts: readonly Receipt[]): boolean {
    let news = false
    for (const { id, outcome } of receipts) if (outcome === 'admitted' || this.synced.delete(id ?? '')) news = true
    return news
  }

  private noteSynced(id: string): void {
    if (this.synced.size === MOST_SYNCED_IDS) this.synced.clear()
    this.synced.add(id)
  }

  /** A duplicate's signature may have gone unchecked, and the next node would blame us for a bad one. */
  private vouchesFor(wire: Uint8Array, receipt: Receipt | undefined): boolean {
    if (receipt?.outcome !== 'duplicate') return receipt?.outcome === 'admitted'
    const stored = this.parts.holdings.wireOf(receipt.id)
    return stored !== undefined && Buffer.compare(stored, wire) === 0
  }

  private enqueue(wires: readonly Uint8Array[]): void {
    let taken = 0
    for (const wire of wires) {
      if (this.queuedBytes + wire.length > LIMITS.gossipQueueBytes) break
      this.queue.push(wire)
      this.queuedBytes += wire.length
      taken++
    }
    if (taken < wires.length) this.parts.antiEntropy.nudgePeers()
    if (taken > 0 && !this.draining) void this.drain()
  }

  private async drain(): Promise<void> {
    this.draining = true
    while (this.queue.length > 0) {
      for (const batch of inBatches(this.queue.splice(0), BATCH)) {
        if (!this.stopped && !(await this.send(batch))) this.parts.antiEntropy.nudgePeers()
        this.queuedBytes -= totalBytes(batch)
      }
    }
    this.draining = false
  }

  /**
   * A message is known by its hash, and marked as seen even if its records had to wait. So when they are released,
   * the same bytes would go nowhere. Repeating a record makes a new message with the same meaning.
   */
  private async send(batch: readonly Uint8Array[]): Promise<boolean> {
    const shortest = batch.reduce((a, b) => (b.length < a.length ? b : a))
    let message = Buffer.concat(batch)
    try {
      for (let repeats = 0; repeats <= MOST_REPEATS && message.length <= LIMITS.gossipMessageBytes; repeats++) {
        const outcome = await this.parts.publish(message)
        if (outcome !== 'seen') return outcome === 'sent'
        message = Buffer.concat([message, shortest])
      }
    } catch (error) {
      this.parts.log.debug({ problem: messageOf(error) }, 'gossip not sent')
    }
    return false
  }
}
