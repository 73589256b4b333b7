// Medians of repeated runs, as the tables of docs/performance.md, which explains the flags.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { availableParallelism, cpus, totalmem } from 'node:os'
import { parseArgs } from 'node:util'
import { besideReleased } from './beside-released.js'
import { busyFacts } from './busy-facts.js'
import { earning } from './earning.js'
import { erasing } from './erasing.js'
import { exploring } from './exploring.js'
import { finding } from './finding.js'
import { importing } from './importing.js'
import { inProcess } from './in-process.js'
import { large } from './large.js'
import { locking } from './locking.js'
import { peers, versions } from './peer-figures.js'
import { scale } from './scale.js'
import { speed } from './speed.js'
import { tables } from './table.js'
import { worldBank } from './world-bank.js'

const MEASURES = {
  ...speed,
  ...inProcess,
  peers,
  ...worldBank,
  ...scale,
  ...large,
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
  options: {
    runs: { type: 'string', default: '3' },
    records: { type: 'string', default: '1000000' },
    tables: { type: 'string' },
    keep: { type: 'string' }
  }
})
const chosen = positionals.length > 0 ? positionals : Object.keys(MEASURES)
if (
  !/^\d+$/.test(values.runs) ||
  !/^[1-9]\d*0{5}$/.test(values.records) ||
  chosen.some((name) => !Object.hasOwn(MEASURES, name))
) {
  console.error(
    `Usage: npm run bench -- [--runs N] [--records N00000] [--tables DIR] [--keep FILE] [${Object.keys(MEASURES).join(' ')}]`
  )
  process.exit(2)
}

/** Each run's figures by name. */
const runs = values.keep && existsSync(values.keep) ? JSON.parse(readFileSync(values.keep, 'utf8')) : []

// Runs are interleaved, so that a slow spell of the machine falls on all measures alike.
for (let run = 0; run < Number(values.runs); run++) {
  for (const name of chosen) {
    const figures = await MEASURES[name]({ records: Number(values.records), tables: values.tables })
    const shown = Object.entries(figures).map(([figure, value]) => `${figure} ${Number(value.toPrecision(4))}`)
    console.error(`run ${run + 1}, ${name}: ${shown.join(', ')}`)
    runs[run] = { ...runs[run], ...figures }
    if (values.keep) writeFileSync(values.keep, JSON.stringify(runs))
  }
}

const machine = `${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`
console.log(`On ${machine}. ${[`Episteme on Node ${process.version}`, ...versions].join(', ')}.\n`)
console.log(tables(runs))
