// How large a cluster the simulator handles, and how convergence and traffic grow with it. Build first.
//   node scripts/bench/simulator.js [NODES:RECORDS ...]
// Each case loses 20% of messages, and has two random partitions and then one that splits the cluster in half for the
// last 20 s of writing. Each runs in a process of its own, so that its peak memory is its own.
import { execFileSync } from 'node:child_process'
import { cpus } from 'node:os'
import { nodeNumbers } from '../../dist/sim/plan.js'
import { showBytes, showMs } from '../../dist/sim/report/words.js'
import { scenarioSchema } from '../../dist/sim/scenario/schema.js'
import { simulate } from '../../dist/sim/simulate.js'

const CASES = ['10:500', '30:500', '100:500', '300:500', '1000:500', '100:2000']
const GiB = 2 ** 30
const BUDGETS = { '100:2000': { wallMs: 60_000 }, '1000:500': { wallMs: 600_000, peakBytes: 4 * GiB } }

async function measure(name) {
  const [nodes, records] = name.split(':').map(Number)
  const faults = [
    { type: 'partition', times: 2, for: '5s' },
    { type: 'partition', nodes: nodeNumbers(Math.floor(nodes / 2)), at: '40s', for: '20s' }
  ]
  const { summary } = await simulate(scenarioSchema.parse({ nodes, records, network: { loss: 0.2 }, faults }), 1)
  return { ...summary, wallMs: process.uptime() * 1000, peakBytes: process.resourceUsage().maxRSS * 1024 }
}

function row(name) {
  const run = JSON.parse(
    execFileSync(process.execPath, [import.meta.filename, '--measure', name], { encoding: 'utf8' })
  )
  const overBudget = Object.entries(BUDGETS[name] ?? {}).some(([figure, most]) => run[figure] > most)
  if (overBudget || !run.passed) process.exitCode = 1
  return [
    ...[run.nodes, run.records.written].map((count) => count.toLocaleString('en-US')),
    ...[run.converge_ms, run.propagation_ms.p50].map(showMs),
    ...[run.bytes.gossip, run.bytes.anti_entropy].map((bytes) => showBytes(bytes / run.nodes)),
    showMs(run.wallMs),
    `${(run.peakBytes / GiB).toFixed(2)} GiB`,
    !run.passed ? 'a check failed' : overBudget ? 'over budget' : 'passed'
  ]
}

const given = process.argv.slice(2)
if (given[0] === '--measure') {
  console.log(JSON.stringify(await measure(given[1])))
} else {
  const print = (cells) => console.log(`| ${cells.join(' | ')} |`)
  const columns = ['Nodes', 'Records', 'Converged after', 'Median propagation', 'Gossip a node', 'Anti-entropy a node']
  columns.push('Run time', 'Peak memory', 'Result')
  console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}\n`)
  print(columns)
  print(columns.map(() => '---'))
  for (const name of given.length > 0 ? given : CASES) print(row(name))
}
