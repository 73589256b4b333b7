// Measures one peer on one kind of work, and prints one line of JSON. See README.md.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'

const NODE = join(import.meta.dirname, 'node_modules/node/bin', process.platform === 'win32' ? 'node.exe' : 'node')
const CONCURRENT_WRITERS = 64
const WARM_UP_WRITES = 20
const IDLE_MS = 10
const STEP_TIMEOUT_MS = 10 * 60_000

// How many records each measure takes by default, so that it ends within about ten seconds.
const PEERS = {
  orbitdb: { module: '@orbitdb/core', records: { single: 1500, concurrent: 1500, catchup: 600, latency: 100 } },
  autobase: {
    module: 'autobase',
    records: { single: 1500, concurrent: 20_000, batched: 50_000, catchup: 15_000, latency: 100 }
  },
  hypercore: {
    module: 'hypercore',
    records: { single: 20_000, concurrent: 20_000, batched: 100_000, catchup: 50_000, latency: 100 }
  }
}

const rate = (records, elapsedMs) => ({ value: Math.round((records / elapsedMs) * 1000), unit: 'records/s' })

async function writeRate(start, records, method, ...rest) {
  const writer = start()
  await writer('create')
  const elapsedMs = await writer(method, records, ...rest)
  await writer('verify', records)
  return rate(records, elapsedMs)
}

const MEASURES = {
  single: (start, records) => writeRate(start, records, 'writeEach', 1),
  concurrent: (start, records) => writeRate(start, records, 'writeEach', CONCURRENT_WRITERS),
  batched: (start, records) => writeRate(start, records, 'writeAll'),

  async catchup(start, records) {
    const [writer, reader] = [start(), start()]
    await writer('create')
    await writer('writeAll', records)
    await reader('join', await writer('listen'))
    const elapsedMs = await reader('catchUp', records)
    // With the writer gone, the reader can only show what it has stored.
    await writer.stop()
    await reader('verify', records)
    return rate(records, elapsedMs)
  },

  async latency(start, records) {
    const [writer, reader] = [start(), start()]
    await writer('create')
    await writer('writeOne', 0)
    await reader('join', await writer('listen'))
    await reader('catchUp', 1)
    const samples = []
    for (let index = 1; index <= WARM_UP_WRITES + records; index++) {
      const [visibleAtMs, writtenAtMs] = await Promise.all([
        reader('awaitOne', index),
        sleep(IDLE_MS).then(() => writer('writeOne', index))
      ])
      if (index > WARM_UP_WRITES) samples.push(visibleAtMs - writtenAtMs)
    }
    return { value: Number(samples.sort((a, b) => a - b)[samples.length >> 1].toFixed(3)), unit: 'ms' }
  }
}

/** Starts a process for one replica. The function returned calls a step of replica.js there, one at a time. */
function startReplica(peer, folder) {
  const options = { execPath: NODE, execArgv: [], stdio: ['ignore', 2, 2, 'ipc'] }
  const child = fork(join(import.meta.dirname, 'replica.js'), [peer, folder], options)
  const exited = once(child, 'exit')
  async function call(step, ...args) {
    child.send({ step, args })
    const answered = once(child, 'message', { signal: AbortSignal.timeout(STEP_TIMEOUT_MS) })
    const [answer] = await Promise.race([answered, exited.then(() => [])])
    if (!answer) throw new Error(`The ${peer} replica ended during ${step}.`)
    return answer.result
  }
  call.stop = () => {
    child.kill('SIGKILL')
    return exited
  }
  return call
}

async function measure(peer, name, records) {
  const folder = mkdtempSync(join(tmpdir(), `episteme-bench-${peer}-`))
  const replicas = []
  const stopAll = () => Promise.all(replicas.map((replica) => replica.stop()))
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, stopAll)
  const start = () => {
    replicas.push(startReplica(peer, join(folder, String(replicas.length))))
    return replicas.at(-1)
  }
  try {
    return await MEASURES[name](start, records)
  } finally {
    await stopAll()
    rmSync(folder, { recursive: true, force: true })
  }
}

function fail(message) {
  console.error(message)
  process.exit(2)
}

const { values, positionals } = parseArgs({ allowPositionals: true, options: { records: { type: 'string' } } })
const [peer, name] = positionals
if (!Object.hasOwn(PEERS, peer) || !Object.hasOwn(MEASURES, name) || !/^[1-9]\d*$/.test(values.records ?? '1')) {
  fail(`Usage: node run.js <${Object.keys(PEERS).join('|')}> <${Object.keys(MEASURES).join('|')}> [--records N]`)
}
if (!existsSync(NODE)) fail(`The peers are not installed. Run: npm ci --prefix ${import.meta.dirname}`)

const { module, records: defaults } = PEERS[peer]
if (name in defaults) {
  const records = Number(values.records ?? defaults[name])
  const { version } = JSON.parse(readFileSync(join(import.meta.dirname, 'node_modules', module, 'package.json')))
  console.log(JSON.stringify({ ...(await measure(peer, name, records)), records, version }))
} else {
  console.log(JSON.stringify({ unsupported: true }))
}
