/**
 * The search index cuts the journal into blocks of seqs. For each word and block, one entry has a posting of two
 * bytes for each claim with that word: its slot in the block, and the word's weight. Two tables say of each slot
 * which fact it is, and whether the claim is live. So a supersession or quarantine changes one byte, and no posting.
 */
import { crc32 } from 'node:zlib'
import type { Rows } from '../../disk/database.js'
import { type FactKey, keys } from '../../keys.js'
import { numberAt, type Standing } from '../../values.js'

export const WEIGHT_BITS = 4
export const BLOCK_SEQS = 2 ** (16 - WEIGHT_BITS)
export const POSTING_BYTES = 2
/** A slot of the facts table: the fact's anchor and the hash of its name, little-endian. */
export const SLOT_BYTES = 8

export const STATE = { none: 0, live: 1, hidden: 2 }

export function stateOf({ strikes, quarantined, lockedOut }: Standing): number {
  return strikes > 0 || lockedOut ? STATE.none : quarantined ? STATE.hidden : STATE.live
}

/** Orders facts that match equally well, alike on every node. */
export const hashOfName = (fact: FactKey): number => crc32(fact)

export function searchedUpTo(rows: Pick<Rows, 'get'>): number {
  const bytes = rows.get(keys.searched)
  return bytes ? numberAt(bytes) : 0
}
