/** `crypto.ts` in plain JavaScript. WebCrypto won't do: it is asynchronous, and absent from pages on plain HTTP. */
import { hashes, verify } from '@noble/ed25519'
import { sha256, sha512 } from '@noble/hashes/sha2.js'
import { fromHex, toHex } from './buffers.browser.js'

export { randomBytes } from '@noble/hashes/utils.js'

export function hash(name: 'sha256' | 'sha512', data: string | Uint8Array, as: 'hex' | 'buffer'): string | Uint8Array {
  const digest = { sha256, sha512 }[name](typeof data === 'string' ? new TextEncoder().encode(data) : data)
  return as === 'hex' ? toHex(digest) : digest
}

export function verifierFor(publicKey: string): (signature: Uint8Array, message: Uint8Array) => boolean {
  hashes.sha512 ??= sha512
  return (signature, message) => verify(signature, message, fromHex(publicKey), { zip215: false })
}
