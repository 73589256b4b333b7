import { LIMITS } from '../limits.js'

/** A page should take about this long, so that pings, gossip and other peers are never far behind it in the queue. */
const PAGE_MS = 3000
const MOST_PAGE_MS = 8000
/** On a link of long delay, a page must still outlast this many round trips. */
const ROUND_TRIPS_PER_PAGE = 3
/** Few, as nothing is known yet of how large the records are. */
const FIRST_IDS_WHEN_SLOW = 64
const LEAST_IDS = 4
/** Past this, the pause between one page and the next is worth filling with a second request. */
const SLOW_MS = 250

/** How many records to ask for at a time, going by how the link has done in this round. */
export class Pace {
  pageIds: number = LIMITS.syncPageIds
  private isSlow = false
  private quickestMs = Infinity
  private paged = false

  get wantsSecondPage(): boolean {
    return this.isSlow && this.paged
  }

  /** Until a page has come, the list of ids is all there is to go by. */
  noteListing(tookMs: number): void {
    this.noteExchange(tookMs)
    if (!this.paged) this.pageIds = this.isSlow ? FIRST_IDS_WHEN_SLOW : LIMITS.syncPageIds
  }

  notePage(asked: number, covered: number, tookMs: number): void {
    this.noteExchange(tookMs)
    this.paged = true
    // The short last page of a list says little of the link, unless even that was slow.
    if (covered === asked && asked < this.pageIds && tookMs <= this.targetMs) return
    // Reserve little more than the peer delivers at a time, whether its records are large or it trickles them.
    const most = covered < asked ? 2 * covered : Infinity
    this.pageIds = Math.min(most, Math.max(LEAST_IDS, this.fitting(covered, tookMs)))
  }

  private get targetMs(): number {
    return Math.min(MOST_PAGE_MS, Math.max(PAGE_MS, ROUND_TRIPS_PER_PAGE * this.quickestMs))
  }

  private noteExchange(tookMs: number): void {
    this.quickestMs = Math.min(this.quickestMs, tookMs)
    this.isSlow = this.quickestMs >= SLOW_MS || tookMs >= PAGE_MS / 2
  }

  private fitting(records: number, tookMs: number): number {
    return Math.min(LIMITS.syncPageIds, Math.ceil((records * this.targetMs) / Math.max(1, tookMs)))
  }
}
