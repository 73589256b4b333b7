/** Negentropy's additive hash: ids added as 256-bit little-endian numbers, modulo 2^256. */
import { hash } from 'node:crypto'

export const SUM_BYTES = 32
const FINGERPRINT_BYTES = 16

/** Adds the number at `offset` of `term` to `sum`, or subtracts it if `sign` is -1. */
export function accumulate(sum: Buffer, term: Buffer, offset = 0, sign: 1 | -1 = 1): void {
  let carry = 0
  for (let at = 0; at < SUM_BYTES; at += 4) {
    const total = sum.readUInt32LE(at) + sign * term.readUInt32LE(offset + at) + carry
    sum.writeUInt32LE(total >>> 0, at)
    carry = Math.floor(total / 2 ** 32)
  }
}

/** Base 128, most significant digit first. Arithmetic, as 32-bit shifts would overflow on millisecond times. */
export function encodeVarint(value: number): number[] {
  const digits = [value % 128]
  for (let rest = Math.floor(value / 128); rest > 0; rest = Math.floor(rest / 128)) digits.unshift((rest % 128) + 128)
  return digits
}

export function fingerprintOf(sum: Buffer, count: number): Buffer {
  return hash('sha256', Buffer.concat([sum, Buffer.from(encodeVarint(count))]), 'buffer').subarray(0, FINGERPRINT_BYTES)
}
