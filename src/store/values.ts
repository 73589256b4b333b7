/** The values of data format 1. */
import type { Body, SignedRecord } from '../record/schema.js'
import { decodeTrusted } from '../record/wire.js'

export const NUMBER_BYTES = 6
export const NOTHING = Buffer.alloc(0)

/** An admitted record. */
export interface Entry<B extends Body = Body> extends SignedRecord<B> {
  readonly seq: number
  /** When this node first had it, by its own clock. */
  readonly received: number
}

export interface Standing {
  /** How many supersessions, or for an endorsement withdrawals, are in force against the record. */
  readonly strikes: number
  readonly overruled: boolean
  /** A supersession that only a steward could have made. */
  readonly override: boolean
  readonly quarantined: boolean
  /** Whether any record acts on this one. It saves most reads a range scan. */
  readonly hasChildren: boolean
}

export const UNTOUCHED: Standing = {
  strikes: 0,
  overruled: false,
  override: false,
  quarantined: false,
  hasChildren: false
}

/** The record at `of` took on a new standing. */
export interface StandingChange {
  readonly seq: number
  readonly of: number
  readonly standing: Standing
}

/**
 * A fact's claims that are not superseded. They share one value because a range would fill with tombstones, and
 * reading the fact would slow down with each revision.
 */
export interface Head {
  /** Any one claim of the fact, so that a cursor can name the fact without showing it. */
  readonly anchor: number
  supersessions: number
  readonly live: Set<number>
}

const JOURNAL_RECORD = 0
const JOURNAL_CHANGE = 1
const JOURNAL_HEADER_BYTES = 1 + NUMBER_BYTES

export function encodeNumbers(numbers: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(numbers.length * NUMBER_BYTES)
  numbers.forEach((number, index) => bytes.writeUIntBE(number, index * NUMBER_BYTES, NUMBER_BYTES))
  return bytes
}

export function numberAt(bytes: Buffer, offset = 0): number {
  return bytes.readUIntBE(offset, NUMBER_BYTES)
}

export function encodeHead({ anchor, supersessions, live }: Head): Buffer {
  return encodeNumbers([anchor, supersessions, ...live])
}

export function decodeHead(bytes: Buffer): Head {
  const live = new Set<number>()
  for (let at = 2 * NUMBER_BYTES; at < bytes.length; at += NUMBER_BYTES) live.add(numberAt(bytes, at))
  return { anchor: numberAt(bytes), supersessions: numberAt(bytes, NUMBER_BYTES), live }
}

export function encodeStanding({ strikes, overruled, override, quarantined, hasChildren }: Standing): Buffer {
  return encodeNumbers([strikes * 16 + +overruled * 8 + +override * 4 + +quarantined * 2 + +hasChildren])
}

export function decodeStanding(bytes: Buffer): Standing {
  const packed = numberAt(bytes)
  return {
    strikes: Math.floor(packed / 16),
    overruled: (packed & 8) > 0,
    override: (packed & 4) > 0,
    quarantined: (packed & 2) > 0,
    hasChildren: (packed & 1) > 0
  }
}

function journalValue(tag: number, number: number, rest: Uint8Array): Buffer {
  const bytes = Buffer.allocUnsafe(JOURNAL_HEADER_BYTES + rest.length)
  bytes.writeUIntBE(number, bytes.writeUInt8(tag), NUMBER_BYTES)
  bytes.set(rest, JOURNAL_HEADER_BYTES)
  return bytes
}

export function encodeEntry({ received, wire }: Entry): Buffer {
  return journalValue(JOURNAL_RECORD, received, wire)
}

export function encodeChange(of: number, standing: Standing): Buffer {
  return journalValue(JOURNAL_CHANGE, of, encodeStanding(standing))
}

/** A journal value's record, not yet decoded or trusted; `undefined` for a change of standing. */
export function rawEntry(bytes: Buffer): { wire: Buffer; received: number } | undefined {
  if (bytes[0] === JOURNAL_CHANGE) return undefined
  return {
    wire: bytes.subarray(JOURNAL_HEADER_BYTES),
    received: bytes.length < JOURNAL_HEADER_BYTES ? 0 : numberAt(bytes, 1)
  }
}

export function decodeJournal(seq: number, bytes: Buffer): Entry | StandingChange {
  const raw = rawEntry(bytes)
  if (!raw) return { seq, of: numberAt(bytes, 1), standing: decodeStanding(bytes.subarray(JOURNAL_HEADER_BYTES)) }
  const { id, body, wire } = decodeTrusted(raw.wire)
  return { id, body, wire, seq, received: raw.received }
}

export function encodeJson(value: unknown): Buffer {
  return Buffer.from(JSON.stringify(value))
}

export function decodeJson<T>(bytes: Buffer): T {
  return JSON.parse(bytes.toString()) as T
}
