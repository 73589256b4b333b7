// npm run bench [-- --runs N --records N] [measure ...]: medians of repeated runs, as the tables of docs/performance.md.
import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { availableParallelism, cpus, totalmem } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { besideReleased } from './beside-released.js'
import { busyFacts } from './busy-facts.js'
import { earning } from './earning.js'
import { erasing } from './erasing.js'
import { exploring } from './exploring.js'
import { finding } from './finding.js'
import { median } from './harness.js'
import { importing } from './importing.js'
import { inProcess } from './in-process.js'
import { locking } from './locking.js'
import { scale } from './scale.js'
import { speed } from './speed.js'
import { COMPARED, PEERS, tables } from './table.js'

const PEERS_FOLDER = join(import.meta.dirname, 'peers')
const versions = new Set()

function peers() {
  if (!existsSync(join(PEERS_FOLDER, 'node_modules')))
    execFileSync('npm', ['ci'], { cwd: PEERS_FOLDER, stdio: ['ignore', 2, 2] })
  const figures = {}
  for (const peer of PEERS) {
    for (const measure of Object.keys(COMPARED)) {
      const { value, version } = JSON.parse(
        execFileSync(process.execPath, [join(PEERS_FOLDER, 'run.js'), peer, measure])
      )
      if (value === undefined) continue
      figures[`${peer} ${measure}`] = value
      versions.add(`${peer} ${version}`)
    }
  }
  return figures
}

const MEASURES = {
  ...speed,
  ...inProcess,
  peers,
  ...scale,
  ...busyFacts,
  ...locking,
  ...finding,
  ...exploring,
  ...earning,
  ...importing,
  ...erasing,
  ...besideReleased
}
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string', default: '3' }, records: { type: 'string', default: '1000000' } }
})
const chosen = positionals.length > 0 ? positionals : Object.keys(MEASURES)
if (
  !/^[1-9]\d*$/.test(values.runs) ||
  !/^[1-9]\d*0{5}$/.test(values.records) ||
  chosen.some((name) => !Object.hasOwn(MEASURES, name))
) {
  console.error(`Usage: npm run bench -- [--runs N] [--records N00000] [${Object.keys(MEASURES).join(' ')}]`)
  process.exit(2)
}

// Runs are interleaved, so that a slow spell of the machine falls on all measures alike.
const samples = {}
for (let run = 1; run <= Number(values.runs); run++) {
  for (const name of chosen) {
    const figures = Object.entries(await MEASURES[name]({ records: Number(values.records) }))
    console.error(
      `run ${run}, ${name}: ${figures.map(([figure, value]) => `${figure} ${Number(value.toPrecision(4))}`).join(', ')}`
    )
    for (const [figure, value] of figures) (samples[figure] ??= []).push(value)
  }
}

const machine = `${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`
console.log(
  `Medians of ${values.runs} runs on ${machine}. ${[`Episteme on Node ${process.version}`, ...versions].join(', ')}.\n`
)
console.log(tables(Object.fromEntries(Object.entries(samples).map(([figure, all]) => [figure, median(all)]))))
