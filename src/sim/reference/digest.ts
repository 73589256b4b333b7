import { hash } from 'node:crypto'

/** Negentropy's fingerprint of a set of ids: their little-endian sum and their count, hashed, in 32 hex digits. */
export function digestOf(ids: readonly string[]): string {
  const reversed = (hex: string): Buffer => Buffer.from(hex, 'hex').reverse()
  const sum = ids.reduce((total, id) => total + BigInt(`0x${reversed(id).toString('hex')}`), 0n) % 2n ** 256n
  const count = [ids.length % 128]
  for (let rest = ids.length >> 7; rest > 0; rest >>= 7) count.unshift(128 + (rest % 128))
  return hash('sha256', Buffer.concat([reversed(sum.toString(16).padStart(64, '0')), Buffer.from(count)])).slice(0, 32)
}
