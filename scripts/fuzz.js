// node scripts/fuzz.js PARSER|all [SEED] [SECONDS]: feeds a parser damaged samples for that long, by default 600 s.
// With --cases N it stops after N cases, and with --from N it starts at case N, which replays a failure.
import { mkdtempSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { Worker } from 'node:worker_threads'
import { Dice } from '../dist/sim/dice.js'
import { IMPORT_PARSERS } from './fuzz/import.js'
import { mutated } from './fuzz/mutate.js'
import { STORE_PARSERS } from './fuzz/store.js'
import { WIRE_PARSERS } from './fuzz/wire.js'

/**
 * A parser has `samples`, and `check(bytes, dice)`, which throws on a fault and says whether the bytes were accepted.
 * `words` are pieces of its syntax, and `mutate` replaces the usual damage.
 */
const PARSERS = { ...IMPORT_PARSERS, ...WIRE_PARSERS, ...STORE_PARSERS }
/** No input here is much past 100 kB, so a case that takes this long has met a cost that grows too fast. */
const SLOW_SECONDS = 3

/** A case that never ends blocks this thread, so another one names it and ends the process. */
const WATCHDOG = `
  let timer
  require('node:worker_threads').parentPort.on('message', (replay) => {
    clearTimeout(timer)
    timer = setTimeout(() => {
      require('node:fs').writeSync(2, replay + ' has a case that does not end.\\n')
      process.kill(process.pid, 'SIGKILL')
    }, 300_000)
  })`
const CASES_A_WATCH = 100
const watchdog = new Worker(WATCHDOG, { eval: true })
watchdog.unref()

function cpuSeconds() {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1e6
}

async function fuzz(name, seed, seconds, from, mostCases) {
  const parser = PARSERS[name]
  const samples = parser.samples.map((sample) => Buffer.from(sample))
  const tally = { parser: name, seed, cases: 0, accepted: 0, failures: 0, seconds: 0, cpuSeconds: 0, slowestMs: 0 }
  const [start, startMs] = [cpuSeconds(), performance.now()]
  for (let now = start; tally.seconds < seconds && tally.cases < mostCases && tally.failures < 5; tally.cases++) {
    const number = from + tally.cases
    if (tally.cases % CASES_A_WATCH === 0)
      watchdog.postMessage(`${name} ${seed} --from ${number} --cases ${CASES_A_WATCH}`)
    const dice = new Dice(`${seed}/${number}`)
    const bytes = (parser.mutate ?? mutated)(dice.pick(samples), dice, parser.words)
    const before = now
    try {
      if (await parser.check(bytes, dice)) tally.accepted++
      now = cpuSeconds()
      if (now - before > SLOW_SECONDS && seconds < Infinity) throw new Error(`It took ${(now - before).toFixed(1)} s.`)
    } catch (error) {
      now = cpuSeconds()
      tally.failures++
      const file = join(mkdtempSync(join(tmpdir(), 'episteme-fuzz-')), name)
      writeFileSync(file, bytes)
      console.error(
        `${name} ${seed} --from ${number} --cases 1, on ${file}\n${String(error.stack ?? error).slice(0, 1500)}`
      )
    }
    tally.slowestMs = Math.max(tally.slowestMs, Math.round((now - before) * 1000))
    tally.seconds = Math.floor((performance.now() - startMs) / 1000)
    tally.cpuSeconds = Math.round((now - start) * 10) / 10
  }
  return tally
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { from: { type: 'string', default: '0' }, cases: { type: 'string' } }
})
const [chosen = '', seed = '1', seconds = values.cases ? 'Infinity' : '600'] = positionals
const names = chosen === 'all' ? Object.keys(PARSERS) : chosen.split(',')
const [limit, from, cases] = [seconds, values.from, values.cases ?? Infinity].map(Number)
if (!names.every((name) => Object.hasOwn(PARSERS, name)) || !(limit > 0 && from >= 0 && cases > 0)) {
  console.error('Usage: node scripts/fuzz.js PARSER[,PARSER]|all [SEED] [SECONDS] [--from N] [--cases N]')
  console.error(`The parsers: ${Object.keys(PARSERS).join(' ')}`)
  process.exit(2)
}
for (const name of names) {
  const tally = await fuzz(name, seed, limit, from, cases)
  console.log(JSON.stringify(tally))
  if (tally.failures > 0) process.exitCode = 1
}
