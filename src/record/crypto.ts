/** What the client needs of `node:crypto`. In a browser, package.json puts `crypto.browser.ts` in its place. */
import { createPublicKey, verify } from 'node:crypto'
import { fromHex } from './buffers.js'

export { hash, randomBytes } from 'node:crypto'

/** For a client's own assurance. Nodes verify in `sodium.ts`, since verifiers differ on odd signatures. */
export function verifierFor(publicKey: string): (signature: Uint8Array, message: Uint8Array) => boolean {
  const key = createPublicKey({
    format: 'jwk',
    key: { kty: 'OKP', crv: 'Ed25519', x: fromHex(publicKey).toString('base64url') }
  })
  return (signature, message) => verify(null, message, key, signature)
}
