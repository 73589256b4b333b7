import { expect, test } from 'vitest'
import { loadScenario } from '../../src/sim/scenario/load.js'
import { simulate } from '../../src/sim/simulate.js'
import { cliInHome } from '../support/cli.js'

test.each(Array.from({ length: 14 }, (_, index) => index + 7))('every check holds in chaos, seed %i', async (seed) => {
  const { summary } = await simulate(loadScenario({ scenario: 'chaos', seed: String(seed) }), seed)
  expect(summary.checks.filter(({ passed }) => !passed)).toEqual([])
})

test('every check holds in chaos, seed 385, where a detector with a fast clock signs a quarantine that is not due for an hour', async () => {
  const result = await simulate(loadScenario({ scenario: 'chaos', seed: '385' }), 385)
  expect(result.summary.checks.filter(({ passed }) => !passed)).toEqual([])
  expect(result.summary.converge_ms).toBeGreaterThan(49 * 60_000)
})

test.each(['one_operator', 'two_operators'])('every check holds in chaos with erasure by %s', async (erasure) => {
  const { summary } = await simulate(loadScenario({ scenario: 'chaos', edition: '2', erasure, seed: '68' }), 68)
  expect(summary.checks.filter(({ passed }) => !passed)).toEqual([])
  expect(summary.records.erased).toBeGreaterThan(0)
})

test('real processes end as the simulated run does under edition 2, with ranked writers, erasure and another default lens', async () => {
  const flags = {
    nodes: '2',
    records: '120',
    duration: '2s',
    crashes: '1',
    edition: '2',
    writers: 'ranked',
    erasure: 'two_operators'
  }
  const typed = Object.entries(flags).flatMap(([flag, text]) => [`--${flag}`, text])
  const summary = await cliInHome().json('simulate', '--real', ...typed, '--default-lens', 'weighted')
  const simulated = (await simulate(loadScenario({ ...flags, defaultLens: 'weighted' }), 1)).summary
  expect(summary).toMatchObject({ passed: true, digest: simulated.digest, records: simulated.records })
  expect(summary.records.erased).toBeGreaterThan(0)
})
