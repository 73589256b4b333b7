// Facts with a long past or a great crowd, each at one size and at ten times it. Each measure returns figures by name.
import assert from 'node:assert/strict'
import { Client } from '../../dist/client/index.js'
import { LENSES } from '../../dist/governance/charter.js'
import { during, load, median, sample, withNodes } from './harness.js'
import { batchesOf, claim, correction, factOf, FIRST_TIME, keyOf, seedOf, sign } from './records.js'

const SAMPLES = 7
const FACT = factOf(0)
const SEMI = { level: 'semi_protected', min_trust_rank: 0.5 }
const times = (count, make) => Array.from({ length: count }, (_, n) => make(n))
const rival = (n, name, fields) => claim(0, name, { time: FIRST_TIME + n, object: n, ...fields })
const timed = async (work) => median(await sample((count) => count < SAMPLES, work))

function revisions(fact, count) {
  const records = [claim(fact)]
  for (let n = 1, [last] = records; n <= count; n++) {
    const next = claim(fact, 'alice', { time: last.body.time + 1, object: n })
    records.push(next, correction('alice', last.id, next))
    last = next
  }
  return records
}

/** `count` rulings in a line, and a tenth as many supersessions that cite the first, which all later ones bind. */
function ruled(kind, count, fields) {
  const target = rival(0, 'alice', { subject: kind })
  const rule = (after) => sign('steward', { kind, reason: 'review', after, ...fields(target) })
  const rulings = [rule()]
  while (rulings.length < count) rulings.push(rule(rulings.at(-1).id))
  const edit = { kind: 'supersede', target: target.id, type: 'invalidate', [`under_${kind}`]: rulings[0].id }
  return [target, ...rulings, ...times(count / 10, (n) => sign(`${kind} editor`, { ...edit, reason: String(n) }))]
}

/** Each makes the records of a scene, and then reads it. */
const SCENES = {
  guarded: {
    records: (scale) => [
      sign('steward', { kind: 'trust', agent: keyOf('expert'), rank: 0.9, reason: 'review' }),
      ...times(4000 * scale, (n) => (n % 2 ? rival(n, 'expert') : rival(n, 'steward', { protection: SEMI })))
    ],
    async read({ client }, scale) {
      const read = async () => assert.equal((await client.get(FACT.subject, FACT.predicate)).value, 4000 * scale - 1)
      return { guardedMs: await timed(read) }
    }
  },
  history: {
    records: (scale) => revisions(0, 10_000 * scale),
    async read({ client }, scale) {
      const first = async () => assert.equal((await client.connection.get('v1/history', FACT)).history.length, 1000)
      const whole = async () => {
        let count = 0
        for await (const { history } of client.pages('v1/history', FACT)) count += history.length
        assert.equal(count, 20_000 * scale + 1)
      }
      return { historyMs: await timed(first), wholeHistoryMs: median(await sample((count) => count < 3, whole)) }
    }
  },
  conflicts: {
    records: (scale) => [...times(20_000 * scale, (n) => revisions(n, 3)).flat(), rival(1, 'bob')],
    async read({ client }) {
      const list = async () => {
        const { contested, next } = await client.conflicts()
        assert.deepEqual([contested.length, next], [1, null])
      }
      return { conflictsMs: await timed(list) }
    }
  },
  rulings: {
    records: (scale) => [
      ...ruled('protect', 2000 * scale, ({ id }) => ({ target: id, protection: { level: 'open' } })),
      ...ruled('trust', 2000 * scale, () => ({ agent: keyOf('trust editor'), rank: 0.9 }))
    ],
    // As a steward's tool does it: the plan, the signature and the write. The protect spares every supersession.
    async read({ api }) {
      const steward = new Client({ api, key: seedOf('steward') })
      const target = rival(0, 'alice', { subject: 'protect' }).id
      return {
        protectMs: await timed(() => steward.protect(target, SEMI, 'review')),
        trustMs: await timed((turn) => steward.trust(keyOf('trust editor'), 0.8 - turn / 100, 'review'))
      }
    }
  },
  sensor: {
    records: (scale) => times(50_000 * scale, (n) => rival(n, 'sensor')),
    async read({ client }, scale) {
      const figures = {}
      for (const lens of LENSES) {
        const read = () => client.get(FACT.subject, FACT.predicate, { lens })
        figures[`sensor ${lens}`] = await timed(async () => assert.equal((await read()).value, 50_000 * scale - 1))
      }
      return figures
    }
  }
}

/** Signed once for all runs. */
const batches = new Map()

async function play(name, scale) {
  const key = `${name} ${scale}`
  if (!batches.has(key)) batches.set(key, batchesOf(SCENES[name].records(scale)))
  return withNodes(async (start) => {
    const node = await start('node')
    await load(node, batches.get(key))
    const figures = await SCENES[name].read(node, scale)
    // Apart from the timed reads, as the probes would slow them. A ruling is a write, and may take its time.
    const probe = () => node.client.connection.get('health')
    const waits = name === 'rulings' ? [0] : (await during(SCENES[name].read(node, scale), probe)).samples
    return { figures, stallMs: waits.reduce((a, b) => Math.max(a, b)) }
  })
}

export const busyFacts = {
  async busy() {
    const all = { busyStallMs: 0 }
    for (const name of Object.keys(SCENES)) {
      for (const scale of [1, 10]) {
        const { figures, stallMs } = await play(name, scale)
        for (const [figure, value] of Object.entries(figures)) all[scale > 1 ? `${figure} x10` : figure] = value
        all.busyStallMs = Math.max(all.busyStallMs, stallMs)
      }
    }
    return all
  },

  epochs: () =>
    withNodes(async (start) => {
      const node = await start('node')
      const epoch = sign('alice', { kind: 'epoch', name: 'census' })
      await load(node, batchesOf([epoch, ...times(10_000, (n) => claim(n, 'alice', { epoch: epoch.id }))]))
      const read = (count) =>
        timed(async () => assert.equal((await node.client.query({ limit: 10_000 })).facts.length, count))
      const openEpochMs = await read(10_000)
      await load(
        node,
        batchesOf([sign('alice', { kind: 'supersede', target: epoch.id, type: 'temporal', reason: 'over' })])
      )
      return { openEpochMs, endedEpochMs: await read(0) }
    })
}
