/**
 * The admitted records in (time, id) order, with kept sums.
 *
 * It is a two-level tree. Leaves are pages of up to 128 items on disk. Each page's first item, count and sum stay in
 * memory, with running totals over them. So the fingerprint of any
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
import {
  addItems,
  compareItems,
  ITEM_BYTES,
  packRows,
  PageTable,
  partitionPoint,
  type Replacement,
  type Summarised,
  summaryOf
} from './page-table.js'
import { accumulate, fingerprintOf } from './range-sum.js'

const PAGE_ITEMS = 128
/** Reconciliation asks about the same few pages many times in a row. */
const CACHED_PAGES = 32
const LATEST_TIME = 2 ** (8 * NUMBER_BYTES) - 1

function itemsBefore(items: Buffer, bound: Buffer, boundOffset = 0): number {
  const before = (index: number): boolean => compareItems(items, index * ITEM_BYTES, bound, boundOffset) < 0
  return partitionPoint(items.length / ITEM_BYTES, before)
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

export class TimeOrder implements OrderedSet {
  private readonly cached = new LRUCache<number, Buffer>({ max: CACHED_PAGES })
  /** The pages that a batch replaces, while it is being written and the disk may already hold the new ones. */
  private readonly pinned = new Map<number, Buffer>()
  /** Most ranges begin where the one before ended. */
  private lastEnd: { position: number; sum: Buffer } | undefined
  size: number

  private constructor(
    private readonly rows: Rows,
    private readonly alarm: Alarm,
    private readonly pages: PageTable,
    private nextNumber: number
  ) {
    this.size = pages.countBefore(pages.length)
  }

  static async load(rows: Rows, alarm: Alarm): Promise<TimeOrder> {
    const packed: Buffer[] = []
    let nextNumber = 0
    for await (const found of walk(rows, under(prefixes.orderSummaries))) {
      const pages = found.map(([key, summary]) => ({ number: trailingNumber(key), summary }))
      packed.push(packRows(pages))
      nextNumber = (pages.at(-1)?.number ?? 0) + 1
    }
    return new TimeOrder(rows, alarm, new PageTable(Buffer.concat(packed)), nextNumber)
  }

  countBefore(time: number, idPrefix: Uint8Array): number {
    if (time > LATEST_TIME) return this.size
    const bound = Buffer.concat([encodeNumbers([time]), idPrefix], ITEM_BYTES)
    const index = this.pages.pageFor(bound)
    return this.pages.countBefore(index) + itemsBefore(this.itemsOf(index), bound)
  }

  items(begin: number, end: number): Item[] {
    const found: Item[] = []
    for (let index = this.pages.pageAt(begin); begin + found.length < end && index < this.pages.length; index++) {
      const items = this.itemsOf(index)
      const count = this.pages.countBefore(index)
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
    const replacements: Replacement[] = []
    // A record that is removed is merged in a second time, and the two cancel out.
    for (let rest = packSorted(added.concat(removed)); rest.length > 0;) {
      const index = this.pages.pageFor(rest)
      const page = index < this.pages.length ? this.pages.numberOf(index) : undefined
      const following = index + 1 < this.pages.length
      const taken = following ? itemsBefore(rest, this.pages.firstOf(index + 1)) * ITEM_BYTES : rest.length
      const old = this.itemsOf(index)
      if (page !== undefined) this.pinned.set(page, old)
      const all = merge(old, rest.subarray(0, taken))
      const merged = removed.length > 0 ? withoutPairs(all) : all
      rest = rest.subarray(taken)
      if (page !== undefined && merged.length === 0)
        for (const key of [keys.orderPage(page), keys.orderSummary(page)]) draft.set(key, undefined)

      // The last page mostly grows at its end, so it splits into full pages; any other splits evenly.
      const count = merged.length / ITEM_BYTES
      const pieceBytes = ITEM_BYTES * (following ? Math.ceil(count / Math.ceil(count / PAGE_ITEMS)) : PAGE_ITEMS)
      const pages: Summarised[] = []
      for (let at = 0; at < merged.length; at += pieceBytes) {
        const number = at === 0 && page !== undefined ? page : this.nextNumber++
        pages.push(writePage(number, merged.subarray(at, at + pieceBytes), draft))
      }
      replacements.push({ index, pages })
    }
    return () => {
      this.pages.replace(replacements)
      for (const number of this.pinned.keys()) this.cached.delete(number)
      this.pinned.clear()
      this.lastEnd = undefined
      this.size += added.length - removed.length
    }
  }

  private itemsOf(index: number): Buffer {
    if (index >= this.pages.length) return NOTHING
    const number = this.pages.numberOf(index)
    const items = this.pinned.get(number) ?? this.cached.get(number) ?? this.rows.get(keys.orderPage(number))
    if (items?.length !== this.pages.countOf(index) * ITEM_BYTES)
      throw this.alarm({ file: INDEX_FOLDER, problem: 'a page of the sync order is lost' })
    this.cached.set(number, items)
    return items
  }

  private sumBefore(position: number): Buffer {
    const index = this.pages.pageAt(position)
    const [sum, within] = [this.pages.sumBefore(index), position - this.pages.countBefore(index)]
    return within === 0 ? sum : addItems(sum, this.itemsOf(index), within)
  }
}

function writePage(number: number, items: Buffer, draft: IndexDraft): Summarised {
  const summary = summaryOf(items)
  draft.set(keys.orderPage(number), items)
  draft.set(keys.orderSummary(number), summary)
  return { number, summary }
}
