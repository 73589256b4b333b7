/** `buffers.ts` where there is no `Buffer`. The client asks no more of the results than a `Uint8Array` can do. */
import { concatBytes } from '@noble/hashes/utils.js'

export { bytesToHex as toHex, hexToBytes as fromHex } from '@noble/hashes/utils.js'

export const asBuffer = (bytes: Uint8Array): Uint8Array => bytes
export const copyBytes = (bytes: Uint8Array): Uint8Array => new Uint8Array(bytes)
export const joinBytes = (parts: readonly Uint8Array[]): Uint8Array => concatBytes(...parts)
export const utf8Length = (text: string): number => new TextEncoder().encode(text).length

export function isUtf8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes)
    return true
  } catch {
    return false
  }
}
