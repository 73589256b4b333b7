// Damages one file of a data folder in each trial, and starts a node on it beside a healthy peer. No reply may differ
// from the peer's, the damaged bytes must be kept, and the node must come to the peer's digest and answers unaided.
// With --format 1 the folder is one that the released build wrote.
//   node scripts/faults/damage.js [--trials 200] [--seed 1] [--format 2]
import assert from 'node:assert/strict'
import { damageTrial, prepare } from './damage-trial.js'
import { inTempFolder, releasedStartNode, runTrial } from './harness.js'

const ROUNDS = 50

await runTrial({ trials: 200, seed: 1, format: 2 }, (_, { trials, seed: first, format }) =>
  inTempFolder(async (root) => {
    const bench = await prepare(root, ROUNDS, format === 1 ? await releasedStartNode() : undefined)
    const outcomes = {}
    for (let seed = first; seed < first + trials; seed++) {
      const outcome = await damageTrial(bench, seed, format === 1 ? 'former' : undefined).catch((error) => {
        console.error(error.message)
        return 'failed'
      })
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1
    }
    await bench.peer.stop()
    assert.ok(!outcomes.failed, JSON.stringify(outcomes))
    return { trials, records: bench.history.records.length, outcomes }
  })
)
