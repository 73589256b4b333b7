import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Ingest } from '../../src/ingest/ingest.js'
import { LIMITS } from '../../src/limits.js'
import { Draft } from '../../src/store/draft.js'
import { keepAnswer, recallAnswer } from '../../src/store/local/kept-answers.js'
import { tempFolder } from '../support/folders.js'
import { keyOf, seedOf, sign } from '../support/keys.js'
import { startTestNode } from '../support/node.js'

const CLAIM = { subject: 's', predicate: 'p', object: 1 }

/** A node with a token for each of two keys. `post` sends an unsigned write under an Idempotency-Key. */
async function start(data = tempFolder()) {
  const keys = tempFolder()
  const tokens = ['steward', 'bob'].map((name) => {
    writeFileSync(join(keys, name), seedOf(name).toString('hex'))
    return { token: name.repeat(8), key_file: join(keys, name) }
  })
  const node = await startTestNode('commons', { data, tokens })
  const post = async (route, body, key, name = 'steward') => {
    const headers = { authorization: `Bearer ${name.repeat(8)}`, 'idempotency-key': key }
    const { status, json } = await node.http('POST', `/v1/${route}`, body, headers)
    return { status, json }
  }
  return { ...node, data, post, records: async () => (await node.reader.status()).records }
}

test.each([
  ['assert', CLAIM, 1],
  ['trust', { agent: keyOf('bob'), rank: 0.5, reason: 'known' }, 1],
  ['records', [{ kind: 'assert', ...CLAIM }, { kind: 'nonsense' }, { kind: 'epoch', name: 'e' }], 2],
  [
    'atomic',
    [
      { kind: 'assert', ...CLAIM },
      { kind: 'epoch', name: 'e' }
    ],
    2
  ]
])(
  'a retry of /v1/%s gets the first answer and writes nothing: at once, later, and after a restart',
  async (route, body, count) => {
    const node = await start()
    const [first, ...others] = await Promise.all([1, 2, 3].map(() => node.post(route, body, 'one')))
    others.push(await node.post(route, body, 'one'))
    await node.stop()
    const again = await start(node.data)
    expect([...others, await again.post(route, body, 'one')]).toEqual([first, first, first, first])
    expect([first.status < 300, await again.records()]).toEqual([true, count])
    await again.post(route, body, 'two')
    expect(await again.records()).toBe(2 * count)
  }
)

test('a key is for one request by one signer, and a refusal does not use it up', async () => {
  const node = await start()
  await node.post('assert', CLAIM, 'one')
  expect(await node.post('assert', { ...CLAIM, object: 2 }, 'one')).toMatchObject({
    status: 409,
    json: { error: { code: 'key_reused' } }
  })
  expect((await node.post('assert', CLAIM, 'one', 'bob')).status).toBe(201)
  expect((await node.post('assert', CLAIM, 'x'.repeat(256))).json.error.message).toMatch(/Idempotency-Key/)

  const takedown = sign('operator', 'quarantine', { key: keyOf('bob') })
  await node.send([takedown])
  expect((await node.post('assert', CLAIM, 'two', 'bob')).status).toBe(403)
  await node.send([sign('operator', 'lift', { quarantine: takedown.id })])
  expect((await node.post('assert', CLAIM, 'two', 'bob')).status).toBe(201)
})

test('a write whose answer was never kept is not made twice', async () => {
  const node = await start()
  const { submitWhole } = Ingest.prototype
  const spy = vi.spyOn(Ingest.prototype, 'submitWhole').mockImplementationOnce(async function (...parameters) {
    await submitWhole.apply(this, parameters)
    throw new Error('The power went.')
  })
  onTestFinished(() => spy.mockRestore())
  expect((await node.post('assert', CLAIM, 'one')).status).toBe(500)
  await node.stop()
  const again = await start(node.data)
  expect([(await again.post('assert', CLAIM, 'one')).json.outcome, await again.records()]).toEqual(['duplicate', 1])
})

test('the oldest answers make way, by number and by size', () => {
  const local = new Draft(new Map())
  for (let n = 0; n <= LIMITS.keptAnswers; n++) keepAnswer(local, `a${n}`, n)
  expect(['a0', 'a1'].map((name) => recallAnswer(local, name))).toEqual([undefined, 1])
  for (const name of ['b', 'c']) keepAnswer(local, name, 'x'.repeat(LIMITS.keptAnswerBytes / 2))
  expect([...local.changes].filter(([, value]) => value).length).toBe(3)
  expect(recallAnswer(local, 'c')).toHaveLength(LIMITS.keptAnswerBytes / 2)
})
