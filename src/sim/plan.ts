/** A scenario and a seed, worked out into what happens when. Any world can play it. Nodes count from 1. */
import type { Charter } from '../governance/charter.js'
import type { SignedRecord } from '../record/schema.js'
import { Aftermath } from './aftermath.js'
import { Dice } from './dice.js'
import { DAMAGE_KINDS, type DamageKind, type FaultSpec, type Scenario } from './scenario/schema.js'
import { simulatedCharter } from './workload/cast.js'
import { History } from './workload/history.js'
import { defaultMix, Stories } from './workload/stories.js'

/** The date at which every run begins. It is in the past, so real nodes take the same records. */
export const START_TIME = Date.UTC(2025, 0, 1)

/** About as long as a node takes to store a record and say so. */
const WRITE_MS = 10
/** Time for the scrubs that find the last damage, and for an operator to step in. */
const DAMAGE_WAIT_MS = 30_000
const LONGEST_SKEW_WAIT_MS = 2 * 3_600_000

/** One request of a client. If that node can't take it, the client tries the next. */
export interface Write {
  readonly atMs: number
  readonly node: number
  readonly records: SignedRecord[]
}

/** From `fromMs` until `untilMs`, these nodes are... */
export type Fault = { readonly nodes: number[]; readonly fromMs: number; readonly untilMs: number } & (
  | { readonly type: 'partition'; readonly oneWay: boolean } // cut off; if one-way, they still hear the others
  | { readonly type: 'crash' } // down, as after a power cut
  | { readonly type: 'restore'; readonly backupMs: number } // down, and come back with the disk they had at backupMs
  | { readonly type: 'churn' } // gone; new nodes with empty disks then take their numbers
  | { readonly type: 'disk_full' } // unable to write
  | { readonly type: 'skew'; readonly byMs: number } // wrong about the time
  | { readonly type: 'damage'; readonly kind: DamageKind; readonly running: boolean } // down, unless `running`; the disk goes bad at fromMs
)

export interface Plan {
  readonly scenario: Scenario
  readonly seed: number
  readonly charter: Charter
  /** In order of time, as are the faults. */
  readonly writes: Write[]
  readonly faults: Fault[]
  readonly aftermath: Aftermath
  /** When the last write has been sent and the last fault has ended. */
  readonly endMs: number
  /** When the cluster must have converged. */
  readonly deadlineMs: number
}

export function nodeNumbers(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index + 1)
}

function planWrites(scenario: Scenario, charter: Charter, dice: Dice): Write[] {
  const dueMs = (position: number): number => Math.floor((position * scenario.duration) / scenario.records)
  const history = new History(charter, dice.fork('records'), (position) => START_TIME + dueMs(position))
  const stories = new Stories(history)
  const mix = scenario.workload ?? defaultMix(charter)
  while (history.records.length < scenario.records) stories.tell[dice.weighted(mix)]()

  const writes: Write[] = []
  history.records.slice(0, scenario.records).forEach((record, position) => {
    if (stories.bursts.has(record.id)) writes.at(-1)?.records.push(record)
    else writes.push({ atMs: dueMs(position), node: dice.between(1, scenario.nodes), records: [record] })
  })
  return writes
}

function planFault(spec: FaultSpec, scenario: Scenario, writes: readonly Write[], dice: Dice): Fault {
  // Nodes are idle most of the time, so half the faults are aimed at one that is in the middle of a write.
  const aim = spec.at === undefined && dice.chance(0.5) ? dice.pick(writes) : undefined
  const fromMs = spec.at ?? (aim ? aim.atMs + dice.between(0, WRITE_MS) : dice.between(0, scenario.duration * 0.9))
  const untilMs = fromMs + (spec.for ?? dice.between(1, scenario.duration * (spec.type === 'partition' ? 0.4 : 0.2)))
  const count = spec.type === 'partition' ? dice.between(1, Math.floor(scenario.nodes / 2)) : 1
  const victims = new Set([...(aim ? [aim.node] : []), ...dice.shuffled(nodeNumbers(scenario.nodes))])
  const chosen = new Set(spec.nodes ?? [...victims].slice(0, count))
  const span = { nodes: [...chosen].sort((a, b) => a - b), fromMs, untilMs }
  switch (spec.type) {
    case 'partition':
      return { type: spec.type, ...span, oneWay: spec.one_way ?? (spec.nodes === undefined && dice.chance(0.3)) }
    case 'restore':
      return { type: spec.type, ...span, backupMs: spec.backup_at ?? dice.between(0, fromMs) }
    case 'skew':
      return { type: spec.type, ...span, byMs: spec.by }
    case 'damage': {
      const kind = spec.kind ?? dice.pick(DAMAGE_KINDS.filter((kind) => !spec.running || kind !== 'index_end'))
      return { type: spec.type, ...span, kind, running: spec.running ?? (kind !== 'index_end' && dice.chance(0.5)) }
    }
    default:
      return { type: spec.type, ...span }
  }
}

/** A flood detector dates its quarantine by its own clock, and the other nodes rightly wait until that is due. */
function skewWaitMs({ flood_per_minute: flood }: Scenario, faults: readonly Fault[]): number {
  const aheadMs = faults.reduce((sum, fault) => sum + (fault.type === 'skew' ? Math.max(0, fault.byMs) : 0), 0)
  return flood === undefined ? 0 : Math.min(aheadMs, LONGEST_SKEW_WAIT_MS)
}

export function endingOf(
  scenario: Scenario,
  writes: readonly Write[],
  faults: readonly Fault[]
): Pick<Plan, 'endMs' | 'deadlineMs'> {
  const endMs = faults.reduce((latest, { untilMs }) => Math.max(latest, untilMs), writes.at(-1)?.atMs ?? 0)
  const damageWaitMs = faults.some(({ type }) => type === 'damage') ? DAMAGE_WAIT_MS : 0
  return { endMs, deadlineMs: endMs + skewWaitMs(scenario, faults) + damageWaitMs + scenario.patience }
}

export function planOf(scenario: Scenario, seed: number): Plan {
  const dice = new Dice(seed)
  const charter = simulatedCharter({
    model: scenario.governance,
    defaultProtection: scenario.default_protection,
    defaultTrustRank: scenario.default_trust_rank,
    edition: scenario.edition,
    writers: scenario.writers,
    defaultLens: scenario.default_lens,
    erasure: scenario.erasure
  })
  const writes = planWrites(scenario, charter, dice.fork('writes'))
  const faultDice = dice.fork('faults')
  const faults = scenario.faults
    .flatMap((spec) => Array.from({ length: spec.times }, () => planFault(spec, scenario, writes, faultDice)))
    .sort((a, b) => a.fromMs - b.fromMs)
  const aftermath = new Aftermath(
    charter,
    writes.flatMap(({ records }) => records)
  )
  return { scenario, seed, charter, writes, faults, aftermath, ...endingOf(scenario, writes, faults) }
}
