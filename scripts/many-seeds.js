// Runs the simulator on many seeds and prints the command that replays each failure. Build first.
//   node scripts/many-seeds.js [--from 1] [--count 1000] [--scenario chaos] [--edition 2] [--writers ranked]
//     [--default-lens weighted] [--erasure one_operator] [--nodes 3] [--records 60]
import { parseArgs } from 'node:util'
import { messageOf } from '../dist/errors.js'
import { showFailure } from '../dist/sim/report/words.js'
import { loadScenario, replayCommand } from '../dist/sim/scenario/load.js'
import { simulate } from '../dist/sim/simulate.js'

const { values } = parseArgs({
  options: {
    from: { type: 'string', default: '1' },
    count: { type: 'string', default: '1000' },
    scenario: { type: 'string', default: 'chaos' },
    nodes: { type: 'string' },
    records: { type: 'string' },
    edition: { type: 'string' },
    erasure: { type: 'string' },
    writers: { type: 'string' },
    'default-lens': { type: 'string' }
  }
})
const [from, count] = [Number(values.from), Number(values.count)]
if (!Number.isInteger(from) || from < 0 || !Number.isInteger(count) || count < 1) {
  console.error('--from and --count must be whole numbers, and --count at least 1.')
  process.exit(2)
}

const { scenario, nodes, records, edition, erasure, writers, 'default-lens': defaultLens } = values
const settings = { scenario, nodes, records, edition, erasure, writers, defaultLens }
try {
  loadScenario(settings)
} catch (error) {
  console.error(messageOf(error))
  process.exit(2)
}

async function failuresOf(scenario, seed) {
  try {
    const { summary } = await simulate(scenario, seed)
    return summary.checks.filter(({ passed }) => !passed).map((check) => `${check.name}: ${showFailure(check)}`)
  } catch (error) {
    return [`threw: ${messageOf(error)}`]
  }
}

let failed = 0
for (let seed = from; seed < from + count; seed++) {
  const flags = { ...settings, seed: String(seed) }
  const failures = await failuresOf(loadScenario(flags), seed)
  if (failures.length > 0) {
    failed++
    console.log([replayCommand(flags), ...failures].join('\n  '))
  }
  if ((seed - from + 1) % 100 === 0) console.error(`${seed - from + 1} of ${count} seeds run, ${failed} failed`)
}
console.log(
  `Seeds ${from} to ${from + count - 1}: ${count - failed} passed, ${failed} failed, in ${Math.round(process.uptime())} s.`
)
process.exitCode = failed > 0 ? 1 : 0
