/**
 * The admitted records in (time, id) order, with kept sums.
 *
 * It is a two-level tree. Leaves are pages of up to 128 items on disk. Each page's first item, count and sum stay in
 * memory, about 10,000 summaries for a million records, with running totals over them. So the fingerprint of any
 * range costs at most two page reads, start-up reads no record, and a batch of fresh records writes a few pages
 * rather than a key for each.
 */
import { LRUCache } from 'lru-cache'
import { byTimeThenId } from '../../../record/order.js'
import type { Identified } from '../../../record/schema.js'
import type { Alarm } from '../../damage.js'
import { type Rows, walk } from '../../disk/database.js'
import { INDEX_FOLDER } from '../../disk/volume.js'
import type { IndexDraft } from '../../draft.js'
import { keys, prefixes, trailingNumber, under } from '../../keys.js'
import { encodeNumbers, NOTHING, NUMBER_BYTES, numberAt } from '../../values.js'
import type { Item, OrderedSet } from './ordered-set.js'
import { accumulate, fingerprintOf, SUM_BYTES } from './range-sum.js'

/** Big-endian time, then id, so that items sort bytewise. */
const ITEM_BYTES = NUMBER_BYTES + 32
const PAGE_ITEMS = 128
/** Reconciliation asks about the same few pages many times in a row. */
const CACHED_PAGES = 32
const LATEST_TIME = 2 ** (8 * NUMBER_BYTES) - 1

interface Page {
  readonly number: number
  readonly first: Buffer
  readonly count: number
  readonly sum: Buffer
  /** Set while a batch that replaces this page is being written, when the disk may already hold the new one. */
  pinned?: Buffer
}

interface Total {
  readonly count: number
  readonly sum: Buffer
}

/** The first index below `length` that is not `before`, given that all which are come first. */
function partitionPoint(length: number, before: (index: number) => boolean): number {
  let low = 0
  for (let high = length; low < high;) {
    const middle = (low + high) >>> 1
    if (before(middle)) low = middle + 1
    else high = middle
  }
  return low
}

/** Items differ within their first few bytes, sooner than a call to `Buffer.compare` returns. */
function compareItems(a: Buffer, aOffset: number, b: Buffer, bOffset: number): number {
  for (let at = 0; at < ITEM_BYTES; at++) {
    const difference = (a[aOffset + at] ?? 0) - (b[bOffset + at] ?? 0)
    if (difference !== 0) return difference
  }
  return 0
}

function itemsBefore(items: Buffer, bound: Buffer, boundOffset = 0): number {
  const before = (index: number): boolean => compareItems(items, index * ITEM_BYTES, bound, boundOffset) < 0
  return partitionPoint(items.length / ITEM_BYTES, before)
}

function addItems(sum: Buffer, items: Buffer, count: number): Buffer {
  return accumulate(sum, items.subarray(NUMBER_BYTES), { count, stride: ITEM_BYTES })
}

function packSorted(records: readonly Identified[]): Buffer {
  const items = Buffer.allocUnsafe(records.length * ITEM_BYTES)
  records
    .toSorted(byTimeThenId)
    .forEach(({ id, body }, index) =>
      items.write(id, items.writeUIntBE(body.time, index * ITEM_BYTES, NUMBER_BYTES), 'hex')
    )
  return items
}

function merge(old: Buffer, added: Buffer): Buffer {
  const merged = Buffer.allocUnsafe(old.length + added.length)
  let oldAt = 0
  let addedAt = 0
  for (; addedAt < added.length && oldAt < old.length; addedAt += ITEM_BYTES) {
    const upTo = itemsBefore(old, added, addedAt) * ITEM_BYTES
    oldAt += old.copy(merged, oldAt + addedAt, oldAt, upTo)
    added.copy(merged, oldAt + addedAt, addedAt, addedAt + ITEM_BYTES)
  }
  old.copy(merged, oldAt + addedAt, oldAt)
  added.copy(merged, old.length + addedAt, addedAt)
  return merged
}

