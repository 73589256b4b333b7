/** The part of a scenario that real processes can play, and a list of the rest. */
import { EpistemeError } from '../../errors.js'
import { counted } from '../../text.js'
import { endingOf, type Fault, type Plan, planOf } from '../plan.js'
import type { Scenario } from '../scenario/schema.js'
import { canDamageFolder } from './damage.js'

/** Each node takes over 100 MB. */
const MOST_NODES = 32
/** The checks ask each node about each record by HTTP. */
const MOST_RECORDS = 20_000

const UNPLAYABLE: Partial<Record<Fault['type'], string>> = { disk_full: 'full disk', skew: 'wrong clock' }

const isToOneEntry = (fault: Fault): boolean => fault.type === 'damage' && !canDamageFolder(fault.kind)

function refuseBeyond(most: number, count: number, what: 'nodes' | 'records'): void {
  if (count <= most) return
  const advice = `Lower --${what}, or leave out --real.`
  throw new EpistemeError('usage', `--real takes at most ${most} ${what}, and this run has ${count}. ${advice}`)
}

function leftOutOf({ scenario, faults }: Plan): string[] {
  const { delay, ...shares } = scenario.network
  const tally = (count: number, noun: string): string[] => (count > 0 ? [counted(count, noun)] : [])
  const oneWay = faults.filter((fault) => fault.type === 'partition' && fault.oneWay)
  const running = faults.filter((fault) => fault.type === 'damage' && fault.running && !isToOneEntry(fault))
  return [
    ...Object.entries(shares).flatMap(([name, share]) => (share > 0 ? [`message ${name}`] : [])),
    ...tally(scenario.dishonest.length, 'dishonest peer'),
    ...Object.entries(UNPLAYABLE).flatMap(([type, noun]) => tally(faults.filter((f) => f.type === type).length, noun)),
    ...tally(oneWay.length, 'one-way partition').map((them) => `the open direction of ${them}`),
    ...tally(faults.filter(isToOneEntry).length, 'lost or old index row'),
    ...tally(running.length, 'damaged disk').map((them) => `running on through ${them}`)
  ]
}

/** The writes and the faults that remain are those of the simulated run with the same seed. */
export function playable(scenario: Scenario, seed: number): { plan: Plan; leftOut: string[] } {
  refuseBeyond(MOST_NODES, scenario.nodes, 'nodes')
  refuseBeyond(MOST_RECORDS, scenario.records, 'records')
  const whole = planOf(scenario, seed)
  const faults = whole.faults
    .filter((fault) => !UNPLAYABLE[fault.type] && !isToOneEntry(fault))
    .map((fault) => (fault.type === 'damage' ? { ...fault, running: false } : fault))
    .map((fault) => (fault.type === 'partition' ? { ...fault, oneWay: false } : fault))
  const network = { ...scenario.network, loss: 0, duplication: 0, reordering: 0 }
  const ending = endingOf(scenario, whole.writes, faults)
  const plan = { ...whole, scenario: { ...scenario, network, dishonest: [] }, faults, ...ending }
  return { plan, leftOut: leftOutOf(whole) }
}
