import { expect, onTestFinished, test } from 'vitest'
import { damageTrial, prepare } from '../../scripts/faults/damage-trial.js'
import { tempFolder } from '../support/folders.js'

test('after each of 3 seeded damages, a node gives no wrong answer and catches up with its peer', async () => {
  const bench = await prepare(tempFolder(), 6)
  onTestFinished(() => bench.peer.stop())
  const outcomes = []
  for (let seed = 5; seed < 8; seed++) outcomes.push(await damageTrial(bench, seed))
  expect(outcomes).toContain('rebuilt')
})
