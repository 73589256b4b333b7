import * as ed25519 from '@noble/ed25519'
import { EpistemeError } from '../errors.js'
import { fromHex, toHex } from '../record/bytes.js'
import { hash, randomBytes } from '../record/crypto.js'
import type { Signer } from '../record/signer.js'

// The library signs synchronously only once it is given a hash. A host program may have given it one already.
ed25519.hashes.sha512 ??= (message) => new Uint8Array(hash('sha512', message, 'buffer'))

/** A new secret key: a 32-byte Ed25519 seed as 64 hex digits, as in a key file. */
export function generateKey(): string {
  return toHex(randomBytes(32))
}

export function seedFrom(key: string | Uint8Array): Uint8Array {
  const hex = typeof key === 'string' ? key.trim() : ArrayBuffer.isView(key) ? toHex(key) : ''
  if (!/^[0-9a-f]{64}$/i.test(hex))
    throw new EpistemeError('usage', 'A key must be 32 bytes, or 64 hex digits as in a key file.')
  return fromHex(hex)
}

export function signerFor(key: string | Uint8Array): Signer {
  const seed = seedFrom(key)
  return { publicKey: toHex(ed25519.getPublicKey(seed)), sign: (message) => ed25519.sign(message, seed) }
}

/** The public key of a secret one, as it stands in charters and records. */
export function publicKeyOf(key: string | Uint8Array): string {
  return signerFor(key).publicKey
}
