/**
 * Range-based set reconciliation. Each side answers a fingerprint that differs from its own with fingerprints of
 * smaller ranges, until a range is small enough to list. Neither keeps state between messages, so both sets may
 * grow meanwhile.
 *
 * A message that runs out of room ends with one fingerprint of everything after the last range that it dealt with.
 * That reopens ranges that were settled already, so an id can be listed twice in one reconciliation.
 */
import { LIMITS } from '../limits.js'
import type { OrderedSet } from '../store/indexes/order/ordered-set.js'
import { type ByteReader, ID_BYTES, parse, splitIds, type Unreadable } from './byte-reader.js'
import {
  type Bound,
  boundBetween,
  END,
  isOtherVersion,
  RANGE_BYTES,
  RangeWriter,
  readRanges,
  START
} from './negentropy-format.js'

const BRANCHES = 16
const LISTED_BELOW = 2 * BRANCHES
/** Kept free for a skip, the head of an id list and the closing fingerprint. */
const RESERVED_BYTES = 3 * RANGE_BYTES
const SPLIT_BYTES = Math.max(BRANCHES * RANGE_BYTES, LISTED_BELOW * ID_BYTES)

/** All that the responder holds in some range, and the positions of what we hold there. */
export interface Listing {
  readonly ids: string[]
  readonly begin: number
  readonly end: number
}

interface Step {
  readonly listings: Listing[]
  /** What to send next. Absent once every range is settled. */
  readonly next?: Uint8Array
}

/** A range, as positions in our set. */
interface Span {
  readonly begin: number
  readonly end: number
  readonly upper: Bound
}

/** The first message. One fingerprint is enough for equal sets, which is the usual case. */
export function initiate(set: OrderedSet): Uint8Array {
  const writer = new RangeWriter()
  if (set.size === 0) writer.ids(END, [])
  else writer.fingerprint(END, set.fingerprint(0, set.size))
  return writer.finish()
}

/** The responder's turn. A message of another version gets an empty one, which says what version we speak. */
export function answer(set: OrderedSet, message: Uint8Array, frameBytes: number): Uint8Array | Unreadable {
  if (isOtherVersion(message)) return new RangeWriter().finish()
  return parse(message, (reader) => new Turn(set, frameBytes).take(reader).finish())
}

/** The initiator's turn. */
export function advance(set: OrderedSet, reply: Uint8Array, frameBytes: number): Step | Unreadable {
  return parse(reply, (reader) => {
    const listings: Listing[] = []
    const writer = new Turn(set, frameBytes, listings).take(reader)
    return writer.isEmpty ? { listings } : { listings, next: writer.finish() }
  })
}

/** The roles differ only on an id list: the initiator collects it in `listings`, the responder sends its own. */
class Turn {
  private readonly writer = new RangeWriter()

  constructor(
    private readonly set: OrderedSet,
    private readonly frameBytes: number,
    private readonly listings?: Listing[]
  ) {}

  take(reader: ByteReader): RangeWriter {
    const { set, writer } = this
    let lower = START
    let lowerPosition: number | undefined = 0
    let handled = 0
    for (const range of readRanges(reader)) {
      const { upper } = range
      if (range.mode === 'skip') {
        writer.skip(upper)
        lowerPosition = undefined
      } else {
        const begin: number = lowerPosition ?? this.positionOf(lower)
        if (this.roomBytes < SPLIT_BYTES || ++handled > LIMITS.syncRangesPerMessage) return this.postpone(begin)
        const span: Span = { begin, end: this.positionOf(upper), upper }
        if (range.mode === 'fingerprint') {
          if (range.fingerprint.equals(set.fingerprint(begin, span.end))) writer.skip(upper)
          else this.split(span)
        } else if (this.listings) {
          this.listings.push({ ids: splitIds(range.packedIds), begin, end: span.end })
          writer.skip(upper)
        } else {
          const listedTo = this.list(span)
          if (listedTo < span.end) return this.postpone(listedTo)
        }
        lowerPosition = span.end
      }
      // Nothing lies beyond. Other implementations may still add an empty range.
      if (upper.time === Infinity) break
      lower = upper
    }
    return writer
  }

  private get roomBytes(): number {
    return this.frameBytes - RESERVED_BYTES - this.writer.bytes
  }

  private positionOf({ time, idPrefix }: Bound): number {
    return this.set.countBefore(time, idPrefix)
  }

  private boundAt(position: number): Bound {
    const [below, next] = this.set.items(position - 1, position + 1)
    if (!below || !next) throw new Error(`The ordered set has no item on each side of position ${position}.`)
    return boundBetween(below, next)
  }

  private split(span: Span): void {
    const count = span.end - span.begin
    if (count < LISTED_BELOW) return this.writer.ids(span.upper, this.set.items(span.begin, span.end))
    for (let branch = 1, begin = span.begin; branch <= BRANCHES; branch++) {
      const end = span.begin + Math.floor((count * branch) / BRANCHES)
      this.writer.fingerprint(branch === BRANCHES ? span.upper : this.boundAt(end), this.set.fingerprint(begin, end))
      begin = end
    }
  }

  /** Lists as much of the span as fits, and returns the position reached. */
  private list(span: Span): number {
    const end = Math.min(span.end, span.begin + Math.floor(this.roomBytes / ID_BYTES))
    this.writer.ids(end === span.end ? span.upper : this.boundAt(end), this.set.items(span.begin, end))
    return end
  }

  /** `position` must be that of the last bound written or skipped to, or differences in between go unseen. */
  private postpone(position: number): RangeWriter {
    this.writer.fingerprint(END, this.set.fingerprint(position, this.set.size))
    return this.writer
  }
}
