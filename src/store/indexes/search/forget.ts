/** Takes an erased claim out of the search index, whose keys hold its words. */
import type { IndexDraft } from '../../draft.js'
import { keys } from '../../keys.js'
import type { ClaimEntry } from '../facts/cards.js'
import { BLOCK_SEQS, POSTING_BYTES, searchedUpTo, SLOT_BYTES, STATE, WEIGHT_BITS } from './blocks.js'
import { SEARCHED_FIELDS, startsOf, termsIn, wordsOf } from './words.js'

const blockOf = (seq: number): number => Math.floor(seq / BLOCK_SEQS)

function edit(draft: IndexDraft, key: string, change: (copy: Buffer) => unknown): void {
  const stored = draft.get(key)
  if (!stored) return
  const copy = Buffer.from(stored)
  change(copy)
  draft.set(key, copy)
}

function unpost(draft: IndexDraft, key: string, slot: number): void {
  const postings = draft.get(key)
  for (let at = 0; postings && at < postings.length; at += POSTING_BYTES) {
    if (postings.readUInt16LE(at) >> WEIGHT_BITS !== slot) continue
    const rest = Buffer.concat([postings.subarray(0, at), postings.subarray(at + POSTING_BYTES)])
    return draft.set(key, rest.length > 0 ? rest : undefined)
  }
}

export function* forgetWords(draft: IndexDraft, { seq, body }: ClaimEntry): Generator<void> {
  if (seq > searchedUpTo(draft)) return
  const [block, slot] = [blockOf(seq), seq % BLOCK_SEQS]
  for (const field of SEARCHED_FIELDS) {
    const text = body[field]
    for (const word of typeof text === 'string' ? wordsOf(text) : []) {
      for (const term of termsIn(word)) yield unpost(draft, keys.postings(term, block), slot)
      for (const start of startsOf(word)) yield unpost(draft, keys.startPostings(start, block), slot)
    }
  }
  edit(draft, keys.blockStates(block), (states) => (states[slot] = STATE.none))
  edit(draft, keys.blockFacts(block), (facts) => facts.fill(0, slot * SLOT_BYTES, (slot + 1) * SLOT_BYTES))
}

/** Makes the first of a fact's claims, which are in order, the anchor of them all. */
export function* moveAnchor(draft: IndexDraft, claims: readonly number[]): Generator<void> {
  const [anchor = 0] = claims
  const upTo = searchedUpTo(draft)
  const byBlock = new Map<number, number[]>()
  for (const seq of claims.filter((seq) => seq <= upTo)) {
    const slots = byBlock.get(blockOf(seq)) ?? []
    byBlock.set(blockOf(seq), slots)
    slots.push(seq % BLOCK_SEQS)
  }
  for (const [block, slots] of byBlock) {
    yield edit(draft, keys.blockFacts(block), (facts) => {
      for (const slot of slots) facts.writeUInt32LE(anchor, slot * SLOT_BYTES)
    })
  }
}
