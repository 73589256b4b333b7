import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Client, StaleError } from '../../src/client/index.js'
import { LIMITS } from '../../src/limits.js'
import { toJson } from '../../src/record/json.js'
import { tempFolder } from '../support/folders.js'
import { keyOf, seedOf, sign } from '../support/keys.js'
import { converged, proxyTo, startTestNode } from '../support/node.js'

const BEARER = { authorization: `Bearer ${'t'.repeat(32)}` }

function withToken(model, name) {
  const [token_file, key_file] = ['token', 'key'].map((file) => join(tempFolder(), file))
  writeFileSync(token_file, 't'.repeat(32), { mode: 0o600 })
  writeFileSync(key_file, seedOf(name).toString('hex'), { mode: 0o600 })
  return startTestNode(model, { tokens: [{ token_file, key_file }] })
}

const records = async (node) => (await node.reader.status()).records

test('set supersedes the other values as temporal, keeps agreeing claims, and is free to repeat', async () => {
  const node = await startTestNode('enterprise')
  const [one, two, agreeing] = [1, 2, 3].map((object) => sign('bob', 'assert', { object }))
  await node.send([one, two, agreeing])
  const set = await node.as('alice').set('s', 'p', 3, { source: 'census' })
  expect(set).toMatchObject({ outcome: 'admitted', superseded: [two.id, one.id], wins: true, contested: false })
  const written = (await node.reader.history('s', 'p')).slice(3).map(({ record }) => record)
  expect(written).toMatchObject([
    { id: set.id, source: 'census' },
    ...[1, 2].map(() => ({ type: 'temporal', replacement: set.id, time: written[0].time }))
  ])
  expect(await node.as('alice').set('s', 'p', 3)).toMatchObject({ id: set.id, outcome: 'duplicate', superseded: [] })
  expect(await records(node)).toBe(6)
})

test('set says why its value does not win, and mine leaves others alone', async () => {
  const node = await startTestNode('commons')
  const guard = await node.as('steward').assert('s', 'p', 1, { protection: { level: 'fully_protected' } })
  expect(await node.as('alice').set('s', 'p', 2)).toMatchObject({
    ...{ wins: false, value: 1, kept: 1, superseded: [] },
    why: `It is shut out: ${guard.id} is fully_protected, so only a steward may supersede it.`
  })
  await expect(node.as('alice').unset('s', 'p', 1)).rejects.toMatchObject({ code: 'not_allowed' })

  const [own] = [await node.as('alice').assert('t', 'p', 1), await node.as('bob').assert('t', 'p', 2)]
  expect(await node.as('alice').set('t', 'p', 3, { mine: true })).toMatchObject({
    superseded: [own.id],
    contested: true
  })
})

test("a new value keeps a guard, and not a vandal's own protection", async () => {
  const node = await startTestNode('commons')
  const steward = node.as('steward')
  const protectionAfter = async (subject) =>
    (await steward.record((await steward.set(subject, 'p', 9)).id)).record.protection
  await steward.protect((await node.as('alice').assert('guarded', 'p', 1)).id, { level: 'author_only' }, 'settled')
  await node.as('mallory').assert('squatted', 'p', 1, { protection: { level: 'fully_protected' } })
  expect(await protectionAfter('guarded')).toEqual({ level: 'author_only' })
  expect(await protectionAfter('squatted')).toBeUndefined()
})

test('unset retracts all values or one, and a many-valued fact lists its values', async () => {
  const node = await startTestNode('commons')
  const alice = node.as('alice')
  for (const language of ['nl', 'pap', 'la', 'nl']) await alice.assert('ABW', 'language', language)
  await expect(alice.set('episteme:predicate/language', 'cardinality', 'many')).rejects.toMatchObject({
    code: 'not_allowed'
  })
  await alice.assert('episteme:predicate/language', 'cardinality', 'many')
  expect(await alice.get('ABW', 'language')).toMatchObject({ contested: true })

  await node.as('operator').set('episteme:predicate/language', 'cardinality', 'many')
  expect(await alice.get('ABW', 'language')).toMatchObject({ contested: false, values: ['nl', 'la', 'pap'] })
  expect((await alice.conflicts()).contested).toEqual([])
  expect((await alice.unset('ABW', 'language', 'la')).superseded).toHaveLength(1)
  expect((await alice.get('ABW', 'language')).values).toEqual(['nl', 'pap'])
  await alice.set('ABW', 'language', 'es')
  expect((await alice.get('ABW', 'language')).values).toEqual(['es'])
  expect(await alice.unset('ABW', 'language')).toMatchObject({ outcome: 'admitted', winner: null, value: null })
  expect(await alice.unset('ABW', 'language')).toMatchObject({ outcome: 'duplicate', superseded: [] })
})

