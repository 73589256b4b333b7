import { expect, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { toJson } from '../../src/record/json.js'
import { keyOf, sign } from '../support/keys.js'
import { claims, forged } from '../support/network-parts.js'
import { startTestNode, statusOn } from '../support/node.js'

const summary = ({ status, json }) => `${status} ${json.outcome ?? json.error.code}`

test('a single write answers with the status of its outcome', async () => {
  const node = await startTestNode('sovereign')
  const [claim, other] = claims(2)
  const post = (path, body) => node.http('POST', path, body)
  const answers = [
    await node.write(claim),
    await node.write(claim),
    await node.write(sign('bob', 'endorse', { target: other.id })),
    await post('/v1/assert', { ...toJson(other), colour: 'red' }),
    await post('/v1/assert', '{"subject":'),
    await post('/v1/endorse', toJson(other)),
    await node.write(sign('alice', 'assert', { object: 1, time: Date.now() + 3_600_000 })),
    await node.write(forged(other)),
    await post('/v1/assert', { subject: 's', predicate: 'p', object: 1 }),
    await node.write(sign('bob', 'supersede', { target: claim.id })),
    await post('/v1/assert', { ...toJson(other), object: 'x'.repeat(LIMITS.bodyBytes) }),
    await post('/v1/nothing', {})
  ]
  expect(answers.map(summary)).toEqual([
    ...[
      '201 admitted',
      '200 duplicate',
      '202 pending',
      '400 malformed',
      '400 malformed',
      '400 malformed',
      '400 too_early'
    ],
    ...['401 bad_signature', '401 bad_token', '403 not_allowed', '413 too_large', '404 not_found']
  ])
})

test.each([
  ['application/cbor-seq', (items) => Buffer.concat(items.map((item) => item.wire ?? Buffer.of(1)))],
  [
    'application/x-ndjson',
    (items) => items.map((item) => (item.wire ? JSON.stringify(toJson(item)) : '{oops')).join('\r\n\n')
  ],
  ['application/json', (items) => items.map((item) => (item.wire ? toJson(item) : 1))]
])('a batch as %s has a result for each record, in order, and one bad record stops no other', async (type, encode) => {
  const node = await startTestNode('sovereign')
  const [first, second, absent] = claims(3)
  const waiting = sign('alice', 'supersede', { target: absent.id })
  const items = [first, {}, forged(second), second, first, waiting]
  const { status, json } = await node.http('POST', '/v1/records', encode(items), { 'content-type': type })
  expect(status).toBe(200)
  expect(json.results.map(({ id, outcome, code }) => [id, code ?? outcome])).toEqual([
    [first.id, 'admitted'],
    [null, 'malformed'],
    [second.id, 'bad_signature'],
    [second.id, 'admitted'],
    [first.id, 'duplicate'],
    [waiting.id, 'pending']
  ])
})

test('a batch that is cut short, or past a limit, is refused whole', async () => {
  const node = await startTestNode('sovereign')
  const post = (body, type, headers = {}) =>
    node.http('POST', '/v1/records', body, { 'content-type': type, ...headers })
  const [{ wire }] = claims(1)
  const answers = [
    await post(Buffer.concat([wire, wire.subarray(0, 50)]), 'application/cbor-seq'),
    await post('{}', 'application/json'),
    await post(JSON.stringify(claims(2).map(toJson)).slice(0, -1), 'application/json'),
    await post(Buffer.alloc(LIMITS.requestRecords + 1), 'application/cbor-seq'),
    await post('1\n'.repeat(LIMITS.requestRecords + 1), 'application/x-ndjson'),
    await post(`[${'1,'.repeat(LIMITS.requestRecords)}1]`, 'application/json'),
    await node.http('POST', '/v1/lookup', '['.repeat(LIMITS.requestJsonValues + 1)),
    await post('', 'application/cbor-seq', { 'content-length': LIMITS.requestBytes + 1 })
  ]
  expect(answers.map(summary)).toEqual([...Array(3).fill('400 malformed'), ...Array(5).fill('413 too_large')])
  expect((await node.reader.status()).records).toBe(0)
})

test('a single write is refused if it would be overruled or hidden at once; in a batch it is admitted so', async () => {
  const node = await startTestNode('commons')
  const [claim] = claims(1)
  const lock = sign('steward', 'protect', { target: claim.id, protection: { level: 'fully_protected' } })
  await node.send([claim, lock, sign('operator', 'quarantine', { key: keyOf('carol') })])
  const [stale, hidden] = [sign('bob', 'supersede', { target: claim.id }), sign('carol', 'assert', { object: 2 })]
  expect([await node.write(stale), await node.write(hidden)].map(summary)).toEqual(['403 overruled', '403 quarantined'])
  await node.send([stale, hidden])
  expect([await statusOn(node, stale), (await node.reader.record(hidden.id)).quarantined]).toEqual(['overruled', true])
})

test('a refused correction leaves no stray replacement', async () => {
  const node = await startTestNode('sovereign')
  const { id } = await node.as('alice').assert('s', 'p', 1)
  await expect(node.as('bob').supersede(id, { value: 2, reason: 'wrong' })).rejects.toMatchObject({
    code: 'not_allowed'
  })
  expect(await node.reader.status()).toMatchObject({ records: 1, pending: 0 })
})

test('only an operator quarantines or lifts, and an irreversible quarantine stays', async () => {
  const node = await startTestNode('enterprise')
  const [one, two] = claims(2)
  const reversible = sign('operator', 'quarantine', { target: one.id })
  const permanent = sign('operator', 'quarantine', { target: two.id, reversible: false })
  await node.send([one, two, reversible, permanent])
  const lift = (by, record, { id }) =>
    node.http('DELETE', `/v1/quarantine/${record.id}`, toJson(sign(by, 'lift', { quarantine: id })))
  const answers = [
    await node.write(sign('bob', 'quarantine', { target: one.id })),
    await lift('bob', one, reversible),
    await lift('operator', two, permanent),
    await lift('operator', two, reversible),
    await lift('operator', one, reversible)
  ]
  expect(answers.map(summary)).toEqual([
    '403 not_allowed',
    '403 not_allowed',
    '409 irreversible',
    '400 bad_request',
    '201 admitted'
  ])
  expect(await node.get(`/v1/quarantine/${one.id}`)).toMatchObject({
    quarantined: false,
    quarantines: [{ lifted: true }]
  })
  expect(await node.get(`/v1/quarantine/${two.id}`)).toMatchObject({ quarantined: true })
})

test.each(['/v1/lookup', '/v1/plans/set'])('%s refuses a body of too many fields unparsed', async (path) => {
  const node = await startTestNode('commons')
  const body = Object.fromEntries(Array.from({ length: LIMITS.jsonFields + 1 }, (_, at) => [`field${at}`, 1]))
  expect(summary(await node.http('POST', path, JSON.stringify(body)))).toBe('413 too_large')
})
