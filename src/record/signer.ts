import { validBody } from './json.js'
import type { Body, SignedRecord } from './schema.js'
import { encodeRecord, signedMessage } from './wire.js'

/** An Ed25519 key that can sign. */
export interface Signer {
  /** 64 hex digits. */
  readonly publicKey: string
  sign(message: Uint8Array): Uint8Array
}

/** Validates a body and signs it. Throws `malformed` or `too_large`. */
export function signRecord<B extends Body>(body: B, signer: Signer): SignedRecord<B> {
  const checked = validBody(body)
  const signature = signer.sign(signedMessage(checked.id))
  return { id: checked.id, body: checked.body as B, wire: encodeRecord(checked.bytes, signature) }
}
