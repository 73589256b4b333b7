import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { roundedNumberIn } from '../../src/record/json-shape.js'
import { toJson } from '../../src/record/json.js'
import { tempFolder } from '../support/folders.js'
import { keyOf, seedOf, sign } from '../support/keys.js'
import { startTestNode } from '../support/node.js'

async function nodeSigningAs(name, model = 'sovereign') {
  const token = { token: `the-token-of-${name}`, key_file: join(tempFolder(), name) }
  writeFileSync(token.key_file, seedOf(name).toString('hex'))
  const node = await startTestNode(model, { tokens: [token] })
  const curl = (method, path, body) => node.http(method, path, body, { authorization: `Bearer ${token.token}` })
  return { ...node, curl, post: async (route, body) => (await curl('POST', `/v1/${route}`, body)).json }
}

const claim = (object, subject = 's') => ({ kind: 'assert', subject, predicate: 'p', object })

test('a batch takes unsigned writes beside signed ones, with one result for each', async () => {
  const node = await nodeSigningAs('alice')
  const [own, bobs] = ['alice', 'bob'].map((name) => sign(name, 'assert', { subject: name, object: 1 }))
  const fix = ({ id }) => ({ kind: 'supersede', target: id, value: 2, reason: 'r', source: 'census', confidence: 0.5 })
  await node.send([own, bobs])
  const { results } = await node.post('records', [claim(1), toJson(bobs), fix(own), fix(bobs), { subject: 's' }])
  expect(results.map(({ outcome, code }) => code ?? outcome)).toEqual(
    'admitted duplicate admitted not_allowed bad_request'.split(' ')
  )
  expect((await node.reader.record(results[2].id)).status).toBe('upheld')
  expect((await node.reader.get('alice', 'p')).claims).toMatchObject([
    { id: results[2].replacement, object: 2, source: 'census', confidence: 0.5 }
  ])
  expect((await node.reader.get('bob', 'p')).claims).toHaveLength(1)

  expect((await node.post('atomic', [claim(1, 'new'), fix(bobs)])).error.code).toBe('not_allowed')
  expect((await node.post('atomic', [claim(1, 'new'), { kind: 'assert' }])).error.message).toMatch(/^Item 2/)
  expect((await node.http('POST', '/v1/records', [claim(1, 'new')])).json.results[0].outcome).toBe('rejected')
  expect(await node.reader.get('new', 'p')).toBeUndefined()
  expect((await node.post('atomic', [claim(1, 'new'), claim(2, 'new')])).results).toHaveLength(2)
  expect((await node.reader.get('new', 'p')).value).toBe(2)
  expect((await node.post('supersede', { target: results[0].id, reason: 'r', source: 'x' })).error.code).toBe(
    'bad_request'
  )
})

test('the node signs no other number than the one it was sent', async () => {
  const node = await nodeSigningAs('alice')
  const text = '{"kind":"assert","subject":"s","predicate":"p","object":12345678901234567890}'
  for (const [route, body] of [
    ['assert', text],
    ['atomic', `[${text}]`],
    ['records', `[${text}]`]
  ])
    expect(JSON.stringify(await node.post(route, body))).toMatch(/would be signed as 12345678901234567000/)
  expect((await node.reader.status()).records).toBe(0)

  const kept = ['0', '-0.0', '0.1', '0.10000000000000001', '1e21', '100000000000000000000', '5e-324', '"1e999"', '1.50']
  const changed = ['9007199254740993', '1e999', '1E-999', '-3.14159265358979323846', '1'.repeat(200)]
  expect([...kept, ...changed].map((one) => roundedNumberIn(`{"a": [1, ${one} ]}`)).filter(Boolean)).toEqual(changed)
})

test("lifting a record's quarantine never frees its key", async () => {
  const node = await nodeSigningAs('operator')
  const [one, other] = [1, 2].map((object) => sign('thief', 'assert', { object }))
  await node.send([
    one,
    other,
    ...[{ key: keyOf('thief') }, { target: other.id }].map((on) => sign('operator', 'quarantine', on))
  ])
  const lift = (id) => node.curl('DELETE', `/v1/quarantine/${id}`, { reason: 'r' })
  expect(await lift(one.id)).toMatchObject({ status: 400, text: expect.stringMatching(/v1\/spare/) })
  expect((await lift(other.id)).status).toBe(201)
  expect(await node.reader.get('s', 'p')).toBeUndefined()
  expect((await lift(keyOf('thief'))).status).toBe(201)
  expect((await node.reader.get('s', 'p')).claims).toHaveLength(2)
})
