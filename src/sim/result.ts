/** How a run ended, in whichever world. */
import type { Model } from '../governance/charter.js'
import type { CheckResult, Checks, Observer } from './checks.js'
import type { Measures, Percentiles, Step } from './measures.js'
import type { Plan } from './plan.js'
import type { Identified } from '../record/schema.js'

/** What `--json` prints. */
export interface Summary {
  /** Whether every check passed. */
  readonly passed: boolean
  readonly converged: boolean
  /** The digest that all nodes share, or null if they differ. */
  readonly digest: string | null
  readonly seed: number
  readonly nodes: number
  readonly governance: Model
  /** By the reference model's verdict. `written` includes what flood detectors signed. */
  readonly records: Readonly<Record<'written' | 'admitted' | 'pending' | 'rejected', number>> & {
    readonly erased?: number
  }
  /** From the last write or the end of the last fault, whichever is later, until the last admission. */
  readonly converge_ms: number | null
  readonly propagation_ms: Percentiles | null
  /** Sent by honest nodes. */
  readonly bytes: Measures['bytes']
  readonly pending_peak: number
  readonly checks: CheckResult[]
  /** Only for a run on real processes: what the scenario asked for and they could not play. */
  readonly real?: { readonly left_out: string[] }
}

export interface Result {
  readonly plan: Plan
  readonly summary: Summary
  readonly progress: ReadonlyMap<number, Step[]>
}

/** A moment in a run, for the live display. */
export interface Progress {
  readonly atMs: number
  readonly phase: 'writing' | 'settling' | 'checking'
  /** The fewest and the most records on any running node. */
  readonly fewest: number
  readonly most: number
  readonly nodesUp: number
}

interface Ending {
  readonly plan: Plan
  readonly checks: Checks
  readonly measures: Measures
  /** The honest nodes. */
  readonly observers: readonly Observer[]
  /** The records that the nodes signed themselves. */
  readonly issued: readonly Identified[]
}

/** Runs the final checks and sums up. */
export async function conclude({ plan, checks, measures, observers, issued }: Ending): Promise<Result> {
  const model = await checks.checkEnd(observers, [...plan.writes.flatMap(({ records }) => records), ...issued])
  const counts = { written: model.verdicts.size, admitted: 0, pending: 0, rejected: 0, erased: 0 }
  for (const { outcome } of model.verdicts.values()) counts[outcome]++
  const { erased, ...kept } = counts
  const { results } = checks
  const converged = results.some(({ name, passed }) => name === 'converged' && passed)
  const summary: Summary = {
    passed: results.every(({ passed }) => passed),
    converged,
    digest: converged ? ((await observers[0]?.digest()) ?? null) : null,
    seed: plan.seed,
    nodes: plan.scenario.nodes,
    governance: plan.charter.model,
    records: plan.charter.erasure === 'off' ? kept : { ...kept, erased },
    converge_ms: converged ? Math.max(0, Math.round(measures.lastAdmissionMs - plan.endMs)) : null,
    propagation_ms: measures.propagationMs(),
    bytes: measures.bytes,
    pending_peak: measures.pendingPeak,
    checks: results
  }
  return { plan, summary, progress: measures.progress }
}
