/** Negentropy v1 on the wire: a version byte, then adjacent ranges, each given by its upper bound. */
import { Malformed } from '../record/cbor-reader.js'
import type { Item } from '../store/indexes/order/ordered-set.js'
import { encodeVarint } from '../store/indexes/order/range-sum.js'
import { type ByteReader, ID_BYTES } from './byte-reader.js'

const VERSION = 0x61
const FAMILY_BITS = 0xf0
const FINGERPRINT_BYTES = 16
const MODE = { skip: 0, fingerprint: 1, ids: 2 } as const

/** The most that a range takes beside its ids: time, prefix length, prefix, mode and fingerprint. */
export const RANGE_BYTES = 8 + 1 + ID_BYTES + 1 + FINGERPRINT_BYTES

/** A point in the order. A short prefix stands for the id padded with zeros. */
export interface Bound {
  readonly time: number
  readonly idPrefix: Uint8Array
}

const NO_PREFIX = new Uint8Array(0)
export const START: Bound = { time: 0, idPrefix: NO_PREFIX }
export const END: Bound = { time: Infinity, idPrefix: NO_PREFIX }

type Range = { readonly upper: Bound } & (
  | { readonly mode: 'skip' }
  | { readonly mode: 'fingerprint'; readonly fingerprint: Buffer }
  | { readonly mode: 'ids'; readonly packedIds: Buffer }
)

/** The shortest bound that is above `below` and not above `next`. */
export function boundBetween(below: Item, next: Item): Bound {
  if (below.time !== next.time) return { time: next.time, idPrefix: NO_PREFIX }
  const shared = next.id.findIndex((byte, at) => byte !== below.id[at])
  return { time: next.time, idPrefix: next.id.subarray(0, shared + 1) }
}

function isBelow(a: Bound, b: Bound): boolean {
  if (a.time !== b.time) return a.time < b.time
  for (let at = 0; at < ID_BYTES; at++) {
    const difference = (a.idPrefix[at] ?? 0) - (b.idPrefix[at] ?? 0)
    if (difference !== 0) return difference < 0
  }
  return false
}

function readBound(reader: ByteReader, lower: Bound): Bound {
  const step = reader.varint()
  const time = step === 0 ? Infinity : lower.time + (step - 1)
  if (time !== Infinity && !Number.isSafeInteger(time)) throw new Malformed('a time is beyond 2^53 - 1')
  const prefixBytes = reader.varint()
  if (prefixBytes > ID_BYTES) throw new Malformed('an id prefix is longer than an id')
  const bound = { time, idPrefix: reader.take(prefixBytes) }
  if (isBelow(bound, lower)) throw new Malformed('its ranges are out of order')
  return bound
}

function readRange(reader: ByteReader, lower: Bound): Range {
  const upper = readBound(reader, lower)
  const mode = reader.varint()
  if (mode === MODE.skip) return { upper, mode: 'skip' }
  if (mode === MODE.fingerprint) return { upper, mode: 'fingerprint', fingerprint: reader.take(FINGERPRINT_BYTES) }
  if (mode === MODE.ids) return { upper, mode: 'ids', packedIds: reader.take(reader.varint() * ID_BYTES) }
  throw new Malformed('a range has an unknown mode')
}

export function isOtherVersion([first = 0]: Uint8Array): boolean {
  return first !== VERSION && (first & FAMILY_BITS) === (VERSION & FAMILY_BITS)
}

/** Reads lazily, so that what lies past a full reply costs nothing. Throws `Malformed`. */
export function* readRanges(reader: ByteReader): Generator<Range> {
  if (reader.byte() !== VERSION) throw new Malformed('it is not Negentropy version 1')
  for (let lower = START; reader.left > 0;) {
    const range = readRange(reader, lower)
    lower = range.upper
    yield range
  }
}

/** Builds a message. Neighbouring skips merge, and a skip at the end is left implied. */
export class RangeWriter {
  private readonly parts: Uint8Array[] = [Uint8Array.of(VERSION)]
  private lastTime = 0
  private skippedTo: Bound | undefined
  bytes = 1

  get isEmpty(): boolean {
    return this.parts.length === 1
  }

  skip(upper: Bound): void {
    this.skippedTo = upper
  }

  fingerprint(upper: Bound, fingerprint: Uint8Array): void {
    this.settleSkip()
    this.head(upper, [MODE.fingerprint])
    this.append(fingerprint)
  }

  ids(upper: Bound, items: readonly Item[]): void {
    this.settleSkip()
    this.head(upper, [MODE.ids, ...encodeVarint(items.length)])
    for (const { id } of items) this.append(id)
  }

  finish(): Uint8Array {
    return Buffer.concat(this.parts, this.bytes)
  }

  private settleSkip(): void {
    if (this.skippedTo) this.head(this.skippedTo, [MODE.skip])
    this.skippedTo = undefined
  }

  private head({ time, idPrefix }: Bound, rest: number[]): void {
    const step = time === Infinity ? 0 : time - this.lastTime + 1
    this.lastTime = time
    this.append(Uint8Array.from([...encodeVarint(step), idPrefix.length, ...idPrefix, ...rest]))
  }

  private append(part: Uint8Array): void {
    this.parts.push(part)
    this.bytes += part.length
  }
}
