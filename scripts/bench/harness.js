// Real node processes in temporary folders, and the arithmetic on what they show.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as delay } from 'node:timers/promises'
import { stringify } from 'smol-toml'
import { Client } from '../../dist/client/index.js'
import { memoryMiB } from '../memory.js'
import { releasedBuild } from '../released.js'
import { CLUSTER, factOf, keyOf } from './records.js'

export const MAIN = join(import.meta.dirname, '../../dist/cli/main.js')
/** For `node --import`: prints the peak in MiB at the exit. Not `maxRSS`, which a process inherits from its parent. */
export const REPORT_PEAK = `data:text/javascript,import {memoryMiB} from "${new URL('../memory.js', import.meta.url)}";
  process.on("exit", () => console.error(memoryMiB("self", "VmHWM")))`
export const releasedMain = () => join(releasedBuild(), 'dist/cli/main.js')
/** For a node on which only the benchmark starts a round. */
export const QUIET = { gossip: false, sync_interval: '1d' }
const REQUESTS_IN_FLIGHT = 4

export const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)]
export const median = (values) => percentile(values, 0.5)

export async function timeMs(work) {
  const start = performance.now()
  await work()
  return performance.now() - start
}

/** Times `work` again and again, one at a time, for as long as `goOn` says. */
export async function sample(goOn, work) {
  const samples = []
  while (goOn(samples.length)) samples.push(await timeMs(() => work(samples.length)))
  return samples
}

/** Times `probe` over and over while `work` runs. */
export async function during(work, probe) {
  let done = false
  const [result, samples] = await Promise.all([work.finally(() => (done = true)), sample(() => !done, probe)])
  return { result, samples }
}

/** Reads a fact picked from the first `among`, or the one that `instead` gives for it, and checks its value. */
export async function readFact({ client }, turn, among, instead = (n) => n) {
  const n = instead((turn * 7919 * 104_729) % among)
  assert.equal((await client.get(...Object.values(factOf(n)))).value, 54922 + n)
}

/** Gives `measure` a function that starts nodes. They and their folders are gone when it returns. */
export async function withNodes(measure) {
  const root = mkdtempSync(join(tmpdir(), 'episteme-bench-'))
  const stops = []

  async function start(name, { charter, ...settings } = {}, main = MAIN, { program = process.execPath, env } = {}) {
    const folder = join(root, name)
    mkdirSync(folder, { recursive: true })
    const cluster = {
      ...charter,
      name: CLUSTER,
      operators: [keyOf('operator')],
      governance: { type: 'commons', stewards: [keyOf('steward')] }
    }
    const node = { api: '127.0.0.1:0', listen: ['/ip4/127.0.0.1/tcp/0'], log_level: 'warn', ...settings }
    writeFileSync(join(folder, 'node.toml'), stringify({ cluster, node }))

    const startedAt = performance.now()
    const flags = process.env.BENCH_NODE_FLAGS?.split(' ') ?? []
    const command = [...flags, main, 'start', '--json', '--config', join(folder, 'node.toml')]
    const child = spawn(program, command, { stdio: ['ignore', 'pipe', 'inherit'], env: { ...process.env, ...env } })
    const exited = once(child, 'exit')
    const stop = () => (child.kill(), exited)
    stops.push(stop)
    const { api, addresses } = JSON.parse((await once(createInterface(child.stdout), 'line'))[0])
    const readyMs = performance.now() - startedAt
    return {
      api,
      addresses,
      pid: child.pid,
      config: join(folder, 'node.toml'),
      data: join(folder, 'data'),
      client: new Client({ api }),
      readyMs,
      peakMiB: () => memoryMiB(child.pid, 'VmHWM'),
      mappedMiB: () => memoryMiB(child.pid, 'RssFile'),
      stop
    }
  }

  try {
    return await measure(start, root)
  } finally {
    const exits = await Promise.all(stops.map((stop) => stop()))
    rmSync(root, { recursive: true, force: true })
    for (const [code] of exits.filter(([code]) => code)) {
      console.error(`A node ended with code ${code}.`)
      process.exitCode = 1
    }
  }
}

/** Posts signed batches, a few at a time, and returns records a second. Every record must be taken. */
export async function load({ client }, batches) {
  const before = (await client.status()).records
  const queue = batches.values()
  const post = async () => {
    for (const { bytes } of queue) await client.connection.post('v1/records', { type: 'application/cbor-seq', bytes })
  }
  const elapsedMs = await timeMs(() => Promise.all(Array.from({ length: REQUESTS_IN_FLIGHT }, post)))
  const records = batches.reduce((sum, { count }) => sum + count, 0)
  assert.equal((await client.status()).records - before, records)
  return (records / elapsedMs) * 1000
}

/** Measures this build and then the released one, whose figures' names begin with "released". */
export async function onBothBuilds(measure) {
  const on = (main) => withNodes((start, root) => measure((name, settings) => start(name, settings, main), root, main))
  const figures = await on(MAIN)
  for (const [name, figure] of Object.entries(await on(releasedMain()))) figures[`released ${name}`] = figure
  return figures
}

/** Records a second that a node which is ready fetches. It gets no credit for what it fetched while starting. */
export async function catchUp({ client }, source) {
  const { records, digest } = await source.client.status()
  const head = (await client.status()).records
  const elapsedMs = await timeMs(async () => {
    while ((await client.status()).records < records) await delay(50)
  })
  assert.equal((await client.status()).digest, digest)
  return ((records - head) / elapsedMs) * 1000
}
