// Kills a purge at many points. No other record may be lost, and the next start must finish it.
//   node scripts/faults/kill-purge.js [--kills 50]
import { inTempFolder, runTrial } from './harness.js'
import { purgeTrials } from './purge-trial.js'

await runTrial({ kills: 50 }, (_, { kills }) => inTempFolder((root) => purgeTrials(root, { rounds: 400, kills })))
