// One node with ten times `--records`: filling it, starting it, reading it, serving a peer and overloading it.
import { cpSync, readdirSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { Client } from '../../dist/client/index.js'
import { loadConfig } from '../../dist/config/load.js'
import { overwhelm } from '../faults/overwhelm.js'
import { watchMemory } from '../memory.js'
import { load, MAIN, median, percentile, QUIET, readFact, sample, withNodes } from './harness.js'
import { node24 } from './peer-figures.js'
import { assertions, seedOf } from './records.js'

const STEP = 100_000
const STARTS = 3
/** As config/episteme.service has it. */
const SERVICE = { NODE_OPTIONS: '--max-semi-space-size=16', MALLOC_MMAP_THRESHOLD_: '1048576' }

const peaksAs = (name, { ownMiB, mappedMiB }) => ({ [`${name} ownMiB`]: ownMiB, [`${name} mappedMiB`]: mappedMiB })
const meanRate = (rates) => rates.length / rates.reduce((sum, rate) => sum + 1 / rate, 0)

async function fill(start, total) {
  // Signed beforehand, so that LevelDB gets no pause between the steps.
  for (let at = 0; at < total; at += STEP) assertions(at, at + STEP)
  const node = await start('node')
  const [memory, rates] = [watchMemory(node.pid), []]
  for (let at = 0; at < total; at += STEP) {
    rates.push(await load(node, assertions(at, at + STEP)))
    if (rates.length % 10 > 0) continue
    const [rate, ownMiB] = [meanRate(rates.slice(-10)), memory.ownMiB].map(Math.round)
    console.error(`${at + STEP} records: ${rate} a second, ${ownMiB} MiB`)
  }
  await node.stop()
  const files = readdirSync(node.data, { recursive: true })
  return {
    // The first step includes warming up. Compactions come in bursts, so the end is the whole last tenth.
    largeEarlyRate: Math.max(rates[0], rates[1]),
    largeLateRate: meanRate(rates.slice(-rates.length / 10)),
    largeDiskBytes: files.reduce((sum, file) => sum + statSync(join(node.data, file)).size, 0) / total,
    ...peaksAs('filling', memory)
  }
}

async function startAndServe(start, total) {
  let node
  const readyMs = []
  while (readyMs.length < STARTS) {
    await node?.stop()
    readyMs.push((node = await start('node', QUIET)).readyMs)
  }
  const memory = watchMemory(node.pid)
  const reads = await sample(
    (count) => count < 20_000,
    (turn) => readFact(node, turn, total)
  )
  const peer = await start('peer', { ...QUIET, peers: node.addresses })
  while ((await peer.client.status()).records < total / 10) await delay(200)
  await Promise.all([peer.stop(), node.stop()])
  return { largeReadyMs: median(readyMs), largeReadMs: percentile(reads, 0.99), ...peaksAs('serving', memory) }
}

async function overload(start, name, how) {
  const node = await start('node', { log_level: 'error' }, MAIN, how)
  const honest = await start('copy', { peers: node.addresses })
  await honest.client.sync()
  const memory = watchMemory(node.pid)
  const writer = new Client({ api: node.api, key: seedOf(name) })
  const parties = {
    writer,
    honest: honest.client,
    address: node.addresses[0],
    charter: loadConfig(node.config).charter
  }
  let slowestMs = 0
  for await (const { honestMs } of overwhelm(parties, { clients: 12, peers: 40 }))
    slowestMs = Math.max(slowestMs, honestMs)
  await Promise.all([honest.stop(), node.stop()])
  return { [`${name} honestMs`]: slowestMs, ...peaksAs(name, memory) }
}

export const large = {
  large: ({ records }) =>
    withNodes(async (start, root) => {
      const figures = { ...(await fill(start, 10 * records)), ...(await startAndServe(start, 10 * records)) }
      cpSync(join(root, 'node/data'), join(root, 'copy/data'), { recursive: true })
      for (const file of ['peer.key', 'peer.key.sha256']) rmSync(join(root, 'copy/data', file))
      const program = node24()
      for (const [name, how] of Object.entries({
        overload: {},
        'on 24': { program },
        service: { program, env: SERVICE }
      }))
        Object.assign(figures, await overload(start, name, how))
      return figures
    })
}
