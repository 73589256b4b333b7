import { expect, onTestFinished, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { keyOf, sign } from '../support/keys.js'
import { startTestNode, statusOn } from '../support/node.js'

const COMMONS = { model: 'commons', edition: 2 }
const FULLY = { level: 'fully_protected' }
const SEMI = { level: 'semi_protected', min_trust_rank: 0.5 }

const claim = (by, subject, object, fields = {}) => sign(by, 'assert', { subject, object, ...fields })
const strike = (by, target) => sign(by, 'supersede', { target: target.id, type: 'temporal' })

async function all(items) {
  const list = []
  for await (const item of items) list.push(item)
  return list
}

const valuesOn = async ({ reader }, query = {}) =>
  Object.fromEntries((await all(reader.facts(query))).map(({ subject, value }) => [subject, value]))

test('a lock refuses careful writes, keeps bulk ones out, and a steward accepts a request', async () => {
  const node = await startTestNode(COMMONS)
  const [alice, steward] = [node.as('alice'), node.as('steward')]
  const first = await alice.set('s', 'p', 1)
  const lock = await steward.lock({ subject: 's' }, FULLY, 'settled')
  for (const write of [
    () => alice.set('s', 'p', 2),
    () => alice.unset('s', 'p'),
    () => alice.assert('s', 'new', 2),
    () => alice.supersede(first.id, { reason: 'wrong' })
  ])
    await expect(write()).rejects.toMatchObject({
      code: 'locked',
      status: 403,
      message: expect.stringContaining(lock.id)
    })
  expect((await alice.explain(first.id, keyOf('alice'))).may_supersede).toMatchObject({
    allowed: false,
    rule: 'locked'
  })

  const request = await alice.propose('s', 'p', 3)
  expect(request).toMatchObject({ outcome: 'admitted', locked_out: true })
  expect(await node.reader.record(request.id)).toMatchObject({ status: 'live', locked_out: true })
  expect(await node.reader.explain(request.id)).toMatchObject({ rule: 'locked_out', decided_by: [lock.id] })
  expect(await all(node.reader.locks())).toMatchObject([{ id: lock.id, subject: 's', kept_out: [{ id: request.id }] }])
  expect((await node.reader.history('s', 'p')).map(({ id }) => id)).toEqual([first.id, lock.id, request.id])
  expect((await node.reader.audit({ type: 'lock' })).entries).toMatchObject([{ id: lock.id }])
  expect(await node.reader.get('s', 'p')).toMatchObject({ value: 1, contested: false })

  await steward.spare(lock.id, [request.id])
  expect(await node.reader.get('s', 'p')).toMatchObject({ value: 3 })
  expect(await all(node.reader.locks())).toMatchObject([{ kept_out: [] }])
})

test('a new lock changes no answer, past or present, nor one that a lift brings back', async () => {
  const node = await startTestNode(COMMONS)
  const era = sign('alice', 'epoch', { name: 'old' })
  const [old, retired, hidden] = [claim('bob', 'a', 1), claim('bob', 'ab', 1, { epoch: era.id }), claim('bob', 'ac', 1)]
  const quarantine = sign('operator', 'quarantine', { target: hidden.id })
  const crowd = Array.from({ length: LIMITS.listedIds + 50 }, (_, n) => claim('carol', `ad${n % 9}`, n))
  await node.send([era, old, retired, hidden, quarantine, strike('bob', old), strike('bob', era), ...crowd])
  const views = () =>
    Promise.all([{}, { as_of: hidden.body.time }, { known_at: hidden.body.time }].map((query) => valuesOn(node, query)))
  const before = await views()
  expect(await node.reader.preview([{ kind: 'lock', prefix: 'a', protection: FULLY }])).toMatchObject({ changed: 0 })
  await node.as('steward').lock({ prefix: 'a' }, FULLY, 'frozen')
  expect(await views()).toEqual(before)
  await node.as('operator').lift(quarantine.id, 'cleared')
  expect(await valuesOn(node)).toEqual({ ...before[0], ac: 1 })
})

test('a promotion and an unlocking are foreseen exactly, and a demotion takes nothing back', async () => {
  const node = await startTestNode(COMMONS)
  const steward = node.as('steward')
  const era = sign('alice', 'epoch', { name: 'old' })
  const struck = claim('alice', 'struck', 1)
  await node.send([era, struck, claim('alice', 'rival', 1), claim('alice', 'retired', 1, { epoch: era.id })])
  for (const prefix of ['r', 's', 'n']) await steward.lock({ prefix }, SEMI, 'vandalism')
  await node.send([claim('bob', 'rival', 2), claim('bob', 'new', 2), strike('bob', struck), strike('bob', era)])
  expect(await valuesOn(node)).toEqual({ retired: 1, rival: 1, struck: 1 })

  const foreseen = async (ruling) =>
    Object.fromEntries((await node.reader.preview([ruling])).changes.map(({ subject, to }) => [subject, to]))
  expect(await foreseen({ kind: 'lock', prefix: 'r', protection: { level: 'open' } })).toEqual({
    retired: null,
    rival: 2
  })
  expect(await foreseen({ kind: 'trust', agent: keyOf('bob'), rank: 0.5 })).toEqual({
    retired: null,
    rival: 2,
    struck: null,
    new: 2
  })
  expect(await valuesOn(node)).toEqual({ retired: 1, rival: 1, struck: 1 })

  await steward.trust(keyOf('bob'), 0.5, 'good work')
  expect(await valuesOn(node)).toEqual({ rival: 2, new: 2 })
  await steward.trust(keyOf('bob'), 0, 'lapsed')
  await node.send([claim('bob', 'new', 3, { time: 1 }), claim('bob', 'newer', 3)])
  expect(await valuesOn(node)).toEqual({ rival: 2, new: 2 })
})

test('watchers hear of a lock, of what it lets in, and of an epoch that then ends', async () => {
  const node = await startTestNode(COMMONS)
  const era = sign('alice', 'epoch', { name: 'old' })
  await node.send([era, claim('alice', 'sa', 1), claim('alice', 'sb', 1, { epoch: era.id })])
  const lock = await node.as('steward').lock({ prefix: 's' }, FULLY, 'frozen')
  const rival = claim('bob', 'sa', 2)
  await node.send([rival, strike('bob', era)])
  const stop = new AbortController()
  onTestFinished(() => stop.abort())
  const events = []
  void (async () => {
    for await (const event of node.reader.watch({ after: '0', subject_prefix: 's', facts: true, signal: stop.signal }))
      events.push(event)
  })()
  await expect.poll(() => events.map(({ id }) => id)).toEqual(expect.arrayContaining([lock.id, rival.id]))
  await node.as('steward').unlock({ prefix: 's' }, 'calm')
  const latest = (subject) => events.findLast((event) => event.type === 'fact' && event.subject === subject)?.value
  await expect.poll(() => [latest('sa'), latest('sb')]).toEqual([2, null])
  expect(events.findLast(({ type }) => type === 'standing')).toMatchObject({ id: rival.id, locked_out: false })
})

test('locks are listed by any part of their scope, in pages, and no hidden claim is among what they keep out', async () => {
  const node = await startTestNode(COMMONS)
  const scopes = [
    { prefix: 'a' },
    { subject: 'ab' },
    { subject: 'ab', predicate: 'q' },
    { prefix: 'abc', predicate: 'p' },
    { subject: 'b' }
  ]
  const locks = scopes.map((scope) => sign('steward', 'lock', { ...scope, protection: FULLY }))
  const [shown, hidden] = [claim('bob', 'ab', 1), claim('bob', 'ab', 2)]
  await node.send([...locks, shown, hidden, sign('operator', 'quarantine', { target: hidden.id })])
  const found = async (filter) =>
    (await all(node.reader.locks({ ...filter, limit: 2 }))).map(({ id, kept_out }) => [
      locks.findIndex((lock) => lock.id === id),
      kept_out.length
    ])
  expect(await found({})).toEqual([
    [0, 1],
    [1, 1],
    [2, 0],
    [3, 0],
    [4, 0]
  ])
  expect(await found({ subject: 'ab', predicate: 'p' })).toEqual([
    [0, 1],
    [1, 1]
  ])
  expect(await found({ subject_prefix: 'abc' })).toEqual([
    [0, 0],
    [3, 0]
  ])
  expect(JSON.stringify(await node.reader.explain(hidden.id, keyOf('bob')))).not.toContain(locks[1].id)
})

test('undo is not stopped by a locked-out request, and is by a lock', async () => {
  const node = await startTestNode(COMMONS)
  await node.as('alice').set('s', 'p', 1)
  await node.as('mallory').set('s', 'p', 2)
  await node.as('steward').lock({ subject: 's' }, FULLY, 'vandalism')
  await node.as('bob').propose('s', 'p', 1)
  const order = { agent: keyOf('mallory'), since: 0 }
  expect((await node.as('alice').undo(order)).left_alone).toMatchObject([{ obstacle: 'not_allowed' }])
  await node.as('steward').undo(order)
  expect(await valuesOn(node)).toEqual({ s: 1 })
})

test('under edition 1 a lock says how to move, and a reply has no new standing', async () => {
  const node = await startTestNode('commons')
  await expect(node.as('steward').lock({ subject: 's' }, FULLY, 'x')).rejects.toThrow(/governance migrate/)
  const { id } = await node.as('alice').assert('s', 'p', 1)
  expect(await node.reader.record(id)).not.toHaveProperty('locked_out')
  expect(await statusOn(node, { id })).toBe('live')
})

test('the default lens decides reads and conditions, and the weighted one shows its sums', async () => {
  const node = await startTestNode({ model: 'sovereign', edition: 2, default_lens: 'weighted' })
  const ranks = Object.entries({ alice: 0.7, bob: 0.5, carol: 0.5 }).map(([name, rank]) =>
    sign('operator', 'trust', { agent: keyOf(name), rank })
  )
  const claims = [claim('bob', 's', 2), claim('carol', 's', 2), claim('alice', 's', 1)]
  await node.send([...ranks, ...claims])
  const fact = await node.reader.get('s', 'p', { explain: true })
  expect(fact).toMatchObject({
    value: 2,
    won_by: 'weight',
    claims: [{ weight: 2198 }, { weight: 2198 }, { weight: 1735 }]
  })
  expect(fact.claims[0].why).toContain('2,198 = 1,099 + 1,099')
  expect((await node.reader.get('s', 'p', { lens: 'trust' })).value).toBe(1)
  await expect(node.as('alice').set('s', 'p', 3, { ifWinner: claims[2].id })).rejects.toMatchObject({
    code: 'stale',
    value: 2
  })
})

test('a preview takes many rulings, and a request is made once however often it is proposed', async () => {
  const node = await startTestNode(COMMONS)
  await node.as('steward').lock({ subject: 's' }, SEMI, 'vandalism')
  const [first, again] = [await node.as('key 0').propose('s', 'p', 1), await node.as('key 0').propose('s', 'p', 1)]
  expect(again).toEqual({ id: first.id, outcome: 'duplicate', locked_out: true })
  const rulings = Array.from({ length: 100 }, (_, n) => ({ kind: 'trust', agent: keyOf(`key ${n}`), rank: 0.5 }))
  expect(await node.reader.preview(rulings)).toMatchObject({ changed: 1, changed_under_locks: 1 })
})
