/** What every format writes. */
import type { Value } from '../record/schema.js'

/** A fact with its winning value or, if its predicate takes many, with all of them. */
export interface Entry {
  readonly subject: string
  readonly predicate: string
  readonly values: readonly Value[]
}

/** In the order of a query: by subject, then predicate. */
export type Pages = AsyncIterable<readonly Entry[]>

/** Past 2^53 a run of digits looks like a code that a float would round, so readers keep it as text. */
export function numeral(value: number): string {
  return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value)
}
