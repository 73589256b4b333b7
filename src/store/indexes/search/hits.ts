/** Reads the search index: which facts have every term, and how well each matches. */
import { LRUCache } from 'lru-cache'
import { walk } from '../../disk/database.js'
import { factKey, keys, prefixes, trailingNumber, under } from '../../keys.js'
import type { Holding, Ledger } from '../../ledger.js'
import { removalsIn } from '../checkpoint.js'
import type { ClaimEntry } from '../facts/cards.js'
import { BLOCK_SEQS, hashOfName, POSTING_BYTES, SLOT_BYTES, STATE, WEIGHT_BITS } from './blocks.js'
import { LONGEST_INDEXED_START, type Term } from './words.js'

const POSTINGS_A_STEP = 512
const WEIGHT_MASK = 2 ** WEIGHT_BITS - 1
/** A whole word counts for this many times as much as its start. */
const WHOLE_WORD = 3
/** Enough for two million entries of the journal. */
const CACHED_TABLES = 512

/** The facts table of a block that is full changes only by an erasure. */
const fullTables = new WeakMap<Holding, LRUCache<string, Uint32Array>>()

interface Reading {
  readonly includeQuarantined: boolean
  pace(steps: number): Promise<void> | undefined
}

/** Side by side, in no order. */
export interface Hits {
  readonly anchors: Uint32Array
  readonly hashes: Uint32Array
  readonly scores: Uint16Array
  /** The hash that a claim's fact has, or would have. */
  hashOf(seq: number): number
}

class Search {
  /** By anchor: how many terms the fact has, its score for those before the present one, and for that one. */
  private readonly met: Uint16Array
  private readonly scores: Uint16Array
  private readonly weights: Uint8Array
  private readonly blocks = new Map<number, { facts: Uint32Array; states: Buffer }>()
  private anchors = new Uint32Array(1024)
  private hashes = new Uint32Array(1024)
  private readonly removals: number
  count = 0

  constructor(
    private readonly ledger: Ledger,
    private readonly reading: Reading
  ) {
    this.removals = removalsIn(ledger)
    const size = ledger.lastSeq + 1
    ;[this.met, this.scores, this.weights] = [new Uint16Array(size), new Uint16Array(size), new Uint8Array(size)]
  }

  async narrow({ text, isPrefix }: Term, turn: number): Promise<void> {
    this.count = 0
    await this.take(prefixes.postingsOfWord(text), WHOLE_WORD, turn)
    if (isPrefix)
      await this.take(
        [...text].length > LONGEST_INDEXED_START ? prefixes.postings(text) : prefixes.startPostings(text),
        1,
        turn
      )
  }

  hits(): Hits {
    const { ledger, count } = this
    const [anchors, scores] = [this.anchors.subarray(0, count), new Uint16Array(count)]
    for (let at = 0; at < count; at++) {
      const anchor = anchors[at] as number
      scores[at] = (this.scores[anchor] as number) + (this.weights[anchor] as number)
    }
    const hashOf = (seq: number): number => hashOfName(factKey((ledger.entry(seq) as ClaimEntry).body))
    return { anchors, hashes: this.hashes.subarray(0, count), scores, hashOf }
  }

  private async take(prefix: string, factor: number, turn: number): Promise<void> {
    for await (const page of walk(this.ledger.rows, under(prefix))) {
      for (const [key, postings] of page) {
        this.takePostings(trailingNumber(key), postings, factor, turn)
        const breath = this.reading.pace(0.1 + postings.length / POSTING_BYTES / POSTINGS_A_STEP)
        if (breath) await breath
      }
    }
  }

  private takePostings(block: number, postings: Buffer, factor: number, turn: number): void {
    const { met, scores, weights } = this
    const { facts, states } = this.tablesOf(block)
    const shown = this.reading.includeQuarantined ? STATE.hidden : STATE.live
    for (let at = 0; at < postings.length; at += POSTING_BYTES) {
      const posting = (postings[at] as number) | ((postings[at + 1] as number) << 8)
      const slot = posting >> WEIGHT_BITS
      if (states[slot] !== STATE.live && states[slot] !== shown) continue
      const anchor = facts[2 * slot] as number
      const weight = (posting & WEIGHT_MASK) * factor
      if (met[anchor] === turn) {
        met[anchor] = turn + 1
        scores[anchor] = (scores[anchor] as number) + (weights[anchor] as number)
        weights[anchor] = weight
        this.list(anchor, facts[2 * slot + 1] as number)
      } else if (met[anchor] === turn + 1 && weight > (weights[anchor] as number)) weights[anchor] = weight
    }
  }

  private list(anchor: number, hash: number): void {
    if (this.count === this.anchors.length) [this.anchors, this.hashes] = [grown(this.anchors), grown(this.hashes)]
    this.anchors[this.count] = anchor
    this.hashes[this.count++] = hash
  }

  private tablesOf(block: number): { facts: Uint32Array; states: Buffer } {
    let tables = this.blocks.get(block)
    if (!tables) {
      const states = this.ledger.demand(keys.blockStates(block), 'a table of the search index')
      this.blocks.set(block, (tables = { facts: this.factsOf(block), states }))
    }
    return tables
  }

  private factsOf(block: number): Uint32Array {
    const { holding } = this.ledger
    const cache = fullTables.get(holding) ?? new LRUCache<string, Uint32Array>({ max: CACHED_TABLES })
    fullTables.set(holding, cache)
    const name = `${block} ${this.removals}`
    let facts = cache.get(name)
    if (facts) return facts
    const bytes = this.ledger.demand(keys.blockFacts(block), 'a table of the search index')
    facts = new Uint32Array(bytes.length / Uint32Array.BYTES_PER_ELEMENT)
    for (let at = 0; at < facts.length; at++) facts[at] = bytes.readUInt32LE(at * Uint32Array.BYTES_PER_ELEMENT)
    if (bytes.length === BLOCK_SEQS * SLOT_BYTES) cache.set(name, facts)
    return facts
  }
}

function grown(numbers: Uint32Array): Uint32Array<ArrayBuffer> {
  const larger = new Uint32Array(4 * numbers.length)
  larger.set(numbers)
  return larger
}

export async function findHits(ledger: Ledger, terms: readonly Term[], reading: Reading): Promise<Hits> {
  const search = new Search(ledger, reading)
  for (const [turn, term] of terms.entries()) if (turn === 0 || search.count > 0) await search.narrow(term, turn)
  return search.hits()
}
