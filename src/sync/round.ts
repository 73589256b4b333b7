/**
 * One pull from one peer. The ids that a reconciliation message turns up are fetched before the next is sent, so
 * memory does not grow with the backlog. Pages are not awaited in ingest: the next is on the wire meanwhile.
 */
import { type Intake, isPassing, type Receipt } from '../ingest/receipt.js'
import { LIMITS } from '../limits.js'
import { toHex } from '../record/bytes.js'
import { decodeRecord, isFlaw } from '../record/wire.js'
import type { Clock } from '../runtime.js'
import type { Holdings } from '../store/ordered-set.js'
import { counted } from '../text.js'
import { type Conversation, peerFault, readable } from './conversation.js'
import type { Claim, FetchLedger } from './fetch-ledger.js'
import { type GapCause, Gaps } from './gaps.js'
import { decodePage } from './messages.js'
import { advance, initiate, type Listing } from './negentropy.js'

const PAGES_IN_INGEST = 4
/** How often a round waits for other peers to deliver before it asks its own, so that liars can't take turns. */
const MOST_WAITS = 3
/** Comparing large sets takes exchanges even if we lack nothing. Each covers far more records than this. */
const RECORDS_PER_SPARE_EXCHANGE = 256

export interface RoundParts {
  readonly intake: Intake
  readonly holdings: Holdings
  readonly clock: Clock
  readonly ledger: FetchLedger
}

export class Round {
  readonly gaps = new Gaps()
  /** Records that the peer listed and that have not been judged yet. */
  outstanding = 0
  admitted = 0
  invalid = 0
  private readonly ingesting = new Set<Promise<void>>()
  private ingestFailure: { error: unknown } | undefined
  private pageIds: number = LIMITS.syncPageIds
  private fruitless: { exchanges: number; since: number }

  constructor(
    private readonly parts: RoundParts,
    private readonly peer: string,
    private readonly conversation: Conversation,
    private readonly onPeerLacks: () => void
  ) {
    this.fruitless = { exchanges: 0, since: parts.clock.now() }
  }

  /** Throws if the peer or our own storage fails. */
  async run(): Promise<void> {
    const { ordered } = this.parts.holdings
    try {
      for (let message: Uint8Array | undefined = initiate(ordered); message;) {
        this.chargeExchange()
        const reply = await this.conversation.ask({ type: 'reconcile', message })
        if (reply.length > LIMITS.syncFrameBytes) throw peerFault('sent a reconciliation message that is too long')
        const step = readable(advance(ordered, reply, LIMITS.syncFrameBytes))
        await this.fetch(this.lackedAmong(step.listings))
        message = step.next
      }
    } finally {
      this.conversation.close()
      await Promise.all(this.ingesting)
    }
    if (this.ingestFailure) throw this.ingestFailure.error
  }

  private lackedAmong(listings: readonly Listing[]): string[] {
    const lacked = new Set<string>()
    let peerLacks = false
    const { holdings } = this.parts
    for (const { ids, begin, end } of listings) {
      const ourCount = end - begin
      // Reading our side of a range is far quicker than a look-up for each id, unless our side is much the longer.
      const ours = new Set(
        holdings.ordered.items(begin, Math.min(end, begin + 2 * ids.length)).map(({ id }) => toHex(id))
      )
      const unknown = ourCount === 0 ? ids : ids.filter((id) => !ours.has(id) && !holdings.has(id))
      peerLacks ||= ourCount > ids.length - unknown.length
      for (const id of unknown) lacked.add(id)
    }
    if (peerLacks) this.onPeerLacks()
    return [...lacked]
  }

  private async fetch(lacked: string[]): Promise<void> {
    this.outstanding += lacked.length
    for (let queue = lacked, waits = 0; queue.length > 0;) {
      await this.roomInIngest()
      const { page, later, blockers } = this.choosePage(queue, waits < MOST_WAITS)
      if (page.length > 0) {
        queue = (await this.fetchPage(page)).concat(later)
      } else {
        await Promise.all([...blockers].map((claim) => claim.ended))
        queue = later
        waits++
      }
    }
  }

