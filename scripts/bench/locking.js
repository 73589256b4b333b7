// What locks cost. Each measure returns figures by name.
import assert from 'node:assert/strict'
import { setTimeout as delay } from 'node:timers/promises'
import { Client } from '../../dist/client/index.js'
import { during, load, median, readFact, timeMs, withNodes } from './harness.js'
import { assertions, batchesOf, factOf, seedOf, sign } from './records.js'

const SETTINGS = { charter: { edition: 2 } }
const CLAIMS = 100_000
const LOCKS = 10_000
const TURNS = 10
const SINGLE_READS = 10_000
const FULLY = { level: 'fully_protected' }

/** Half are on one fact each, and let its claim in by rank. Half are on prefixes of ten lengths, and cover nothing. */
function locks() {
  const semi = { level: 'semi_protected', min_trust_rank: 0 }
  const scopeOf = (n) => (n % 2 ? factOf((n * CLAIMS) / LOCKS) : { prefix: `item/${'x'.repeat((n / 2) % 10)}x${n}` })
  return Array.from({ length: LOCKS }, (_, n) =>
    sign('steward', { kind: 'lock', ...scopeOf(n), protection: semi, reason: '' })
  )
}

/** The times of `work` on each node, taken in turns so that a slow spell falls on both. */
async function inTurns(nodes, turns, work) {
  const times = nodes.map(() => [])
  for (let turn = 0; turn < turns; turn++)
    for (const at of turn % 2 ? [0, 1] : [1, 0]) times[at].push(await timeMs(() => work(nodes[at], turn)))
  return times
}

const ratioOf = ([plain, locked], middle = median) => middle(locked) / middle(plain)
const sum = (times) => times.reduce((a, b) => a + b)

export const locking = {
  locking: () =>
    withNodes(async (start) => {
      const nodes = [await start('plain', SETTINGS), await start('locked', SETTINGS)]
      const [plain, locked] = nodes
      // As many other rulings warm the plain node up alike.
      const ranks = Array.from({ length: LOCKS }, (_, n) =>
        sign('steward', { kind: 'trust', agent: seedOf(`key ${n}`).toString('hex'), rank: 0, reason: '' })
      )
      await load(plain, batchesOf(ranks))
      await load(locked, batchesOf(locks()))
      const share = CLAIMS / TURNS
      assertions(0, 2 * CLAIMS)
      const ingest = await inTurns(nodes, TURNS, (node, turn) =>
        load(node, assertions(turn * share, (turn + 1) * share))
      )
      for (const { client } of nodes) while (!(await client.search('nothing')).complete) await delay(250)
      const reads = await inTurns(nodes, SINGLE_READS, (node, turn) => readFact(node, turn, CLAIMS))
      const pages = await inTurns(nodes, 2 * TURNS, ({ client }) => client.query({ claims: false, limit: 10_000 }))

      const steward = new Client({ api: plain.api, key: seedOf('steward') })
      const { result: lockMs, samples } = await during(
        timeMs(() => steward.lock({ prefix: 'item/' }, FULLY, 'frozen')),
        (turn) => readFact(plain, turn, CLAIMS)
      )
      const keptOutRate = await load(plain, assertions(CLAIMS, 2 * CLAIMS))
      const previewMs = await timeMs(async () =>
        assert.equal(
          (await steward.preview([{ kind: 'lock', prefix: 'item/', protection: { level: 'open' } }])).changed,
          CLAIMS
        )
      )
      return {
        ...{ lockedIngest: ratioOf(ingest, sum), lockedRead: ratioOf(reads), lockedPage: ratioOf(pages) },
        ...{ lockMs, lockReadMs: samples.reduce((a, b) => Math.max(a, b)), keptOutRate, previewMs }
      }
    })
}