/** Drops each item that stands twice. */
function withoutPairs(items: Buffer): Buffer {
  const kept: Buffer[] = []
  for (let at = 0; at < items.length; at += ITEM_BYTES) {
    const next = at + ITEM_BYTES
    if (next < items.length && compareItems(items, at, items, next) === 0) at = next
    else kept.push(items.subarray(at, next))
  }
  return Buffer.concat(kept)
}

function decodeSummary(number: number, bytes: Buffer): Page {
  const sum = bytes.subarray(ITEM_BYTES, ITEM_BYTES + SUM_BYTES)
  return { number, first: bytes.subarray(0, ITEM_BYTES), sum, count: numberAt(bytes, ITEM_BYTES + SUM_BYTES) }
}

/** Copied out of Node's shared pool, of which a long-lived slice would hold on to a whole slab. */
function lasting(...parts: Buffer[]): Buffer {
  const bytes = Buffer.alloc(parts.reduce((length, part) => length + part.length, 0))
  parts.reduce((at, part) => at + part.copy(bytes, at), 0)
  return bytes
}

export class TimeOrder implements OrderedSet {
  /** Entry n totals the pages before page n. Kept only as far as it is still true. */
  private readonly totals: Total[] = [{ count: 0, sum: Buffer.alloc(SUM_BYTES) }]
  /** A page that changes is replaced by a new object, so no entry goes stale. */
  private readonly cached = new LRUCache<Page, Buffer>({ max: CACHED_PAGES })
  /** Most ranges begin where the one before ended. */
  private lastEnd: { position: number; sum: Buffer } | undefined
  private nextNumber: number
  size: number

  private constructor(
    private readonly rows: Rows,
    private readonly alarm: Alarm,
    private readonly pages: Page[]
  ) {
    this.size = pages.reduce((size, page) => size + page.count, 0)
    this.nextNumber = pages.reduce((next, { number }) => Math.max(next, number + 1), 0)
  }

  static async load(rows: Rows, alarm: Alarm): Promise<TimeOrder> {
    const pages: Page[] = []
    for await (const found of walk(rows, under(prefixes.orderSummaries))) {
      for (const [key, value] of found) pages.push(decodeSummary(trailingNumber(key), value))
    }
    return new TimeOrder(
      rows,
      alarm,
      pages.sort((a, b) => compareItems(a.first, 0, b.first, 0))
    )
  }

  countBefore(time: number, idPrefix: Uint8Array): number {
    if (time > LATEST_TIME) return this.size
    const bound = Buffer.concat([encodeNumbers([time]), idPrefix], ITEM_BYTES)
    const index = this.pageFor(bound)
    return this.totalBefore(index).count + itemsBefore(this.itemsOf(index), bound)
  }

  items(begin: number, end: number): Item[] {
    const found: Item[] = []
    for (let index = this.pageAt(begin); begin + found.length < end && index < this.pages.length; index++) {
      const items = this.itemsOf(index)
      const { count } = this.totalBefore(index)
      const stop = Math.min(items.length, (end - count) * ITEM_BYTES)
      for (let at = Math.max(0, begin - count) * ITEM_BYTES; at < stop; at += ITEM_BYTES) {
        found.push({ time: numberAt(items, at), id: items.subarray(at + NUMBER_BYTES, at + ITEM_BYTES) })
      }
    }
    return found
  }

  fingerprint(begin: number, end: number): Buffer {
    const below = this.lastEnd?.position === begin ? this.lastEnd.sum : this.sumBefore(begin)
    this.lastEnd = { position: end, sum: this.sumBefore(end) }
    return fingerprintOf(accumulate(Buffer.from(this.lastEnd.sum), below, { sign: -1 }), end - begin)
  }

