/** Takes a stretch of the journal into the search index. It is worked out from a snapshot, and written later. */
import { SETTING_PREFIX } from '../../../governance/settings.js'
import { factKey, keys } from '../../keys.js'
import type { Holding, Ledger } from '../../ledger.js'
import type { Transaction } from '../../transaction.js'
import { encodeNumbers, NOTHING } from '../../values.js'
import { removalsIn } from '../checkpoint.js'
import type { ClaimEntry } from '../facts/cards.js'
import { BLOCK_SEQS, hashOfName, POSTING_BYTES, searchedUpTo, SLOT_BYTES, stateOf, WEIGHT_BITS } from './blocks.js'
import { SEARCHED_FIELDS, startsOf, termsIn, wordsOf } from './words.js'

/** Bounds the one write, whatever the size of the records. */
const MOST_ENTRIES = 12_000
const WORDS_OF_A_SHORT_TEXT = 8

/** A word counts for most in the subject, and for more in a short text. */
const FIELD_WEIGHTS = { subject: 6, predicate: 3, object: 2 }
const bonusFor = (words: number): number => Math.max(0, 5 - Math.ceil(Math.log2(words + 1))) * 2

type Postings = Map<string, number[]>

function post(postings: Postings, term: string, slot: number, weight: number): void {
  const list = postings.get(term)
  const [posting, last = -1] = [(slot << WEIGHT_BITS) | weight, list?.at(-1)]
  if (!list) postings.set(term, [posting])
  else if (last >> WEIGHT_BITS === slot) list[list.length - 1] = Math.max(last, posting)
  else list.push(posting)
}

export class SearchStep {
  private readonly holding: Holding
  private readonly from: number
  private readonly removals: number
  private readonly block: number
  /** Whether the block has entries already. */
  private readonly resumes: boolean
  private upTo: number
  private readonly words: Postings = new Map()
  private readonly starts: Postings = new Map()
  private readonly facts = Buffer.alloc(BLOCK_SEQS * SLOT_BYTES)
  private readonly states = new Map<number, Buffer>()
  private readonly entries = new Map<string, Buffer>()

  constructor(private readonly ledger: Ledger) {
    this.holding = ledger.holding
    this.removals = removalsIn(ledger)
    this.upTo = this.from = searchedUpTo(ledger.rows)
    this.block = Math.floor((this.from + 1) / BLOCK_SEQS)
    this.resumes = this.from >= this.block * BLOCK_SEQS
  }

  /** Reads to the end of the block at most. Yields after each small piece of work. */
  *gather(): Generator<void> {
    const { ledger, block, resumes } = this
    const end = Math.min(ledger.lastSeq, (block + 1) * BLOCK_SEQS - 1)
    const earlier = (key: string): Buffer => (resumes && ledger.rows.get(key)) || NOTHING
    earlier(keys.blockFacts(block)).copy(this.facts)
    while (this.upTo < end && this.words.size + this.starts.size < MOST_ENTRIES) {
      const event = ledger.eventAt(++this.upTo)
      const entry = event && ('of' in event ? ledger.entry(event.of) : event)
      if (entry?.body.kind === 'assert') this.noteState(entry as ClaimEntry)
      if (entry?.body.kind === 'assert' && entry === event) yield* this.add(entry as ClaimEntry)
      yield
    }
    for (const [postings, keyOf] of [
      [this.words, keys.postings],
      [this.starts, keys.startPostings]
    ] as const) {
      for (const [term, list] of postings) {
        const before = earlier(keyOf(term, block))
        const bytes = Buffer.allocUnsafe(before.length + list.length * POSTING_BYTES)
        list.reduce((at, posting) => bytes.writeUInt16LE(posting, at), before.copy(bytes))
        yield void this.entries.set(keyOf(term, block), bytes)
      }
    }
    this.entries.set(keys.blockFacts(block), this.facts.subarray(0, ((this.upTo % BLOCK_SEQS) + 1) * SLOT_BYTES))
  }

  /** Does nothing if the store was rebuilt meanwhile, or a record erased. */
  writeTo({ index, holding, committed }: Transaction): void {
    if (holding !== this.holding || searchedUpTo(index) !== this.from || this.upTo === this.from) return
    if (removalsIn(committed) !== this.removals) return
    for (const [key, value] of this.entries) index[this.resumes ? 'set' : 'add'](key, value)
    for (const [block, states] of this.states) index.set(keys.blockStates(block), states)
    index.set(keys.searched, encodeNumbers([this.upTo]))
  }

  private noteState({ seq, body }: ClaimEntry): void {
    const block = Math.floor(seq / BLOCK_SEQS)
    let states = this.states.get(block)
    if (!states) {
      this.states.set(block, (states = Buffer.alloc(BLOCK_SEQS)))
      this.ledger.rows.get(keys.blockStates(block))?.copy(states)
    }
    const standing = this.ledger.standing(seq)
    // Not every supersession of a setting counts.
    states[seq % BLOCK_SEQS] = stateOf(body.subject.startsWith(SETTING_PREFIX) ? { ...standing, strikes: 0 } : standing)
  }

  private *add({ seq, body }: ClaimEntry): Generator<void> {
    const [slot, fact] = [seq % BLOCK_SEQS, factKey(body)]
    const at = this.facts.writeUInt32LE(this.ledger.head(fact)?.anchor ?? seq, slot * SLOT_BYTES)
    this.facts.writeUInt32LE(hashOfName(fact), at)
    for (const field of SEARCHED_FIELDS) {
      const text = body[field]
      const words = typeof text === 'string' ? wordsOf(text) : []
      const length = words.reduce((count, { text, unspaced }) => count + (unspaced ? text.length / 2 : 1), 0)
      const weight = FIELD_WEIGHTS[field] + bonusFor(Math.ceil(length))
      for (const word of words) {
        for (const term of termsIn(word)) post(this.words, term, slot, weight)
        for (const start of startsOf(word)) post(this.starts, start, slot, weight)
        if (words.length > WORDS_OF_A_SHORT_TEXT) yield
      }
    }
  }
}
