/** Costs are counted in reads and in bytes written, at two sizes of a fact's past. `npm run bench` has the times. */
import { expect, test } from 'vitest'
import { requests } from '../../src/contract/requests.js'
import { LENSES } from '../../src/governance/charter.js'
import { LIMITS } from '../../src/limits.js'
import { listConflicts } from '../../src/query/conflicts.js'
import { historyOf } from '../../src/query/history.js'
import { claimsBy } from '../../src/query/own-claims.js'
import { systemClock } from '../../src/runtime.js'
import { keyOf, sign, testCharter } from '../support/keys.js'
import { deliver, openReplica, query, standingOf, wrapIndex } from '../support/replica.js'

const commons = testCharter('commons')
const SEMI = { level: 'semi_protected', min_trust_rank: 0.5 }
const FACT = { subject: 's', predicate: 'p' }
const times = (count, make) => Array.from({ length: count }, (_, n) => make(n))

/** A replica that holds `records`. `costOf` gives what some work read and wrote, and its longest run of reads. */
async function metered(records) {
  let cost = { records: 0, entries: 0, written: 0, run: 0, longestRun: 0 }
  const count = (sort, reads) => {
    cost[sort] += reads
    cost.longestRun = Math.max(cost.longestRun, (cost.run += reads))
  }
  const counting = (rows) => ({
    ...rows,
    get: (key) => (count('entries', 1), rows.get(key)),
    scan: (...scan) => rows.scan(...scan).then((found) => ((cost.run = 0), count('entries', found.length), found))
  })
  function prepare(volume) {
    const { files } = wrapIndex(volume, (database) => ({
      ...counting(database),
      snapshot: () => counting(database.snapshot()),
      write(changes) {
        const listed = Array.from(changes, ([key, value]) => [key, value && Buffer.from(value)])
        for (const [, value] of listed) cost.written += value?.length ?? 0
        return database.write(listed)
      }
    })).live
    const read = files.read.bind(files)
    files.read = (...parameters) => (count('records', 1), read(...parameters))
  }
  const clock = { ...systemClock, breathe: () => ((cost.run = 0), systemClock.breathe()) }
  const verifier = { verify: async ({ length }) => new Uint8Array(length).fill(1) }
  const replica = await openReplica(commons, { prepare, clock, verifier })
  await deliver(replica, records)
  async function costOf(work) {
    cost = { records: 0, entries: 0, written: 0, run: 0, longestRun: 0 }
    return { result: await work(), ...cost }
  }
  const ask = (read, name, request) => costOf(() => replica.read((view) => read(view, requests[name].parse(request))))
  return { replica, costOf, ask }
}

function revisions(count, subject = 's', editorOf = () => 'alice', fields = {}) {
  const records = [sign('alice', 'assert', { subject, object: 0 })]
  for (let n = 1, [last] = records; n <= count; n++) {
    const next = sign(editorOf(n), 'assert', { subject, object: n })
    records.push(next, sign(editorOf(n), 'supersede', { target: last.id, replacement: next.id, ...fields }))
    last = next
  }
  return records
}

test('a crowded fact is read by loading only the claims that are listed, and grows by a page at a time', async () => {
  const readings = times(4000, (n) => sign(n % 50 ? 'sensor' : 'spare sensor', 'assert', { object: n % 7 }))
  const { replica, costOf, ask } = await metered(readings)
  for (const lens of LENSES) {
    const listed = await costOf(() => query(replica, { ...FACT, lens }))
    expect(listed.result.facts).toMatchObject([{ winner: readings.at(-1).id, claim_count: 4000, contested: true }])
    expect(listed.records).toBeLessThanOrEqual(LIMITS.claimsShownPerFact + 1)
    expect(listed.longestRun).toBeLessThan(1000)
    const bare = await costOf(() => query(replica, { ...FACT, lens, claims: false }))
    expect([bare.result.facts, bare.records]).toEqual([[{ ...listed.result.facts[0], claims: [] }], 1])
  }
  const page = await ask(claimsBy, 'claims', { author: keyOf('sensor'), limit: 10 })
  expect([page.result.claims.length, page.records]).toEqual([10, 10])
  expect((await costOf(() => deliver(replica, [sign('sensor', 'assert', { object: 1 })]))).written).toBeLessThan(20_000)
})

