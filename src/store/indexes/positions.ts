/** Where in the journal each seq lies. */
import { LRUCache } from 'lru-cache'
import type { Rows } from '../disk/database.js'
import type { IndexDraft } from '../draft.js'
import type { JournalItem } from '../journal/entries.js'
import type { Place } from '../journal/frames.js'
import { keys } from '../keys.js'
import { NUMBER_BYTES, numberAt } from '../values.js'

const PAGE_SEQS = 128
const LENGTH_BYTES = 3
const SLOT_BYTES = NUMBER_BYTES + LENGTH_BYTES
/** Enough for all of a million and a half entries. */
const CACHED_BYTES = 14 * 1024 * 1024

const pageOf = (seq: number): number => Math.floor(seq / PAGE_SEQS)
const slotOf = (seq: number): number => (seq % PAGE_SEQS) * SLOT_BYTES

export class Positions {
  /** A seq never moves, so a cached page can only be too short. */
  private readonly cached = new LRUCache<number, Buffer>({
    maxSize: CACHED_BYTES,
    sizeCalculation: (page) => page.length
  })

  constructor(private readonly rows: Rows) {}

  /** `undefined` for a seq that a repair or a change of charter left empty. */
  find(seq: number): Place | undefined {
    const [number, at] = [pageOf(seq), slotOf(seq)]
    let page = this.cached.get(number)
    if (!page || page.length <= at) {
      page = this.rows.get(keys.positions(number))
      this.cached.set(number, page)
    }
    const length = page && page.length > at ? page.readUIntBE(at + NUMBER_BYTES, LENGTH_BYTES) : 0
    return page && length > 0 ? { position: numberAt(page, at), length } : undefined
  }
}

/** `items` follow all that is indexed, and lie at `places`. Notes are found by name, and get no slot. */
export function indexPositions(draft: IndexDraft, items: readonly JournalItem[], places: readonly Place[]): void {
  const pages = new Map<number, { bytes: Buffer; end: number }>()
  items.forEach((item, index) => {
    const place = places[index]
    if ('name' in item || !place) return
    const number = pageOf(item.seq)
    let page = pages.get(number)
    if (!page) {
      page = { bytes: Buffer.allocUnsafe(PAGE_SEQS * SLOT_BYTES).fill(0), end: 0 }
      if (pages.size === 0) draft.get(keys.positions(number))?.copy(page.bytes)
      pages.set(number, page)
    }
    const at = page.bytes.writeUIntBE(place.position, slotOf(item.seq), NUMBER_BYTES)
    page.end = page.bytes.writeUIntBE(place.length, at, LENGTH_BYTES)
  })
  for (const [number, { bytes, end }] of pages) draft.add(keys.positions(number), bytes.subarray(0, end))
}
