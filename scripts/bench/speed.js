// Throughput and latency. Each measure returns figures by name.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { availableParallelism } from 'node:os'
import { setTimeout as delay } from 'node:timers/promises'
import { Client } from '../../dist/client/index.js'
import { toJson } from '../../dist/record/json.js'
import { verifySignature } from '../../dist/record/sodium.js'
import { signatureOf, signedMessage } from '../../dist/record/wire.js'
import { catchUp, load, MAIN, median, onBothBuilds, sample, timeMs, withNodes } from './harness.js'
import { assertions, claim, CLUSTER, factOf, mixed, seedOf } from './records.js'

const RECORDS = 100_000
const WARM_UP_WRITES = 20
const IDLE_MS = 10

/** Signs as it goes, as the peers' writers do. */
function writeOne({ client }, n) {
  return client.connection.post('v1/assert', { type: 'application/json', bytes: JSON.stringify(toJson(claim(n))) })
}

async function writeRate(node, writers, records, write) {
  const before = (await node.client.status()).records
  let next = before
  const writer = async () => {
    while (next < before + records) await write(next++)
  }
  const elapsedMs = await timeMs(() => Promise.all(Array.from({ length: writers }, writer)))
  assert.equal((await node.client.status()).records, before + records)
  return (records / elapsedMs) * 1000
}

let mixedBatches

export const speed = {
  async limit() {
    const checks = Array.from({ length: 20_000 }, (_, n) => claim(n)).map(({ id, body, wire }) => [
      signatureOf(wire),
      signedMessage(id),
      Buffer.from(body.author, 'hex')
    ])
    const elapsedMs = await timeMs(() => assert(checks.every((check) => verifySignature(...check))))
    return { limit: (checks.length / elapsedMs) * 1000 * availableParallelism() }
  },

  bulk: () =>
    onBothBuilds(async (start) => {
      const batches = assertions(0, RECORDS)
      const source = await start('source')
      const batched = await load(source, batches)
      return { batched, catchup: await catchUp(await start('new', { peers: source.addresses }), source) }
    }),

  mixed: () =>
    withNodes(async (start) => {
      mixedBatches ??= mixed(RECORDS)
      return { mixed: await load(await start('node'), mixedBatches) }
    }),

  writes: () =>
    onBothBuilds(async (start) => {
      const node = await start('node')
      const client = new Client({ api: node.api, key: seedOf('alice'), cluster: CLUSTER })
      return {
        single: await writeRate(node, 1, 5000, (n) => writeOne(node, n)),
        concurrent: await writeRate(node, 64, 20_000, (n) => writeOne(node, n)),
        singleClient: await writeRate(node, 1, 2000, (n) => client.assert(factOf(n).subject, 'population/1960', n))
      }
    }),

  latency: () =>
    onBothBuilds(async (start) => {
      const writer = await start('writer')
      const reader = await start('reader', { peers: writer.addresses })
      await reader.client.sync()
      const events = reader.client.watch({ after: '0' })
      const samples = []
      for (let n = 0; n < WARM_UP_WRITES + 100; n++) {
        await delay(IDLE_MS)
        const [visibleMs] = await Promise.all([timeMs(() => events.next()), writeOne(writer, n)])
        samples.push(visibleMs)
      }
      await events.return()
      return { latency: median(samples.slice(WARM_UP_WRITES)) }
    }),

  cli: () =>
    withNodes(async (start, folder) => {
      const node = await start('node')
      await writeOne(node, 0)
      // A bare environment: a variable such as NODE_EXTRA_CA_CERTS slows every start, and would flatter the ratio.
      const run = (...words) =>
        execFileSync(process.execPath, words, { env: { EPISTEME_HOME: folder }, encoding: 'utf8' })
      run(MAIN, 'key', 'new', 'default')
      const get = () => assert.match(run(MAIN, 'get', ...Object.values(factOf(0)), '--api', node.api), /54922/)
      const timed = async (work) => median(await sample((count) => count < 20, work))
      return { getMs: await timed(get), bareMs: await timed(() => run('-e', '0')) }
    })
}