test('guarded claims are weighed against their rivals once for each author, not once for each pair', async () => {
  const guarded = times(600, (object) => sign('steward', 'assert', { object, protection: SEMI }))
  const rivals = times(600, (object) => sign(object % 2 ? 'expert' : 'stranger', 'assert', { object }))
  const { replica, costOf } = await metered([
    sign('steward', 'trust', { agent: keyOf('expert'), rank: 0.9 }),
    ...guarded,
    ...rivals
  ])
  const { result, entries, records } = await costOf(() => query(replica, { ...FACT, claims: false }))
  expect([result.facts[0].winner, records]).toEqual([rivals.at(-1).id, 1])
  expect(entries).toBeLessThan(30)
})

test('any page of a long history, and the fact as of any date, cost what they show', async () => {
  const records = revisions(1500, 's', undefined, { type: 'temporal' })
  const { replica, ask, costOf } = await metered(records)
  for (const at of [undefined, 1000, 2990]) {
    const { result, records: loaded } = await ask(historyOf, 'history', { ...FACT, limit: 10, cursor: records[at]?.id })
    expect(result.history.map(({ id }) => id)).toEqual(
      records.slice((at ?? -1) + 1, (at ?? -1) + 11).map(({ id }) => id)
    )
    expect(loaded).toBeLessThan(20)
  }
  const past = await costOf(() => query(replica, { ...FACT, as_of: records[1000].body.time }))
  expect([past.result.facts[0].value, past.records <= 3]).toEqual([500, true])
})

test('conflicts reads no fact that was only revised, by one key or several, or that keys agree on', async () => {
  const calm = times(60, (n) => [
    ...revisions(4, `alone ${n}`),
    ...revisions(4, `together ${n}`, (turn) => (turn % 2 ? 'bob' : 'carol')),
    ...['alice', 'bob'].map((name) => sign(name, 'assert', { subject: `agreed ${n}`, object: 1 }))
  ])
  const contested = [1, 2].map((object) => sign('alice', 'assert', { subject: 'z', object }))
  const { ask } = await metered([...calm.flat(), ...revisions(50, 'long'), ...contested])
  const { result, records } = await ask(listConflicts, 'conflicts', {})
  expect([result, records]).toMatchObject([{ contested: [{ subject: 'z' }], next: null }, 2])
})

test.each([
  ['protect', (target) => ({ target, protection: { level: 'open' } }), { protection: SEMI }],
  ['trust', () => ({ agent: keyOf('bob'), rank: 0.9 }), { rank: 0.1 }]
])('one more %s ruling costs the same behind ten times as many', async (kind, fieldsFor, stricter) => {
  const costs = []
  for (const count of [130, 1282]) {
    const claim = sign('alice', 'assert', { object: 1, protection: kind === 'trust' ? SEMI : undefined })
    const rulings = [sign('steward', kind, fieldsFor(claim.id))]
    while (rulings.length < count)
      rulings.push(sign('steward', kind, { ...fieldsFor(claim.id), after: rulings.at(-1).id }))
    const edits = times(20, () => sign('bob', 'supersede', { target: claim.id, [`under_${kind}`]: rulings[0].id }))
    const { replica, costOf } = await metered([claim, ...rulings, ...edits])
    const last = sign('steward', kind, {
      ...fieldsFor(claim.id),
      ...stricter,
      after: rulings.at(-1).id,
      spares: [edits[0].id]
    })
    costs.push(await costOf(() => deliver(replica, [last])))
    expect([await standingOf(replica, edits[0]), await standingOf(replica, edits[1])]).toEqual(['upheld', 'overruled'])
    const read = await costOf(() => query(replica, FACT))
    expect(read.records).toBeLessThan(3)
  }
  const [few, many] = costs
  // What acts on a claim is listed 64 to an entry.
  expect(many.records + many.entries).toBeLessThanOrEqual(few.records + few.entries + 20)
  expect(many.written).toBeLessThan(few.written + 6000)
})

test('an ended epoch is looked up once for a page, however many of its claims are there', async () => {
  const costs = []
  for (const ended of [false, true]) {
    const epoch = sign('alice', 'epoch', { name: 'e' })
    const claims = times(200, (n) => sign('alice', 'assert', { subject: `s${n}`, object: n, epoch: epoch.id }))
    const { replica, costOf } = await metered([
      epoch,
      ...claims,
      ...(ended ? [sign('alice', 'supersede', { target: epoch.id })] : [])
    ])
    const { result, records, entries } = await costOf(() => query(replica, { limit: 1000 }))
    expect(result.facts).toHaveLength(ended ? 0 : 200)
    costs.push(records + entries)
  }
  expect(costs[1]).toBeLessThan(costs[0] + 10)
})
