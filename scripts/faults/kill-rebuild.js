// Kills the migration of a folder that the released build wrote, and the repair of a damaged one, at many points. The
// digest, the pending records, the event ids and the times of receipt must all survive.
//   node scripts/faults/kill-rebuild.js [--kills 50]
import { startNode } from '../../dist/index.js'
import { inTempFolder, releasedStartNode, runTrial } from './harness.js'
import { killTrials } from './kill-trial.js'

const ROUNDS = 60

await runTrial({ kills: 50 }, (_, { kills }) =>
  inTempFolder(async (root) => ({
    migration: await killTrials(root, 'migration', await releasedStartNode(), { rounds: ROUNDS, kills }),
    repair: await killTrials(root, 'repair', startNode, { rounds: ROUNDS, kills })
  }))
)
