/** The keys that sign an import: its own, or one for each text of `--signer`. */
import { hash } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import type { Signer } from '../record/signer.js'
import { nativeSigner } from '../record/sodium.js'

const KEPT_SIGNERS = 50_000
/** No record's signed message starts so. Changing it would give every source another key. */
const PURPOSE = 'episteme import signer 1\n'

export type Signers = (text: string | undefined) => Signer

/** An Ed25519 signature is the same every time and only the key's holder can make it, so its hash serves as a seed. */
export function signersUnder(importer: Signer): Signers {
  const derived = new LRUCache<string, Signer>({
    maxSize: KEPT_SIGNERS,
    sizeCalculation: () => 1,
    memoMethod: (text) => nativeSigner(hash('sha256', importer.sign(Buffer.from(PURPOSE + text)), 'buffer'))
  })
  return (text) => (text === undefined ? importer : derived.memo(text))
}
