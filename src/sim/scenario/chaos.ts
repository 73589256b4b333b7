import { type Edition, ERASURES, LENSES, MODELS } from '../../governance/charter.js'
import { Dice } from '../dice.js'
import { ERASURE_WORKLOADS } from '../workload/erasure-stories.js'
import { LOCK_WORKLOADS } from '../workload/lock-stories.js'
import { EDITION_1_WORKLOADS } from '../workload/stories.js'
import { LIES, type ScenarioInput } from './schema.js'

/**
 * A small scenario made up from the seed. Each fault and workload is left out of some runs altogether,
 * since one that is always on can hide what another would show. Under edition 2 the seed chooses `erasure` too, unless it is given.
 */
export function chaosScenario(seed: number, edition: Edition = 1, erasure?: string): ScenarioInput {
  const dice = new Dice(`chaos/${seed}`)
  const sometimes = (most: number): number => (dice.chance(0.5) ? dice.between(1, most) : 0)
  const workload = Object.fromEntries(
    EDITION_1_WORKLOADS.filter((name) => name !== 'crowds').map((name) => [
      name,
      name === 'floods' ? sometimes(1) / 2 : sometimes(5)
    ])
  )
  const scenario = {
    description: 'Faults and workloads chosen by the seed',
    nodes: dice.between(2, 7),
    records: dice.between(30, 160),
    duration: `${dice.pick([2, 10, 30, 60])}s`,
    patience: '30m',
    governance: dice.chance(0.3) ? 'commons' : dice.pick(MODELS),
    default_protection: dice.pick([undefined, undefined, { level: 'author_only' }, { level: 'fully_protected' }]),
    default_trust_rank: dice.pick([0, 0, 0.5]),
    sync_interval: `${dice.pick([2, 5, 10])}s`,
    gossip: dice.chance(0.8),
    links: dice.pick([2, 4, 8]),
    flood_per_minute: dice.chance(0.3) ? 25 : undefined,
    workload: { ...workload, random: dice.between(1, 30) },
    network: {
      loss: sometimes(4) / 10,
      delay: `${dice.pick([1, 20, 300])}ms`,
      duplication: sometimes(3) / 10,
      reordering: sometimes(3) / 10
    },
    dishonest: Array.from({ length: sometimes(3) }, () => dice.pick(LIES)),
    faults: [
      { type: 'partition', times: sometimes(3) },
      { type: 'crash', times: sometimes(6) },
      { type: 'restore', times: sometimes(2) },
      { type: 'churn', times: sometimes(2) },
      { type: 'disk_full', times: sometimes(2) },
      { type: 'skew', times: sometimes(2), by: dice.pick(['-1h', '-11m', '-10m', '-30s', '9m', '1h']) }
    ]
  } satisfies ScenarioInput
  // These have dice of their own, so a seed that draws neither plays as it would without them.
  const [damage, crowds] = [dice.fork('harm'), dice.fork('crowd')]
  const whole = {
    ...scenario,
    ...(crowds.chance(0.15) && { records: crowds.between(120, 400), workload: { ...scenario.workload, crowds: 10 } }),
    faults: [...scenario.faults, { type: 'damage', times: damage.chance(0.5) ? damage.between(1, 6) : 0 }]
  } satisfies ScenarioInput
  if (edition === 1) return whole
  const second = underEdition2(whole, dice.fork('edition 2'))
  const erasures = dice.fork('erasure')
  const drawn = erasures.pick(ERASURES)
  return (erasure ?? drawn) === 'off' ? second : withErasures({ ...second, erasure: drawn }, erasures)
}

function withErasures(scenario: ScenarioInput, dice: Dice): ScenarioInput {
  const stories = Object.fromEntries(
    ERASURE_WORKLOADS.filter(() => dice.chance(0.5)).map((name) => [name, dice.between(1, 3)])
  )
  return { ...scenario, workload: { ...scenario.workload, ...stories, erasures: dice.between(3, 15) } }
}

function underEdition2(scenario: ScenarioInput, dice: Dice): ScenarioInput {
  const stories = scenario.governance === 'commons' ? LOCK_WORKLOADS.filter(() => dice.chance(0.5)) : []
  return {
    ...scenario,
    edition: 2,
    writers: dice.chance(0.35) ? 'ranked' : 'anyone',
    default_lens: dice.pick(LENSES),
    workload: { ...scenario.workload, ...Object.fromEntries(stories.map((name) => [name, dice.between(1, 3)])) }
  }
}
