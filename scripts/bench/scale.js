// What must stay flat as the store grows. Each measure returns figures by name.
import assert from 'node:assert/strict'
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { Client } from '../../dist/client/index.js'
import { catchUp, during, load, median, percentile, QUIET, readFact, sample, timeMs, withNodes } from './harness.js'
import { assertions, batchOf, claim, correction, factOf, FIRST_TIME, keyOf, seedOf } from './records.js'

const MILLION = 1_000_000
const STEP = 100_000
const DIFFERENCES = 100
const REPAIRS = 5

async function round({ client }) {
  const bytes = async () => (await client.status()).traffic.sync_bytes
  const before = await bytes()
  const elapsedMs = await timeMs(async () => assert(await client.sync()))
  return { elapsedMs, bytes: (await bytes()) - before }
}

async function repair(node, twin, turn) {
  const scattered = batchOf(
    Array.from({ length: DIFFERENCES }, (_, n) =>
      claim(2 * MILLION + turn * DIFFERENCES + n, 'bob', { time: FIRST_TIME + n * 9973 + turn * 1999 })
    )
  )
  // With gossip off and the timer out of play, nothing but this round can move them.
  await load(node, [scattered])
  const { elapsedMs, bytes } = await round(twin)
  assert.equal((await twin.client.status()).digest, (await node.client.status()).digest)
  return { elapsedMs, bytes: bytes - scattered.bytes.length }
}

async function rounds(node, twin) {
  const equal = []
  while (equal.length < 21) equal.push(await round(twin))
  const repairs = []
  while (repairs.length < REPAIRS) repairs.push(await repair(node, twin, repairs.length))
  const medianOf = (all, figure) => median(all.map((one) => one[figure]))
  return {
    equalRoundMs: medianOf(equal, 'elapsedMs'),
    equalRoundBytes: medianOf(equal, 'bytes'),
    repairMs: medianOf(repairs, 'elapsedMs'),
    repairKiB: medianOf(repairs, 'bytes') / 1024
  }
}

async function roundAfterRestart(start) {
  const startBoth = async () => {
    const node = await start('node', QUIET)
    return [node, await start('twin', { ...QUIET, peers: node.addresses })]
  }
  const [node, twin] = await startBoth()
  await catchUp(twin, node)
  await Promise.all([twin.stop(), node.stop()])
  const restarted = await startBoth()
  await round(restarted[1])
  return (await repair(...restarted, REPAIRS)).elapsedMs
}

export const scale = {
  million: () =>
    withNodes(async (start) => {
      assertions(0, MILLION + STEP)
      const growing = await start('node')
      const rates = []
      for (let at = 0; at < MILLION; at += STEP) rates.push(await load(growing, assertions(at, at + STEP)))
      const ingestPeakMiB = growing.peakMiB()
      await growing.stop()
      const files = readdirSync(growing.data, { recursive: true })
      const diskBytes = files.reduce((sum, file) => sum + statSync(join(growing.data, file)).size, 0) / MILLION

      const node = await start('node', QUIET)
      const twin = await start('twin', { ...QUIET, peers: node.addresses })
      const catchUpRate = await catchUp(twin, node)
      const sync = await rounds(node, twin)
      const twinPeakMiB = twin.peakMiB()
      await twin.stop()

      const read = (turn) => readFact(node, turn, MILLION)
      const idle = await sample((count) => count < 20_000, read)
      const busy = await during(load(node, assertions(MILLION, MILLION + STEP)), read)
      const [servingPeakMiB, mappedMiB] = [node.peakMiB(), node.mappedMiB()]
      await node.stop()
      return {
        ...sync,
        firstRepairMs: await roundAfterRestart(start),
        catchUpRate,
        // The first step includes warming up, so the faster of the first two is the base.
        earlyRate: Math.max(rates[0], rates[1]),
        lateRate: rates.at(-1),
        ingestPeakMiB,
        twinPeakMiB,
        servingPeakMiB,
        mappedMiB,
        diskBytes,
        readyMs: node.readyMs,
        idleReadMs: percentile(idle, 0.99),
        busyReadMs: percentile(busy.samples, 0.99)
      }
    }),

  revisions: () =>
    withNodes(async (start) => {
      const node = await start('node')
      let current = claim(0)
      await load(node, [batchOf([current, claim(1)])])
      // In many small flushes, as real edits come.
      for (let batch = 0; batch < 1000; batch++) {
        const records = Array.from({ length: 10 }, () => {
          const { id, body } = current
          current = claim(0, 'alice', { time: body.time + 1 })
          return [current, correction('alice', id, current)]
        })
        await load(node, [batchOf(records.flat())])
      }
      const timed = (n) => timeMs(() => node.client.get(...Object.values(factOf(n))))
      const pairs = []
      while (pairs.length < 2000) pairs.push([await timed(0), await timed(1)])
      assert.equal((await node.client.get(...Object.values(factOf(0)))).winner, current.id)
      return {
        revisedReadMs: median(pairs.map(([revised]) => revised)),
        freshReadMs: median(pairs.map(([, fresh]) => fresh))
      }
    }),

  quarantine: () =>
    withNodes(async (start) => {
      const node = await start('node')
      await load(node, [...assertions(0, STEP), batchOf([claim(0, 'bob', { subject: 'calm' })])])
      const operator = new Client({ api: node.api, key: seedOf('operator') })
      const order = { key: keyOf('alice'), reason: { type: 'compromised_key', detection_method: 'benchmark' } }
      const read = async () => assert(await node.client.get('calm', 'population/1960'))
      const hiding = await during(
        timeMs(() => operator.quarantine(order)),
        read
      )
      assert.equal(await node.client.get(...Object.values(factOf(STEP - 1))), undefined)

      await operator.lift((await node.client.audit()).entries[0].id, 'benchmark')
      const sparing = await during(
        timeMs(() => operator.quarantine({ ...order, since: Date.now() })),
        read
      )
      await readFact(node, 1, STEP)
      const slowest = [...hiding.samples, ...sparing.samples].reduce((a, b) => Math.max(a, b))
      return { hideMs: hiding.result, spareMs: sparing.result, quarantineReadMs: slowest }
    })
}
