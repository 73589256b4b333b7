/** Native Ed25519. Every node verifies here, so that no two can differ on an odd signature. */
import { createRequire } from 'node:module'
import { toHex } from './bytes.js'
import type { Signer } from './signer.js'

interface Sodium {
  crypto_sign_seed_keypair(publicKey: Uint8Array, secretKey: Uint8Array, seed: Uint8Array): void
  crypto_sign_detached(signature: Uint8Array, message: Uint8Array, secretKey: Uint8Array): void
  crypto_sign_verify_detached(signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array): boolean
}

const sodium = createRequire(import.meta.url)('sodium-native') as Sodium

export function verifySignature(signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array): boolean {
  return sodium.crypto_sign_verify_detached(signature, message, publicKey)
}

/** A signer for bulk work, some fifteen times as fast as the client's pure JavaScript one. */
export function nativeSigner(seed: Uint8Array): Signer {
  const publicKey = Buffer.alloc(32)
  const secretKey = Buffer.alloc(64)
  sodium.crypto_sign_seed_keypair(publicKey, secretKey, seed)
  return {
    publicKey: toHex(publicKey),
    sign(message) {
      const signature = Buffer.allocUnsafe(64)
      sodium.crypto_sign_detached(signature, message, secretKey)
      return signature
    }
  }
}
