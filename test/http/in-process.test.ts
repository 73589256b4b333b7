import { expect, onTestFinished, test } from 'vitest'
import { Client, generateKey, StaleError, startNode } from '../../src/index.js'
import { tempFolder } from '../support/folders.js'
import { ANY_PORTS } from '../support/node.js'

const TOKEN = 'a-token-that-is-long-enough'

/** Its HTTP is shut to a caller with no token, so a client that went that way would fail. */
async function start(data = tempFolder()) {
  const settings = { data, ...ANY_PORTS, require_token: true, tokens: [{ token: TOKEN }] }
  const node = await startNode({ cluster: { governance: 'sovereign', edition: 2 }, node: settings })
  onTestFinished(() => node.stop())
  return node
}

test('a client in the process writes, reads and is refused just as one over HTTP', async () => {
  const node = await start()
  const key = generateKey()
  const [near, far] = [node.client({ key }), new Client({ api: node.api, token: TOKEN, key })]
  await expect(new Client({ api: node.api }).status()).rejects.toMatchObject({ code: 'bad_token' })
  expect(near.publicKey).toBe(far.publicKey)
  const subject = 'a/b?c=d&é #%20+'
  const { id } = await near.set(subject, 'p', 1)
  await Promise.all(Array.from({ length: 5 }, () => near.update(subject, 'p', (old) => old + 1)))
  const large = await Promise.all(
    Array.from({ length: 12 }, (_, n) =>
      near.sign({ kind: 'assert', subject: `large ${n}`, predicate: 'p', object: 'é'.repeat(30_000) })
    )
  )
  await near.publish(large)
  expect((await far.get(subject, 'p')).value).toBe(6)

  const bob = generateKey()
  const calls = [
    (client) => client.query(),
    (client) => client.record(id),
    (client) => client.history(subject, 'p'),
    (client) => client.record('nonsense'),
    (client) => client.record('ab'.repeat(32)),
    (client) => client.query({ misspelt: 1 }),
    (client) => client.connection.get('v1/nothing/here'),
    (client) => client.connection.post('v1/assert', { type: 'application/json', bytes: ' '.repeat(2 ** 21) })
  ]
  const outcome = (call) => call.catch(({ code, message }) => ({ code, message }))
  for (const call of calls) expect(await outcome(call(near)), String(call)).toEqual(await outcome(call(far)))
  await expect(near.set(subject, 'p', 0, { ifWinner: null })).rejects.toBeInstanceOf(StaleError)
  await expect(node.client({ key: bob }).supersede(id, { reason: 'no' })).rejects.toMatchObject({ code: 'not_allowed' })
  await expect(node.client().assert('s', 'p', 1)).rejects.toMatchObject({ code: 'usage' })
  for (const key of ['short', 5]) expect(() => node.client({ key })).toThrow('64 hex digits')
  for (const bare of [key, Buffer.from(key, 'hex'), null]) expect(() => node.client(bare)).toThrow('{ key }')
})

test('a watch follows writes, lets go of its stream when it is left, and ends when the node stops', async () => {
  const node = await start()
  const client = node.client({ key: generateKey() })
  const streams = async () => {
    const metrics = await (await client.connection.open('GET', 'metrics', {})).text()
    return Number(/^episteme_open_streams (\d+)/m.exec(metrics)[1])
  }
  const abort = new AbortController()
  const watches = [{}, { signal: abort.signal }, {}].map((options) => client.watch({ after: '0', ...options }))
  const firsts = Promise.all(watches.map((watch) => watch.next()))
  const { id } = await client.assert('s', 'p', 1)
  expect((await firsts).map(({ value }) => value.id)).toEqual([id, id, id])
  expect(await streams()).toBe(3)

  await watches[0].return()
  const aborted = watches[1].next()
  abort.abort()
  expect(await aborted).toMatchObject({ done: true })
  await expect.poll(streams, { timeout: 30_000 }).toBe(1)
  const ended = expect(watches[2].next()).rejects.toMatchObject({ code: 'stopped' })
  await node.stop()
  await ended
})

test('a stop waits for the writes under way, and a loop of reads leaves them their turn', async () => {
  const data = tempFolder()
  const node = await start(data)
  const client = node.client({ key: generateKey() })
  const first = client.assert('first', 'p', 1)
  while (!(await client.get('first', 'p')));
  await first
  const record = await client.sign({ kind: 'assert', subject: 'last', predicate: 'p', object: 2 })
  const last = client.connection.post('v1/assert', { type: 'application/json', bytes: JSON.stringify(record) })
  await node.stop()
  expect(await last).toMatchObject({ outcome: 'admitted' })
  await expect(client.status()).rejects.toMatchObject({ code: 'stopped' })
  expect((await (await start(data)).client().get('last', 'p')).value).toBe(2)
})

test("null stands for no options, and half a character never reads another subject's fact", async () => {
  const client = (await start()).client({ key: generateKey() })
  await client.set('\ufffd', 'p', 1, null)
  await client.update('\ufffd', 'p', (old) => old + 1, null)
  expect((await client.get('\ufffd', 'p')).value).toBe(2)
  await expect(client.get('\ud800', 'p')).rejects.toMatchObject({ code: 'bad_request' })
  await client.unset('\ufffd', 'p', undefined, null)
  expect(await client.get('\ufffd', 'p')).toBeUndefined()
})
