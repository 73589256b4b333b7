// This build beside the released one, on the same records in the same run.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { get } from 'node:http'
import {
  catchUp,
  during,
  load,
  MAIN,
  median,
  QUIET,
  readFact,
  releasedMain,
  sample,
  timeMs,
  withNodes
} from './harness.js'
import { assertions } from './records.js'

const STARTS = 5
const SINGLE_READS = 10_000

async function readAll({ client }, count) {
  let read = 0
  const elapsedMs = await timeMs(async () => {
    for await (const { facts } of client.pages('v1/query', { claims: false, limit: 10_000 })) read += facts.length
  })
  assert.equal(read, count)
  return (count / elapsedMs) * 1000
}

/** Takes a stream as fast as it comes, up to the `count`th time that `mark` shows. */
async function drain(url, mark, count) {
  const [response] = await once(get(url), 'response')
  let left = count
  for await (const chunk of response) {
    for (let at = chunk.indexOf(mark); at >= 0; at = chunk.indexOf(mark, at + 1)) left--
    if (left <= 0) return
  }
  assert.fail(`${url} ended ${left} short.`)
}

/** The longest wait for another answer while a tenth of the store is streamed, and full pages of facts are read. */
async function longestStallMs(node, records) {
  async function work() {
    await drain(`${node.api}/v1/export`, '\n', records / 10)
    await drain(`${node.api}/v1/events?after=0`, '}', records / 5)
    for (let turn = 0; turn < 3; turn++) await drain(`${node.api}/v1/query?limit=10000`, '{', 20_000)
  }
  const { samples } = await during(work(), () => node.client.connection.get('health'))
  return samples.reduce((a, b) => Math.max(a, b))
}

/** Fills a folder, and leaves it stopped. That is all where `compares` is false. */
async function measureBuild(start, name, main, records, compares) {
  const source = await start(name, QUIET, main)
  const bulk = await load(source, assertions(0, records))
  if (!compares) return (await source.stop(), { bulk })
  const twin = main === MAIN && (await start(`${name} twin`, { ...QUIET, peers: source.addresses }))
  const catchUpRate = twin && (await catchUp(twin, source))
  await Promise.all([twin && twin.stop(), source.stop()])
  const readyMs = []
  for (;;) {
    const node = await start(name, QUIET, main)
    readyMs.push(node.readyMs)
    const reads =
      readyMs.length === STARTS &&
      (await sample(
        (n) => n < SINGLE_READS,
        (n) => readFact(node, n, records)
      ))
    await node.stop()
    if (reads) return { bulk, catchUpRate, readyMs: median(readyMs), readMs: median(reads) }
  }
}

/** Starts this build on the folder that the released one filled. */
async function upgrade(start, name, records) {
  const node = await start(name, QUIET)
  assert.equal((await node.client.status()).records, records)
  const figures = {
    rate: (records / node.readyMs) * 1000,
    peakMiB: node.peakMiB(),
    readAll: await readAll(node, records)
  }
  return { node, ...figures }
}

export const besideReleased = {
  released: ({ records }) =>
    withNodes(async (start) => {
      assertions(0, records)
      await measureBuild(start, 'tenth', releasedMain(), records / 10, false)
      const tenth = await upgrade(start, 'tenth', records / 10)
      await tenth.node.stop()
      const old = await measureBuild(start, 'old', releasedMain(), records, true)
      const now = await measureBuild(start, 'new', MAIN, records, true)
      const upgraded = await upgrade(start, 'old', records)
      return {
        ...{ oldBulk: old.bulk, oldReadMs: old.readMs, oldReadyMs: old.readyMs },
        ...{ newCatchUp: now.catchUpRate, newReadMs: now.readMs, newReadyMs: now.readyMs },
        ...{ tenthMigration: tenth.rate, tenthReadAll: tenth.readAll },
        ...{ migration: upgraded.rate, migrationPeakMiB: upgraded.peakMiB, readAll: upgraded.readAll },
        streamStallMs: await longestStallMs(upgraded.node, records)
      }
    })
}
