/** Notices, among the first rows, those that give one fact different values. */
import type { MappedRow } from './mapping.js'
import { AllFacts } from './repeats.js'
import { listed, type Sheet } from './row.js'

const WATCHED_ROWS = 100_000
const NAMED_PREDICATES = 100

export class RivalRows {
  private readonly facts = new AllFacts()
  private readonly predicates = new Set<string>()
  private lines: string | undefined
  private rows = 0

  /** `many` are the predicates that are known to take many values. */
  constructor(private readonly many: ReadonlySet<string> | undefined) {}

  see(row: MappedRow): void {
    if (++this.rows > WATCHED_ROWS || this.many?.has(row.predicate)) return
    const earlier = this.facts.check(row)
    if (!earlier || earlier.sameValue) return
    this.lines ??= earlier.line === row.line ? `Two cells of line ${row.line}` : `Lines ${earlier.line} and ${row.line}`
    if (this.predicates.size < NAMED_PREDICATES) this.predicates.add(row.predicate)
  }

  note({ format }: Sheet): string | undefined {
    if (this.lines === undefined) return undefined
    const setting = 'episteme predicate NAME --many'
    const names = listed([...this.predicates])
    if (format === 'rdf')
      return `These predicates look many-valued: ${names}. Their values compete until a steward or an operator runs: ${setting}`
    return (
      `${this.lines} disagree on a fact, and one key signs both, so they count as one voice. ` +
      `If a column says whose each row is, add --signer '{Column}'. If ${names} can have many values: ${setting}`
    )
  }
}
