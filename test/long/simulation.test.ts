import { expect, test } from 'vitest'
import { loadScenario } from '../../src/sim/scenario/load.js'
import { simulate } from '../../src/sim/simulate.js'

test('every check holds in chaos, seed 385, where a detector with a fast clock signs a quarantine that is not due for an hour', async () => {
  const result = await simulate(loadScenario({ scenario: 'chaos', seed: '385' }), 385)
  expect(result.summary.checks.filter(({ passed }) => !passed)).toEqual([])
  expect(result.summary.converge_ms).toBeGreaterThan(49 * 60_000)
})
