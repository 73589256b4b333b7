/** The values of data format 2 that several indexes share. */
import type { Standing } from '../governance/standing.js'
import type { Body, SignedRecord } from '../record/schema.js'

export type { Standing }

export const NUMBER_BYTES = 6
export const NOTHING = Buffer.alloc(0)

/** An admitted record. */
export interface Entry<B extends Body = Body> extends SignedRecord<B> {
  readonly seq: number
  /** When this node first had it, by its own clock. */
  readonly received: number
}

export const UNTOUCHED: Standing = {
  strikes: 0,
  overruled: false,
  override: false,
  quarantined: false,
  lockedOut: false,
  orphaned: false,
  children: 0,
  terms: undefined
}

/** The record at `of` took on a new standing. */
export interface StandingChange {
  readonly seq: number
  readonly of: number
  readonly standing: Standing
}

export function encodeNumbers(numbers: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(numbers.length * NUMBER_BYTES)
  numbers.forEach((number, index) => bytes.writeUIntBE(number, index * NUMBER_BYTES, NUMBER_BYTES))
  return bytes
}

export function numberAt(bytes: Buffer, offset = 0): number {
  return bytes.readUIntBE(offset, NUMBER_BYTES)
}

const STANDING = { flags: 0, strikes: 1, children: 5, rank: 9, needed: 17, end: 25 }
const FLAG = { overruled: 1, override: 2, quarantined: 4, lockedOut: 8, orphaned: 16 }

export function encodeStanding(standing: Standing): Buffer {
  const { strikes, children, overruled, override, quarantined, lockedOut, orphaned, terms } = standing
  const bytes = Buffer.allocUnsafe(terms ? STANDING.end : STANDING.rank)
  bytes[STANDING.flags] =
    +overruled * FLAG.overruled +
    +override * FLAG.override +
    +quarantined * FLAG.quarantined +
    +lockedOut * FLAG.lockedOut +
    +orphaned * FLAG.orphaned
  bytes.writeUInt32BE(strikes, STANDING.strikes)
  bytes.writeUInt32BE(children, STANDING.children)
  if (terms) {
    bytes.writeDoubleBE(terms.rank, STANDING.rank)
    bytes.writeDoubleBE(terms.needed, STANDING.needed)
  }
  return bytes
}

export function decodeStanding(bytes: Buffer): Standing {
  const flags = bytes.readUInt8(STANDING.flags)
  return {
    strikes: bytes.readUInt32BE(STANDING.strikes),
    overruled: (flags & FLAG.overruled) > 0,
    override: (flags & FLAG.override) > 0,
    quarantined: (flags & FLAG.quarantined) > 0,
    lockedOut: (flags & FLAG.lockedOut) > 0,
    orphaned: (flags & FLAG.orphaned) > 0,
    children: bytes.readUInt32BE(STANDING.children),
    terms:
      bytes.length < STANDING.end
        ? undefined
        : { rank: bytes.readDoubleBE(STANDING.rank), needed: bytes.readDoubleBE(STANDING.needed) }
  }
}

export function encodeJson(value: unknown): Buffer {
  return Buffer.from(JSON.stringify(value))
}

export function decodeJson<T>(bytes: Buffer): T {
  return JSON.parse(bytes.toString()) as T
}
