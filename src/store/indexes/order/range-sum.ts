/** Negentropy's additive hash: ids added as 256-bit little-endian numbers, modulo 2^256. */
import { hash } from 'node:crypto'

export const SUM_BYTES = 32
const FINGERPRINT_BYTES = 16

/**
 * Adds to `sum` the `count` numbers that lie `stride` bytes apart in `terms`, or subtracts them if `sign` is -1.
 * It goes a column of 32-bit words at a time, which stays exact for up to a million terms.
 */
export function accumulate(sum: Buffer, terms: Buffer, { count = 1, stride = SUM_BYTES, sign = 1 } = {}): Buffer {
  const words = new DataView(terms.buffer, terms.byteOffset, terms.length)
  for (let at = 0, carry = 0; at < SUM_BYTES; at += 4) {
    let column = 0
    for (let term = 0; term < count; term++) column += words.getUint32(term * stride + at, true)
    const total = sum.readUInt32LE(at) + sign * column + carry
    sum.writeUInt32LE(total >>> 0, at)
    carry = Math.floor(total / 2 ** 32)
  }
  return sum
}

/** Base 128, most significant digit first. Arithmetic, as 32-bit shifts would overflow on millisecond times. */
export function encodeVarint(value: number): number[] {
  const digits = [value % 128]
  for (let rest = Math.floor(value / 128); rest > 0; rest = Math.floor(rest / 128)) digits.unshift((rest % 128) + 128)
  return digits
}

export function fingerprintOf(sum: Buffer, count: number): Buffer {
  // By way of text, since a digest as a Buffer gets an allocation of its own, which costs more than the hashing.
  const digest = hash('sha256', Buffer.concat([sum, Buffer.from(encodeVarint(count))]), 'binary')
  return Buffer.from(digest.slice(0, FINGERPRINT_BYTES), 'binary')
}
