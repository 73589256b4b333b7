/** What is kept in memory of each page of the order. It is one flat buffer, as ten million records have 78,000 pages. */
import { encodeNumbers, NUMBER_BYTES, numberAt } from '../../values.js'
import { accumulate, SUM_BYTES } from './range-sum.js'

/** Big-endian time, then id, so that items sort bytewise. */
export const ITEM_BYTES = NUMBER_BYTES + 32

/** A row is a page's stored summary, which is its first item, sum and count, and then the page's number. */
const AT = { sum: ITEM_BYTES, count: ITEM_BYTES + SUM_BYTES, number: ITEM_BYTES + SUM_BYTES + NUMBER_BYTES }
const ROW_BYTES = AT.number + NUMBER_BYTES
const SUM_WORDS = SUM_BYTES / 4

export interface Summarised {
  readonly number: number
  readonly summary: Buffer
}

/** The pages that take the place of the one at `index`. */
export interface Replacement {
  readonly index: number
  readonly pages: readonly Summarised[]
}

/** The first index below `length` that is not `before`, given that all which are come first. */
export function partitionPoint(length: number, before: (index: number) => boolean): number {
  let low = 0
  for (let high = length; low < high;) {
    const middle = (low + high) >>> 1
    if (before(middle)) low = middle + 1
    else high = middle
  }
  return low
}

/** Items differ within their first few bytes, sooner than a call to `Buffer.compare` returns. */
export function compareItems(a: Buffer, aOffset: number, b: Buffer, bOffset: number): number {
  for (let at = 0; at < ITEM_BYTES; at++) {
    const difference = (a[aOffset + at] ?? 0) - (b[bOffset + at] ?? 0)
    if (difference !== 0) return difference
  }
  return 0
}

export function addItems(sum: Buffer, items: Buffer, count: number): Buffer {
  return accumulate(sum, items.subarray(NUMBER_BYTES), { count, stride: ITEM_BYTES })
}

export function summaryOf(items: Buffer): Buffer {
  const count = items.length / ITEM_BYTES
  const sum = addItems(Buffer.allocUnsafe(SUM_BYTES).fill(0), items, count)
  return Buffer.concat([items.subarray(0, ITEM_BYTES), sum, encodeNumbers([count])])
}

export function packRows(pages: readonly Summarised[]): Buffer {
  const rows = Buffer.allocUnsafe(pages.length * ROW_BYTES)
  pages.forEach(({ number, summary }, index) => {
    rows.set(summary, index * ROW_BYTES)
    rows.writeUIntBE(number, index * ROW_BYTES + AT.number, NUMBER_BYTES)
  })
  return rows
}

export class PageTable {
  length = 0
  private rows = Buffer.alloc(0)
  /** Entry n totals the pages before page n, for n up to `totalled`. */
  private counts = new Float64Array(1)
  private sums = new Uint32Array(SUM_WORDS)
  private totalled = 0

  /** `packed` is from `packRows`, in any order. */
  constructor(packed: Buffer) {
    const offsets = Array.from({ length: packed.length / ROW_BYTES }, (_, index) => index * ROW_BYTES)
    this.resize(offsets.length)
    offsets
      .sort((a, b) => compareItems(packed, a, packed, b))
      .forEach((offset, index) => packed.copy(this.rows, index * ROW_BYTES, offset, offset + ROW_BYTES))
  }

  numberOf(index: number): number {
    return numberAt(this.rows, index * ROW_BYTES + AT.number)
  }

  countOf(index: number): number {
    return numberAt(this.rows, index * ROW_BYTES + AT.count)
  }

  firstOf(index: number): Buffer {
    return this.rows.subarray(index * ROW_BYTES, index * ROW_BYTES + ITEM_BYTES)
  }

  /** The page that holds, or would hold, the item that `items` begins with. */
  pageFor(items: Buffer): number {
    return Math.max(0, partitionPoint(this.length, (at) => compareItems(this.rows, at * ROW_BYTES, items, 0) <= 0) - 1)
  }

  /** The page that holds a position; one past the last page for the end. */
  pageAt(position: number): number {
    return partitionPoint(this.length, (index) => this.countBefore(index + 1) <= position)
  }

  countBefore(index: number): number {
    if (index > this.totalled) this.total(index)
    return this.counts[index] ?? 0
  }

  sumBefore(index: number): Buffer {
    if (index > this.totalled) this.total(index)
    const sum = Buffer.allocUnsafe(SUM_BYTES)
    for (let word = 0; word < SUM_WORDS; word++) sum.writeUInt32LE(this.sums[index * SUM_WORDS + word] ?? 0, word * 4)
    return sum
  }

  /** `replacements` are in order. */
  replace(replacements: readonly Replacement[]): void {
    const from = replacements[0]?.index ?? this.length
    const tail = Buffer.concat(
      replacements.flatMap(({ index, pages }, at) => [
        packRows(pages),
        this.rows.subarray((index + 1) * ROW_BYTES, (replacements[at + 1]?.index ?? this.length) * ROW_BYTES)
      ])
    )
    this.totalled = Math.min(this.totalled, from)
    this.resize(from + tail.length / ROW_BYTES)
    this.rows.set(tail, from * ROW_BYTES)
  }

  private resize(length: number): void {
    this.length = length
    if (length * ROW_BYTES <= this.rows.length) return
    const room = Math.ceil(1.5 * length)
    this.rows = Buffer.concat([this.rows], room * ROW_BYTES)
    ;[this.counts, this.sums] = [new Float64Array(room + 1), new Uint32Array((room + 1) * SUM_WORDS)]
    this.totalled = 0
  }

  private total(upTo: number): void {
    if (upTo > this.length) throw new RangeError(`There is no page ${upTo}.`)
    const { counts, sums, rows } = this
    for (let index = this.totalled; index < upTo; index++) {
      counts[index + 1] = (counts[index] ?? 0) + this.countOf(index)
      for (let word = 0, at = index * SUM_WORDS, carry = 0; word < SUM_WORDS; word++, at++) {
        const column = (sums[at] ?? 0) + rows.readUInt32LE(index * ROW_BYTES + AT.sum + word * 4) + carry
        sums[at + SUM_WORDS] = column
        carry = +(column >= 2 ** 32)
      }
    }
    this.totalled = upTo
  }
}
