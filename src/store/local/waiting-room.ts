/** How pending records are kept on disk. The policy is in ingest/pending.ts. */
import type { Draft } from '../draft.js'
import { idIn, localKeys } from '../keys.js'
import { decodeJson, encodeJson } from '../values.js'
import type { LocalLog } from './local-log.js'

/**
 * How a record reached this node. It bears on buffering, gossip and flood detection, never on the verdict.
 * One that comes by `repair` was admitted here before, and lost a record that it needs.
 */
export type Source =
  { readonly via: 'client' | 'restore' | 'repair' } | { readonly via: 'gossip' | 'sync'; readonly peer: string }

export interface Waiting {
  readonly id: string
  /** The first of its needs that is not admitted. */
  readonly need: string
  /** Set if `need` is its author, who waits for a rank. */
  readonly unranked?: true
  readonly received: number
  /** When it was last sent again, which puts off its expiry. */
  readonly renewed?: number
  readonly source: Source
  readonly wire: Uint8Array
}

/** JSON text never holds a raw zero byte, so one can part it from the record. */
const SEPARATOR = Buffer.of(0)

export function decodeWaiting(bytes: Buffer): Waiting {
  const at = bytes.indexOf(SEPARATOR)
  return { ...decodeJson<Omit<Waiting, 'wire'>>(bytes.subarray(0, at)), wire: bytes.subarray(at + 1) }
}

export function putWaiting(local: Draft, { wire, ...about }: Waiting): void {
  local.set(localKeys.pending(about.id), Buffer.concat([encodeJson(about), SEPARATOR, wire]))
}

export function deleteWaiting(local: Draft, id: string): void {
  local.set(localKeys.pending(id), undefined)
}

export function findWaiting(local: Pick<Draft, 'get'>, id: string): Waiting | undefined {
  const bytes = local.get(localKeys.pending(id))
  return bytes && decodeWaiting(bytes)
}

export function waitingIds(local: LocalLog, prefix = ''): string[] {
  return local.keysStarting(localKeys.pending(prefix)).map(idIn)
}