  /** Adds the changed pages to a batch. Call the result once that batch is on disk. */
  stage(added: readonly Identified[], removed: readonly Identified[], draft: IndexDraft): () => void {
    const replacements: { index: number; pages: Page[] }[] = []
    // A record that is removed is merged in a second time, and the two cancel out.
    for (let rest = packSorted(added.concat(removed)); rest.length > 0;) {
      const index = this.pageFor(rest.subarray(0, ITEM_BYTES))
      const [page, following] = [this.pages[index], this.pages[index + 1]]
      const taken = following ? itemsBefore(rest, following.first) * ITEM_BYTES : rest.length
      const old = this.itemsOf(index)
      if (page) page.pinned = old
      const all = merge(old, rest.subarray(0, taken))
      const merged = removed.length > 0 ? withoutPairs(all) : all
      rest = rest.subarray(taken)
      if (page && merged.length === 0)
        for (const key of [keys.orderPage(page.number), keys.orderSummary(page.number)]) draft.set(key, undefined)

      // The last page mostly grows at its end, so it splits into full pages; any other splits evenly.
      const count = merged.length / ITEM_BYTES
      const pieceBytes = ITEM_BYTES * (following ? Math.ceil(count / Math.ceil(count / PAGE_ITEMS)) : PAGE_ITEMS)
      const pages: Page[] = []
      for (let at = 0; at < merged.length; at += pieceBytes) {
        const number = at === 0 && page ? page.number : this.nextNumber++
        pages.push(writePage(number, merged.subarray(at, at + pieceBytes), draft))
      }
      replacements.push({ index, pages })
    }
    return () => {
      for (const { index, pages } of replacements.reverse()) {
        this.pages.splice(index, 1, ...pages)
        this.totals.length = Math.min(this.totals.length, index + 1)
      }
      this.lastEnd = undefined
      this.size += added.length - removed.length
    }
  }

  /** The page that holds, or would hold, an item. */
  private pageFor(item: Buffer): number {
    const { pages } = this
    const startsByThen = (index: number): boolean => compareItems(pages[index]?.first ?? item, 0, item, 0) <= 0
    return Math.max(0, partitionPoint(pages.length, startsByThen) - 1)
  }

  /** The page that holds a position; one past the last page for `size`. */
  private pageAt(position: number): number {
    return partitionPoint(this.pages.length, (index) => this.totalBefore(index + 1).count <= position)
  }

  private itemsOf(index: number): Buffer {
    const page = this.pages[index]
    if (!page) return NOTHING
    const items = page.pinned ?? this.cached.get(page) ?? this.rows.get(keys.orderPage(page.number))
    if (items?.length !== page.count * ITEM_BYTES)
      throw this.alarm({ file: INDEX_FOLDER, problem: 'a page of the sync order is lost' })
    this.cached.set(page, items)
    return items
  }

  private totalBefore(index: number): Total {
    for (;;) {
      const known = this.totals[index]
      if (known) return known
      const [last, page] = [this.totals.at(-1), this.pages[this.totals.length - 1]]
      if (!last || !page) throw new RangeError(`There is no page ${index}.`)
      const sum = lasting(last.sum)
      accumulate(sum, page.sum)
      this.totals.push({ count: last.count + page.count, sum })
    }
  }

  private sumBefore(position: number): Buffer {
    const index = this.pageAt(position)
    const total = this.totalBefore(index)
    const sum = Buffer.from(total.sum)
    return position === total.count ? sum : addItems(sum, this.itemsOf(index), position - total.count)
  }
}

function writePage(number: number, items: Buffer, draft: IndexDraft): Page {
  const count = items.length / ITEM_BYTES
  const sum = addItems(Buffer.alloc(SUM_BYTES), items, count)
  const summary = lasting(items.subarray(0, ITEM_BYTES), sum, encodeNumbers([count]))
  draft.set(keys.orderPage(number), items)
  draft.set(keys.orderSummary(number), summary)
  return decodeSummary(number, summary)
}