test('8 programs, some with one key, each add 1 to a counter 10 times', async () => {
  const node = await startTestNode('enterprise')
  const count = async (client) => {
    for (let turn = 0; turn < 10; turn++) await client.update('visits', 'count', (old = 0) => old + 1)
  }
  await Promise.all(Array.from({ length: 8 }, (_, program) => count(node.quickly(`key ${program % 3}`))))
  expect(await node.reader.get('visits', 'count')).toMatchObject({ value: 80, claim_count: 1 })
})

test('a program whose very records another has just written has lost the race', async () => {
  const node = await startTestNode('enterprise')
  // Dated ahead, it fixes the date of whatever supersedes it, so that two programs draft alike.
  await node.send([sign('bob', 'assert', { object: 0, time: Date.now() + 60_000 })])
  await Promise.all([1, 2, 3].map(() => node.as('alice').update('s', 'p', (old) => old + 1)))
  expect(await node.reader.get('s', 'p')).toMatchObject({ value: 3, claim_count: 1 })
})

test('sets that race without a condition leave one live claim', async () => {
  const node = await startTestNode('enterprise')
  await Promise.all(Array.from({ length: 30 }, (_, value) => node.quickly(`key ${value}`).set('s', 'p', value)))
  expect((await node.reader.get('s', 'p')).claim_count).toBe(1)
})

test('across a partition both values stay and show in conflicts, and one set settles it', async () => {
  const data = tempFolder()
  const [left, apart] = [await startTestNode('enterprise'), await startTestNode('enterprise', { data })]
  await left.as('alice').set('s', 'p', 1, { ifWinner: null })
  await apart.as('bob').set('s', 'p', 2, { ifWinner: null })
  await apart.stop()
  const nodes = [left, await startTestNode('enterprise', { data, peers: left.addresses })]
  await converged(nodes)
  for (const { reader } of nodes)
    expect((await reader.conflicts()).contested).toMatchObject([
      { claims: [{ object: 2 }, { object: 1 }], won_by: 'date' }
    ])
  await left.as('alice').set('s', 'p', 3)
  await converged(nodes)
  for (const { reader } of nodes) expect((await reader.conflicts()).contested).toEqual([])
})

test('a failed condition writes nothing and tells the present; a write that is in is a duplicate regardless', async () => {
  const node = await startTestNode('enterprise')
  const [first, second] = [1, 2].map((object) => sign('alice', 'assert', { object }))
  const write = (record, ...winners) =>
    node.http('POST', '/v1/atomic', {
      records: [toJson(record)],
      expect: winners.map((winner) => ({ subject: 's', predicate: 'p', winner }))
    })
  expect((await write(first, first.id)).json.error).toMatchObject({ code: 'stale', winner: null, value: null })
  expect((await write(first, null)).json.results).toMatchObject([{ outcome: 'admitted' }])
  expect((await write(first, null)).json.results).toMatchObject([{ outcome: 'duplicate' }])
  expect(await write(second, first.id, null)).toMatchObject({
    status: 409,
    json: { error: { code: 'stale', winner: first.id, value: 1 } }
  })
  const failure = await node
    .as('alice')
    .set('s', 'p', 1, { ifWinner: null })
    .catch((error) => error)
  expect(failure).toBeInstanceOf(StaleError)
  expect(failure).toMatchObject({ code: 'stale', winner: first.id, value: 1 })
  for (const body of [
    { expect: [] },
    { records: [], expects: [] },
    { records: [toJson(second)], expect: [{ subject: 's', predicate: 'p' }] }
  ])
    expect((await node.http('POST', '/v1/atomic', body)).status).toBe(400)
  expect(await records(node)).toBe(1)
})

test('of conditional writes that come at once, among others, just one is made', async () => {
  const node = await startTestNode('enterprise')
  const write = (object) =>
    node.http('POST', '/v1/atomic', {
      records: [toJson(sign('alice', 'assert', { object }))],
      expect: [{ subject: 's', predicate: 'p', winner: null }]
    })
  const noise = node.send(
    Array.from({ length: 500 }, (_, object) => sign('bob', 'assert', { subject: 'noise', object }))
  )
  const replies = await Promise.all(Array.from({ length: 20 }, (_, object) => write(object)))
  await noise
  expect(replies.map(({ status }) => status).sort()).toEqual([200, ...Array(19).fill(409)])
})

