/** What an import would do, for `--dry-run`. */
import { LIMITS } from '../limits.js'
import type { Value } from '../record/schema.js'
import { type Destination, ownClaims } from './destination.js'
import type { MappedRow } from './mapping.js'
import { Planner, type PlanOptions, type RowPlan, type Rows } from './plan.js'
import { AllFacts, contradiction } from './repeats.js'
import { isFailure, type OnNote, type RowFailure } from './row.js'

export interface Foreseen extends MappedRow {
  /** Known only if a node was asked. */
  readonly outcome?: RowPlan['outcome']
  /** The values that it supersedes, with null for a hidden one. */
  readonly old?: (Value | null)[]
}

export function* foreseeAlone(rows: Rows, { update }: PlanOptions): Generator<Foreseen | RowFailure> {
  const facts = update ? new AllFacts() : undefined
  for (const row of rows.read()) {
    const earlier = isFailure(row) ? undefined : facts?.check(row)
    yield earlier && !earlier.sameValue ? contradiction(row.line, earlier.line) : row
  }
}

export async function* foreseeAt(
  destination: Destination,
  rows: Rows,
  options: PlanOptions,
  onNote: OnNote
): AsyncGenerator<Foreseen | RowFailure> {
  for await (const plans of new Planner(destination, options, onNote).batches(rows, LIMITS.importBatchRows)) {
    const replacing = plans.flatMap((plan) => (isFailure(plan) || !plan.replaced ? [] : plan.claim))
    const shown = await ownClaims(destination, replacing, false)
    const visible = new Set([...shown.values()].flat().map(({ record }) => record.id))
    for (const plan of plans) {
      if (isFailure(plan)) yield plan
      else {
        const old = plan.replaced?.map(({ id, body }) => (visible.has(id) ? body.object : null))
        yield { ...plan.claim, outcome: plan.outcome, old }
      }
    }
  }
}