  private async roomInIngest(): Promise<void> {
    const room = (): number => (this.parts.intake.saturated ? 1 : PAGES_IN_INGEST)
    while (this.ingesting.size >= room()) await Promise.race(this.ingesting)
    this.conversation.throwIfClosed()
  }

  private choosePage(queue: string[], patient: boolean): { page: string[]; later: string[]; blockers: Set<Claim> } {
    const page: string[] = []
    const later: string[] = []
    const blockers = new Set<Claim>()
    for (const id of queue) {
      const claim = patient && page.length < this.pageIds ? this.parts.ledger.claimOn(id) : undefined
      if (claim) blockers.add(claim)
      if (claim || page.length === this.pageIds) later.push(id)
      else if (this.settleUnfetched(id)) this.outstanding--
      else page.push(id)
    }
    return { page, later, blockers }
  }

  /** Accounts for an id that there is no point in asking for, if it is one. */
  private settleUnfetched(id: string): boolean {
    const { holdings, intake, ledger } = this.parts
    if (holdings.has(id)) this.noteFruit()
    else if (intake.isPending(id)) this.gaps.add(id, 'waiting')
    else if (ledger.isDeferred(id)) this.gaps.add(id, 'too_early')
    else return this.gaps.has(id)
    return true
  }

  /** Returns the ids that did not fit in the reply. */
  private async fetchPage(ids: string[]): Promise<string[]> {
    this.chargeExchange()
    const claim = this.parts.ledger.claim(ids)
    try {
      const { covered, wires } = readable(decodePage(await this.conversation.ask({ type: 'fetch', ids }), ids.length))
      claim.narrow(covered)
      // Claim little more than the peer delivers at a time, whether its records are large or it trickles them.
      this.pageIds = Math.min(LIMITS.syncPageIds, 2 * (covered < ids.length ? covered : this.pageIds))
      const ingested = this.ingest(ids.slice(0, covered), wires)
        .catch((error: unknown) => void (this.ingestFailure ??= { error }))
        .finally(() => {
          this.ingesting.delete(ingested)
          claim.end()
        })
      this.ingesting.add(ingested)
      return ids.slice(covered)
    } catch (error) {
      claim.end()
      throw error
    }
  }

  private async ingest(ids: readonly string[], wires: readonly Uint8Array[]): Promise<void> {
    const receipts = wires.length === 0 ? [] : await this.parts.intake.submit(wires, { via: 'sync', peer: this.peer })
    const unanswered = new Set(ids)
    receipts.forEach((receipt, at) => {
      const gap = this.account(receipt, wires[at])
      if (receipt.id !== null && unanswered.delete(receipt.id) && gap) this.gaps.add(receipt.id, gap)
    })
    for (const id of unanswered) this.gaps.add(id, 'withheld')
    this.outstanding -= ids.length
  }

  private account(receipt: Receipt, wire: Uint8Array | undefined): GapCause | undefined {
    if (receipt.outcome === 'admitted') {
      this.admitted++
      this.noteFruit()
    }
    if (receipt.outcome !== 'rejected') return receipt.outcome === 'pending' ? 'waiting' : undefined
    if (!isPassing(receipt.code)) {
      this.invalid++
      return 'invalid'
    }
    const early = receipt.code === 'too_early' && wire && decodeRecord(wire)
    if (!early || isFlaw(early)) return 'waiting'
    this.parts.ledger.defer(early.id, early.body.time)
    return 'too_early'
  }

  private noteFruit(): void {
    this.fruitless = { exchanges: 0, since: this.parts.clock.now() }
  }

  /** Throws if one more exchange would be a waste. */
  private chargeExchange(): void {
    this.conversation.throwIfClosed()
    if (this.ingestFailure) throw this.ingestFailure.error
    if (this.invalid >= LIMITS.syncInvalidRecords) throw peerFault(`sent ${counted(this.invalid, 'invalid record')}`)
    const { holdings, clock } = this.parts
    const { exchanges, since } = this.fruitless
    const allowed = LIMITS.syncFruitlessExchanges + holdings.ordered.size / RECORDS_PER_SPARE_EXCHANGE
    if (exchanges >= allowed || clock.now() - since > LIMITS.syncFruitlessMs) {
      throw peerFault(`brought no record in ${counted(exchanges, 'exchange')}`)
    }
    this.fruitless.exchanges++
  }
}
