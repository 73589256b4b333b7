/** Watches the rate of each key's live records. Detection is local; its effect is a replicated quarantine. */
import { LRUCache } from 'lru-cache'
import { messageOf } from '../errors.js'
import { holding } from '../governance/hiding.js'
import { CONTENT_KINDS } from '../governance/kinds.js'
import { currentRank } from '../governance/standing.js'
import { LIMITS } from '../limits.js'
import { composeRuling, headerFor } from '../record/compose.js'
import type { BodyOf } from '../record/schema.js'
import { type Signer, signRecord } from '../record/signer.js'
import { membersOf } from '../store/indexes/crowds.js'
import type { Ledger } from '../store/ledger.js'
import type { LoopParts } from './commit-loop.js'
import type { Ingest } from './ingest.js'
import type { Admission, Arrival } from './receipt.js'

export interface FloodSettings {
  /** The name of one of the charter's automations, and its key. */
  readonly automation: string
  readonly signer: Signer
  readonly perMinute: number
  readonly exempt: readonly string[]
  readonly exemptRank?: number
}

interface FloodParts extends Pick<LoopParts, 'charter' | 'store' | 'clock' | 'log'> {
  /** While the store lacks records that it had, a quarantine could not spare them. */
  readonly isDamaged: () => boolean
}

interface Bucket {
  tokens: number
  filledAt: number
  /** The first record since the bucket was last full. All before it are spared. */
  burstSeq: number
}

export class FloodDetector {
  /** How many quarantines it has issued since the start. */
  issued = 0
  /** Bounded by size rather than by `max`, which would allocate every slot at once. */
  private readonly buckets = new LRUCache<string, Bucket>({ maxSize: LIMITS.floodBuckets, sizeCalculation: () => 1 })
  private readonly underWay = new Map<string, Promise<void>>()
  private readonly subscriptions: (() => void)[]

  constructor(
    readonly settings: FloodSettings,
    private readonly parts: FloodParts,
    private readonly ingest: Ingest
  ) {
    this.subscriptions = [
      ingest.onAdmitted((admissions) => admissions.forEach((admission) => this.observeLift(admission))),
      // Charged as they come. Records that had to wait are admitted in a rush, which is none of their author's doing.
      ingest.onArrived((arrivals) => arrivals.forEach((arrival) => this.observe(arrival)))
    ]
  }

  /** Resolves once the quarantines that it is issuing are on disk. */
  async idle(): Promise<void> {
    await Promise.all(this.underWay.values())
  }

  stop(): Promise<void> {
    for (const unsubscribe of this.subscriptions) unsubscribe()
    return this.idle()
  }

  /** A cleared key starts afresh, or the old burst would count against it. */
  private observeLift({ record: { body } }: Admission): void {
    if (body.kind !== 'lift') return
    const { key } = this.parts.store.ledger().needed(body.quarantine).body as BodyOf<'quarantine'>
    if (key) this.buckets.delete(key)
  }

  private observe({ body, source, seq }: Arrival): void {
    const live = source.via === 'client' || source.via === 'gossip'
    if (live && CONTENT_KINDS.includes(body.kind)) this.charge(body.author, seq)
  }

  private charge(key: string, seq: number): void {
    const { perMinute } = this.settings
    const now = this.parts.clock.now()
    const bucket = this.buckets.get(key) ?? { tokens: perMinute, filledAt: now, burstSeq: seq }
    bucket.tokens = Math.min(perMinute, bucket.tokens + (Math.max(0, now - bucket.filledAt) * perMinute) / 60_000)
    bucket.filledAt = now
    if (bucket.tokens === perMinute) bucket.burstSeq = seq
    this.buckets.set(key, bucket)
    if (--bucket.tokens >= 0 || this.underWay.has(key) || this.parts.isDamaged()) return

    const issuing = this.quarantine(key, bucket.burstSeq)
      .catch((error: unknown) => this.parts.log.error({ key, cause: messageOf(error) }, 'could not quarantine a flood'))
      .finally(() => this.underWay.delete(key))
    this.underWay.set(key, issuing)
  }

  private async quarantine(key: string, burstSeq: number): Promise<void> {
    const { charter, store, clock, log } = this.parts
    const { automation, signer, perMinute } = this.settings
    const spares = await store.read((ledger) =>
      this.passes(ledger, key) ? undefined : idsBefore(ledger, key, burstSeq)
    )
    if (spares) {
      const quarantine: BodyOf<'quarantine'> = {
        ...headerFor(charter.name, signer.publicKey, Math.floor(clock.now())),
        kind: 'quarantine',
        key,
        reason: { type: 'flood', per_minute: perMinute },
        authority: { type: 'automated', system_name: automation },
        reversible: true
      }
      const records = composeRuling(quarantine, spares).map((body) => signRecord(body, signer))
      const [receipt] = await this.ingest.submitWhole(records, { via: 'client' })
      if (receipt?.outcome === 'rejected') throw new Error(receipt.message)
      this.issued++
      log.warn({ key, quarantine: receipt?.id, spared: spares.length }, 'flood detected; key quarantined')
    }
    this.buckets.delete(key)
  }

  /** Exempt, or quarantined already. */
  private passes(ledger: Ledger, key: string): boolean {
    const { exempt, exemptRank = Infinity } = this.settings
    return (
      exempt.includes(key) ||
      currentRank(ledger.law, key).rank >= exemptRank ||
      holding(ledger.quarantinesOfKey(key)).length > 0
    )
  }
}

async function idsBefore(ledger: Ledger, key: string, burstSeq: number): Promise<string[]> {
  const ids: string[] = []
  for await (const page of membersOf(ledger, { group: 'signedBy', of: key })) {
    for (const seq of page) if (seq < burstSeq) ids.push(ledger.entry(seq).id)
  }
  return ids
}
