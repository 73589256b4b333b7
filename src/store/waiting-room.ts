/** How pending records are kept on disk. The policy is in ingest/pending.ts. */
import { type Rows, walk } from './database.js'
import { idsUnder, keys, prefixes, under } from './keys.js'
import type { Transaction } from './transaction.js'
import { decodeJson, encodeJson } from './values.js'

/** How a record reached this node. It bears on buffering, gossip and flood detection, never on the verdict. */
export type Source = { readonly via: 'client' | 'restore' } | { readonly via: 'gossip' | 'sync'; readonly peer: string }

export interface Waiting {
  readonly id: string
  /** The first of its needs that is not admitted. */
  readonly need: string
  readonly received: number
  readonly source: Source
  readonly wire: Uint8Array
}

/** JSON text never holds a raw zero byte, so one can part it from the record. */
const SEPARATOR = Buffer.of(0)

function decodeWaiting(bytes: Buffer): Waiting {
  const at = bytes.indexOf(SEPARATOR)
  return { ...decodeJson<Omit<Waiting, 'wire'>>(bytes.subarray(0, at)), wire: bytes.subarray(at + 1) }
}

export function putWaiting(transaction: Transaction, { wire, ...about }: Waiting): void {
  transaction.changes.set(keys.pending(about.id), Buffer.concat([encodeJson(about), SEPARATOR, wire]))
}

export function deleteWaiting(transaction: Transaction, id: string): void {
  transaction.changes.set(keys.pending(id), undefined)
}

export function findWaiting(rows: Rows, id: string): Waiting | undefined {
  const bytes = rows.get(keys.pending(id))
  return bytes && decodeWaiting(bytes)
}

export async function* allWaiting(rows: Rows): AsyncGenerator<Waiting> {
  for await (const page of walk(rows, under(prefixes.pending))) {
    for (const [, value] of page) yield decodeWaiting(value)
  }
}

export function waitingIdsStarting(rows: Rows, prefix: string, limit: number): Promise<string[]> {
  return idsUnder(rows, keys.pending(prefix), limit)
}
