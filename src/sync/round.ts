/**
 * One pull from one peer. The ids that a reconciliation message turns up are fetched before the next is sent, so
 * memory does not grow with the backlog. Pages are not awaited in ingest: the next is on the wire meanwhile.
 * On a slow link two pages are asked for at a time, so that it does not stand idle between them.
 */
import { type Intake, isPeersFault, type Receipt } from '../ingest/receipt.js'
import { LIMITS } from '../limits.js'
import { toHex } from '../record/bytes.js'
import { decodeRecord, isFlaw } from '../record/wire.js'
import type { Clock } from '../runtime.js'
import type { Holdings } from '../store/indexes/order/ordered-set.js'
import { counted } from '../text.js'
import { type Conversation, peerFault, readable } from './conversation.js'
import type { Reservation, FetchLedger } from './fetch-ledger.js'
import { type GapCause, Gaps } from './gaps.js'
import { decodePage, type Request } from './messages.js'
import { advance, initiate, type Listing } from './negentropy.js'
import { Pace } from './pace.js'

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
  /** Whether the peer said that it had no damage from the start of the round to its end. False unless asked. */
  peerWasSound = false
  /** The peer holds every record of ours that is dated before this, as far as the round has come. */
  peerLacksFrom = Infinity
  /** Erased records that the peer has sent, as it has yet to hear of that. They leave no gap. */
  private readonly erased = new Set<string>()
  private readonly ingesting = new Set<Promise<void>>()
  /** Of ingest or of the second conversation, neither of which is awaited as it goes. */
  private failure: { error: unknown } | undefined
  private readonly pace = new Pace()
  /** Listed ids that have yet to be asked for. */
  private queue: string[] = []
  private fetchingAside: Promise<void> | undefined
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
  async run(askCondition: boolean): Promise<void> {
    try {
      const before = askCondition ? await this.conversation.askCondition() : undefined
      await this.reconcile()
      if (before && !before.damaged) {
        const after = await this.conversation.askCondition()
        this.peerWasSound = !after.damaged && after.damagedReplies === before.damagedReplies
      }
    } finally {
      this.conversation.close()
      await this.fetchingAside
      await Promise.all(this.ingesting)
    }
    if (this.failure) throw this.failure.error
  }

  private async reconcile(): Promise<void> {
    const { holdings } = this.parts
    for (let message: Uint8Array | undefined = initiate(holdings.ordered); message;) {
      this.chargeExchange()
      const { body, tookMs } = await this.ask(this.conversation, { type: 'reconcile', message })
      if (body.length > LIMITS.syncFrameBytes) throw peerFault('sent a reconciliation message that is too long')
      this.pace.noteListing(tookMs)
      const step = readable(advance(holdings.ordered, body, LIMITS.syncFrameBytes))
      this.queue = this.lackedAmong(step.listings)
      this.outstanding += this.queue.length
      // On a busy node most of what seems to be lacking has come by gossip, and waits for its turn in ingest.
      if (this.queue.length > 0) await this.parts.intake.gossipJudged()
      await this.fetch(this.conversation)
      await this.fetchingAside
      this.fetchingAside = undefined
      message = step.next
    }
  }

  private async ask(conversation: Conversation, request: Request): Promise<{ body: Uint8Array; tookMs: number }> {
    const { clock } = this.parts
    const askedAt = clock.now()
    const body = await conversation.ask(request)
    const tookMs = clock.now() - askedAt
    // Time that the bytes needed was not wasted by the peer.
    const bytes = body.length + (request.type === 'reconcile' ? request.message.length : 0)
    const neededMs = Math.min(tookMs, (1000 * bytes) / LIMITS.slowestBytesPerSecond)
    this.fruitless.since = Math.min(clock.now(), this.fruitless.since + neededMs)
    return { body, tookMs }
  }

  private lackedAmong(listings: readonly Listing[]): string[] {
    const lacked = new Set<string>()
    let peerLacks = false
    const { holdings } = this.parts
    for (const { ids, begin, end } of listings) {
      const ourCount = end - begin
      // Reading our side of a range is far quicker than a look-up for each id, unless our side is much the longer.
      const items = holdings.ordered.items(begin, Math.min(end, begin + 2 * ids.length + 1))
      const ours = new Set(items.map(({ id }) => toHex(id)))
      const unknown = ourCount === 0 ? ids : ids.filter((id) => !ours.has(id) && !holdings.has(id))
      if (ourCount > ids.length - unknown.length) {
        const theirs = new Set(ids)
        const first = items.find(({ id }) => !theirs.has(toHex(id)))
        ;[peerLacks, this.peerLacksFrom] = [true, Math.min(this.peerLacksFrom, first?.time ?? 0)]
      }
      for (const id of unknown) lacked.add(id)
    }
    if (peerLacks) this.onPeerLacks()
    return [...lacked]
  }

  private async fetch(conversation: Conversation): Promise<void> {
    for (let waits = 0; this.queue.length > 0;) {
      await this.roomInIngest()
      const { page, later, blockers } = this.choosePage(this.queue, waits < MOST_WAITS)
      this.queue = later
      if (page.length > 0) {
        const fetching = this.fetchPage(conversation, page)
        if (this.pace.wantsSecondPage && later.length > 0) this.fetchingAside ??= this.fetchAside()
        const left = await fetching
        this.queue = left.concat(this.queue)
      } else {
        await Promise.all([...blockers].map((reservation) => reservation.ended))
        waits++
      }
    }
  }

  private async fetchAside(): Promise<void> {
    let aside: Conversation | undefined
    try {
      await this.fetch((aside = this.conversation.aside()))
    } catch (error) {
      this.failure ??= { error }
    }
    aside?.close()
  }

  private async roomInIngest(): Promise<void> {
    const room = (): number => (this.parts.intake.saturated ? 1 : PAGES_IN_INGEST)
    while (this.ingesting.size >= room()) await Promise.race(this.ingesting)
    this.conversation.throwIfClosed()
  }

  private choosePage(
    queue: string[],
    patient: boolean
  ): { page: string[]; later: string[]; blockers: Set<Reservation> } {
    const page: string[] = []
    const later: string[] = []
    const blockers = new Set<Reservation>()
    for (const id of queue) {
      const reservation = patient && page.length < this.pace.pageIds ? this.parts.ledger.reservationOf(id) : undefined
      if (reservation) blockers.add(reservation)
      if (reservation || page.length === this.pace.pageIds) later.push(id)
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
    else return this.gaps.has(id) || this.erased.has(id)
    return true
  }

  /** Returns the ids that did not fit in the reply. */
  private async fetchPage(conversation: Conversation, ids: string[]): Promise<string[]> {
    this.chargeExchange()
    const reservation = this.parts.ledger.reserve(ids, conversation.excuse())
    try {
      const { body, tookMs } = await this.ask(conversation, { type: 'fetch', ids })
      const { covered, wires } = readable(decodePage(body, ids.length))
      reservation.narrow(covered)
      this.pace.notePage(ids.length, covered, tookMs)
      const ingested = this.ingest(ids.slice(0, covered), wires)
        .catch((error: unknown) => void (this.failure ??= { error }))
        .finally(() => {
          this.ingesting.delete(ingested)
          reservation.end()
        })
      this.ingesting.add(ingested)
      return ids.slice(covered)
    } catch (error) {
      reservation.end()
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
    if (receipt.outcome === 'rejected' && receipt.code === 'erased' && receipt.id) {
      if (!this.erased.has(receipt.id)) this.noteFruit()
      return void this.erased.add(receipt.id)
    }
    // Records may be far older than the ruling or erasure that admits them, and the round must get as far as that.
    if (receipt.unsettled || (receipt.outcome === 'pending' && receipt.unranked)) this.noteFruit()
    if (receipt.outcome !== 'rejected') return receipt.outcome === 'pending' ? 'waiting' : undefined
    if (receipt.unsettled) return 'unsettled'
    if (isPeersFault(receipt)) {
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
    if (this.failure) throw this.failure.error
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