test('a token tied to a key sets, unsets and undoes, and a retry under its key writes nothing', async () => {
  const node = await withToken('enterprise', 'bot')
  const post = (route, body, headers = {}) => node.http('POST', `/v1/${route}`, body, { ...BEARER, ...headers })
  const fact = { subject: 's', predicate: 'p' }
  const first = await post('set', { ...fact, value: 1, if_winner: null }, { 'idempotency-key': 'a' })
  expect(first).toMatchObject({ status: 201, json: { outcome: 'admitted', superseded: [], wins: true } })
  expect((await post('set', { ...fact, value: 2, if_winner: null })).json.error).toMatchObject({
    code: 'stale',
    value: 1
  })
  await node.as('mallory').set('s', 'p', 666)
  expect((await post('set', { ...fact, value: 1, if_winner: null }, { 'idempotency-key': 'a' })).json).toEqual(
    first.json
  )
  expect((await post('undo', { agent: keyOf('mallory'), since: 0 })).json).toMatchObject({
    changes: [{ from: 666, to: 1 }]
  })
  expect(await post('unset', fact)).toMatchObject({ status: 201, json: { value: null } })

  const before = await records(node)
  expect((await post('set', '{"subject": "s", "predicate": "p", "value": 12345678901234567890}')).status).toBe(400)
  expect((await post('set', { ...fact, object: 1 })).status).toBe(400)
  expect((await node.http('POST', '/v1/set', { ...fact, value: 1 })).status).toBe(401)
  expect(await records(node)).toBe(before)
})

test('a fact with more claims than one write takes is set all the same', async () => {
  const node = await startTestNode('enterprise')
  const count = LIMITS.supersededAtOnce + 5
  await node.send(Array.from({ length: count }, (_, object) => sign('sensor', 'assert', { object })))
  expect((await node.quickly('alice').set('s', 'p', 'off')).superseded).toHaveLength(count)
  expect(await node.reader.get('s', 'p')).toMatchObject({ value: 'off', claim_count: 1 })
})

test("a node can't have the client strike a claim on another fact", async () => {
  const node = await startTestNode('enterprise')
  const other = sign('bob', 'assert', { subject: 'other', object: 1 })
  await node.send([other])
  const plan = { winner: null, targets: [{ record: toJson(other), cite: {} }], more: false, kept: 0 }
  const api = await proxyTo(node, ({ url }, response) => url === '/v1/plans/set' && response.end(JSON.stringify(plan)))
  await expect(new Client({ api, key: seedOf('alice') }).set('s', 'p', 2)).rejects.toMatchObject({ code: 'bad_reply' })
  expect(await records(node)).toBe(1)
})

test('superseding a superseded claim succeeds, and says so', async () => {
  const node = await startTestNode('enterprise')
  const { id } = await node.as('alice').assert('s', 'p', 1)
  expect(await node.as('alice').supersede(id, { value: 2, reason: 'r' })).not.toHaveProperty('already_superseded')
  expect(await node.as('bob').supersede(id, { value: 3, reason: 'r' })).toMatchObject({
    outcome: 'admitted',
    already_superseded: true
  })
})

test('a misspelt option or a missing name is refused, and nothing is written', async () => {
  const node = await startTestNode('enterprise')
  const alice = node.as('alice')
  await alice.set('s', 'p', 1)
  for (const [call, cause] of [
    [() => alice.set('s', 'p', 2, { ifAbsent: true }), /ifAbsent/],
    [() => alice.unset('s', 'p', undefined, { dryRun: true }), /dryRun/],
    [() => alice.update('s', 'p', () => 2, { sauce: 'atlas' }), /sauce/],
    [() => alice.undo({ agent: keyOf('alice'), since: 0, dryRun: true }), /dryRun/],
    [() => alice.set('s', 'p', 2n), /value/],
    [() => alice.get(undefined, 'p'), /subject and a predicate/]
  ])
    await expect(call()).rejects.toMatchObject({ code: expect.any(String), message: expect.stringMatching(cause) })
  expect(await records(node)).toBe(1)
})

test('update does not take one of many values for all of them', async () => {
  const node = await startTestNode('commons')
  await node.as('steward').set('episteme:predicate/p', 'cardinality', 'many')
  await node.send([1, 2].map((object) => sign('alice', 'assert', { object })))
  await expect(node.as('alice').update('s', 'p', (old) => old + 1)).rejects.toThrow(/has 2 values/)
})
