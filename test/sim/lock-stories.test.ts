import { expect, test } from 'vitest'
import { Dice } from '../../src/sim/dice.js'
import { LENS_NAMES } from '../../src/sim/reference/lenses.js'
import { ReferenceModel } from '../../src/sim/reference/model.js'
import { simulatedCharter } from '../../src/sim/workload/cast.js'
import { History } from '../../src/sim/workload/history.js'
import { LOCK_WORKLOADS } from '../../src/sim/workload/lock-stories.js'
import { Stories } from '../../src/sim/workload/stories.js'

const TELLINGS = 12

function tell(name, writers = 'anyone') {
  const charter = simulatedCharter({ model: 'commons', edition: 2, writers })
  const history = new History(charter, new Dice(name), (position) => 1_000_000 + position * 10)
  const stories = new Stories(history)
  for (let told = 0; told < TELLINGS; told++) stories.tell[name]()
  return history
}

/** How many of the stories' facts still have their first value, under each lens. */
function settled(charter, records) {
  const model = new ReferenceModel(charter, records)
  const holds = ({ subject, winner }) =>
    subject.startsWith('locked/') && model.records.get(winner).body.object === 'settled'
  return LENS_NAMES.map((lens) => model.answers(lens).filter(holds).length)
}

const ALL = LENS_NAMES.map(() => TELLINGS)

test.each(LOCK_WORKLOADS)('%s get nowhere against a lock, and would without it', (name) => {
  const { charter, records } = tell(name)
  const unrelenting = records.filter(({ body }) => body.kind !== 'spare' && !(body.kind === 'lock' && body.after))
  expect(settled(charter, unrelenting)).toEqual(ALL)
  const unlocked = records.filter(({ body }) => body.kind !== 'lock')
  expect(Math.min(...settled(charter, unlocked))).toBeLessThan(TELLINGS)
})

test('a steward lets some rivals in', () => {
  const { charter, records } = tell('locked_rivals')
  expect(settled(charter, records)).not.toEqual(ALL)
})

test('where writers are ranked, some of a swarm are admitted and some wait', () => {
  const { charter, records } = tell('swarms', 'ranked')
  const model = new ReferenceModel(charter, records)
  const puppets = records.filter(({ by, body }) => by.includes('puppet') && body.kind === 'assert')
  expect(new Set(puppets.map(({ id }) => model.stateOf(id).status))).toEqual(new Set(['live', 'pending']))
})
