/** Remembers earlier rows of the file, which the node may not have stored yet when a later one is looked up. */
import { hash } from 'node:crypto'
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { valueKey } from '../record/order.js'
import type { Value } from '../record/schema.js'
import { counted } from '../text.js'
import type { MappedRow } from './mapping.js'
import type { RowFailure } from './row.js'

export interface Repeats {
  /** The earlier row that this one repeats. If there is none, this one is remembered. */
  check(claim: MappedRow): { readonly line: number; readonly sameValue: boolean } | undefined
}

export function contradiction(line: number, earlierLine: number): RowFailure {
  const advice =
    'With --update a fact has one value: remove a row, tell the two apart in --subject or --predicate, or use episteme predicate NAME --many.'
  return { line, cause: `Line ${earlierLine} gives this fact another value. ${advice}` }
}

export type FactName = Pick<MappedRow, 'subject' | 'predicate' | 'signer'>

/** Equal exactly for one signer's claims on one fact. */
export const factKey = ({ subject, predicate, signer = '' }: FactName): string =>
  `${subject.length},${predicate.length},${signer.length},${subject}${predicate}${signer}`

const LONGEST_KEY = 256

const digestOf = (text: string): Buffer => hash('sha256', text, 'buffer')

/** Finds equal claims among the rows that may still be on their way. The node knows of all before them. */
export function recentClaims(): Repeats {
  const mostRows = LIMITS.importBatchRows * (LIMITS.importBatchesInFlight + 2)
  let [lines, older] = [new Map<string, number>(), new Map<string, number>()]
  return {
    check(row) {
      const whole = `${factKey(row)}${valueKey(row.object)},${row.time}`
      const key = whole.length > LONGEST_KEY ? hash('sha256', whole, 'base64') : whole
      const earlier = lines.get(key) ?? older.get(key)
      if (earlier !== undefined) return { line: earlier, sameValue: true }
      if (lines.set(key, row.line).size === mostRows) [lines, older] = [new Map<string, number>(), lines]
      return undefined
    }
  }
}

// A slot is four 32-bit words: two of the fact's hash, one of the value's, and the line, which is 0 while it is free.
const SLOT_WORDS = 4
const VALUE = 2
const LINE = 3
const FIRST_SLOTS = 1024
const FULLEST = 0.75

/** Finds rows on one fact anywhere in the file. An open-addressed table takes 16 bytes a slot; a Map takes over 100. */
export class AllFacts implements Repeats {
  private words = new Uint32Array(FIRST_SLOTS * SLOT_WORDS)
  private facts = 0

  /** A fact of one of the `many` predicates may have any number of values. */
  constructor(private readonly many?: ReadonlySet<string>) {}

  check(row: MappedRow): ReturnType<Repeats['check']> {
    const [fact, value] = [factKey(row), valueKey(row.object)]
    if (!this.many?.has(row.predicate)) return this.remember(fact, row.line, digestOf(value).readUInt32BE(0))
    this.remember(fact, row.line)
    return this.remember(fact + value, row.line)
  }

  /** Whether a row was about the fact or, for a many-valued one, gave it this value. */
  has(fact: FactName, value?: Value): boolean {
    const digest = digestOf(factKey(fact) + (value === undefined ? '' : valueKey(value)))
    return this.words[this.find(digest.readUInt32BE(0), digest.readUInt32BE(4)) + LINE] !== 0
  }

  /** True the first time that it is asked about a fact. */
  isFirstVisit(row: MappedRow): boolean {
    return !this.remember(`visit ${factKey(row)}`, row.line)
  }

  private remember(key: string, line: number, value = 0): ReturnType<Repeats['check']> {
    const digest = digestOf(key)
    const [high, low] = [digest.readUInt32BE(0), digest.readUInt32BE(4)]
    const slot = this.find(high, low)
    const earlier = this.words[slot + LINE]
    if (earlier) return { line: earlier, sameValue: this.words[slot + VALUE] === value }
    if (++this.facts > LIMITS.importUpdatedFacts) {
      const most = counted(LIMITS.importUpdatedFacts, 'fact')
      throw new EpistemeError('too_large', `--update takes ${most} at a time. Split the file at line ${line}.`)
    }
    this.words.set([high, low, value, line], slot)
    if (this.facts * SLOT_WORDS > this.words.length * FULLEST) this.grow()
    return undefined
  }

  /** Where the fact is, or else where it belongs. */
  private find(high: number, low: number): number {
    const { words } = this
    let slot = (low * SLOT_WORDS) % words.length
    while (words[slot + LINE] && (words[slot] !== high || words[slot + 1] !== low)) {
      slot = (slot + SLOT_WORDS) % words.length
    }
    return slot
  }

  private grow(): void {
    const old = this.words
    this.words = new Uint32Array(old.length * 2)
    for (let slot = 0; slot < old.length; slot += SLOT_WORDS) {
      if (!old[slot + LINE]) continue
      this.words.set(old.subarray(slot, slot + SLOT_WORDS), this.find(old[slot] ?? 0, old[slot + 1] ?? 0))
    }
  }
}
