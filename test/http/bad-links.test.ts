import { once } from 'node:events'
import { get } from 'node:http'
import { expect, onTestFinished, test } from 'vitest'
import { Access } from '../../src/api/access.js'
import { jsonSlices } from '../../src/api/json-slices.js'
import { startApi } from '../../src/api/server.js'
import { exportedLines } from '../../src/client/export.js'
import { EpistemeError } from '../../src/errors.js'
import { Client } from '../../src/index.js'
import { LIMITS } from '../../src/limits.js'
import { toJson } from '../../src/record/json.js'
import { silentLogger, systemClock } from '../../src/runtime.js'
import { keyOf, seedOf, sign } from '../support/keys.js'
import { claims } from '../support/network-parts.js'
import { call, proxyTo, serveHttp, startTestNode } from '../support/node.js'

const MARKED = { 'episteme-end-mark': 'true' }
const JSON_TYPE = { 'content-type': 'application/json' }

async function exported(api) {
  const lines = []
  for await (const page of exportedLines(new Client({ api }).connection)) lines.push(...page)
  return lines
}

/** The real server, before services that the test controls. */
async function apiOver(services) {
  const access = new Access({ host: '127.0.0.1', hostNames: [], tokens: [] })
  const address = { host: '127.0.0.1', port: 0 }
  const api = await startApi({ services: { clock: systemClock, ...services }, access, address, log: silentLogger })
  onTestFinished(() => api.stop())
  return api.url
}

test('an export ends in a mark only when asked to, and can be taken past a full house of watchers', async () => {
  const node = await startTestNode('enterprise')
  const records = claims(3)
  await node.send(records)
  const watch = async () => (await once(get(`${node.api}/v1/events`, { agent: false }), 'response'))[0]
  await Promise.all(Array.from({ length: LIMITS.eventStreams }, watch))
  expect((await watch()).statusCode).toBe(429)

  const lines = (await node.http('GET', '/v1/export')).text.split('\n').slice(0, -1)
  expect(lines.map((line) => JSON.parse(line))).toEqual(records.map(toJson))
  const marked = await node.http('GET', '/v1/export', undefined, MARKED)
  expect(marked.headers).toMatchObject({ ...MARKED, 'x-accel-buffering': 'no' })
  expect(marked.text.split('\n').slice(3)).toEqual(['{"end":{"records":3}}', ''])
  expect(await exported(node.api)).toEqual(lines)
})

test('an export that ends early, however politely, is not taken for whole, with or without marks', async () => {
  const exportOf = async (body, headers) =>
    exported(
      await serveHttp(({ url }, response) =>
        url === '/v1/status' ? response.end('{"records":2}') : response.writeHead(200, headers).end(body)
      )
    )
  expect(await exportOf('{}\n{}\n', {})).toHaveLength(2)
  for (const cut of [
    ['{}\n', {}],
    ['{}\n{}\n{', {}],
    ['{}\n{}\n', MARKED],
    ['{}\n{}\n{"end":{"records":3}}\n', MARKED]
  ])
    await expect(exportOf(...cut)).rejects.toMatchObject({
      code: 'unreachable',
      message: expect.stringMatching(/cut short/)
    })
})

test('a reply that is reset or cut midway fails its call, once, and nothing else', async () => {
  let [calls, socket] = [0]
  const api = await serveHttp((request, response) => {
    if (++calls === 1) return response.end('{}')
    response.writeHead(200, JSON_TYPE).write('{"records":')
    socket = request.socket
    if (calls > 2) response.end()
  })
  const client = new Client({ api })
  await client.status()
  const reply = await client.connection.open('GET', 'v1/status', {})
  expect(reply.req.reusedSocket).toBe(true)
  await once(reply, 'data')
  socket.resetAndDestroy()
  await once(reply, 'error')
  await expect(client.status()).rejects.toThrow(/cut short/)
  expect(calls).toBe(3)
})

test('watch resumes through failures of a proxy and repairs of the node, but not through a refusal', async () => {
  const event = (id) => [200, `id: ${id}\ndata: {"cursor":"${id}"}\n\n`]
  const error = (code) => JSON.stringify({ error: { code, message: code } })
  const script = [
    [200, `${event(1)[1]}id: 2\ndata: {"cur`],
    [502, '<html>'],
    [504, error('gateway')],
    [503, error('damaged')],
    event(2),
    [401, error('bad_token')]
  ]
  const asked = []
  const api = await serveHttp(({ url }, response) => {
    const [status, body] = script[asked.push(url.split('=')[1]) - 1]
    response.writeHead(status).end(body)
  })
  const events = new Client({ api }).watch({ after: '0' })
  expect([(await events.next()).value, (await events.next()).value]).toEqual([{ cursor: '1' }, { cursor: '2' }])
  await expect(events.next()).rejects.toMatchObject({ code: 'bad_token' })
  expect(asked).toEqual(['0', '1', '1', '1', '1', '2'])
})

test("a batch past a proxy's limit is split, and an atomic write never is", async () => {
  const node = await startTestNode('commons')
  const tooLarge = ({ headers }, response) => headers['content-length'] > 4000 && response.writeHead(413).end('<html>')
  const api = await proxyTo(node, tooLarge)
  const as = (name) => new Client({ api, key: seedOf(name) })
  const records = claims(60).map(({ body }, n) => sign('alice', 'assert', { ...body, subject: `${n}`.padEnd(99) }))
  records.splice(30, 0, sign('alice', 'assert', { object: 'x'.repeat(5000) }))
  const results = await as('alice').publish(records.map(toJson))
  expect(results.splice(30, 1)).toMatchObject([{ code: 'too_large', message: expect.stringMatching(/proxy/) }])
  expect(results).toEqual(records.toSpliced(30, 1).map(({ id }) => ({ id, outcome: 'admitted' })))
  expect(await as('bob').reassert(keyOf('alice'))).toEqual({ asserted: 60, unchanged: 0 })

  const correction = as('alice').supersede(records[0].id, { value: 'x'.repeat(2500), reason: 'y'.repeat(2500) })
  await expect(correction).rejects.toThrow(/all or nothing.*nothing was written.*proxy/)
  const pastTheNode = claims(LIMITS.requestRecords + 1).map(({ wire }) => wire)
  await expect(node.reader.sendWhole(pastTheNode)).rejects.toMatchObject({ code: 'too_large' })
  expect((await node.reader.status()).records).toBe(120)
})

test('reassert asks about each fact once, however its claims fall into pages', async () => {
  const pages = [claims(3), [], [...claims(2), sign('alice', 'assert', { subject: 't', object: 0 })]]
  const asked = []
  const api = await serveHttp(async (request, response) => {
    const body = Buffer.concat(await request.toArray())
    const reply = (json) => response.end(JSON.stringify(json))
    if (request.url === '/v1/governance') return reply({ name: 'vectors' })
    if (request.method === 'GET') return reply({ claims: pages.shift().map(toJson), next: pages[0] ? 'more' : null })
    const { facts } = JSON.parse(body)
    asked.push(...facts)
    reply({ facts: facts.map(() => claims(3, 'bob').map((record) => ({ record: toJson(record) }))) })
  })
  const bob = new Client({ api, key: seedOf('bob'), cluster: 'vectors' })
  expect(await bob.reassert(keyOf('alice'))).toEqual({ asserted: 0, unchanged: 6 })
  expect(asked.map(String)).toEqual(['s,p', 't,p'])
})

test('a long call is kept alive by heartbeats, and its result or failure still arrives', async () => {
  let beats = 0
  let outcome
  const clock = { ...systemClock, after: (ms, task) => systemClock.after(Math.min(ms, 50), () => (beats++, task())) }
  const api = await apiOver({
    clock,
    async sync() {
      const from = beats
      await expect.poll(() => beats, { timeout: 30_000 }).toBeGreaterThan(from + 2)
      return outcome()
    }
  })
  outcome = () => true
  expect(await new Client({ api }).sync()).toBe(true)
  expect((await call(api, 'POST', '/v1/sync')).text).toMatch(/^ +\{"caught_up":true\}$/)
  outcome = () => Promise.reject(new EpistemeError('stopped', 'It stopped.'))
  await expect(new Client({ api }).sync()).rejects.toMatchObject({ code: 'stopped' })
  await expect(fetch(`${api}/v1/sync`, { method: 'POST' }).then((reply) => reply.text())).rejects.toThrow()
})

test('a replay to a fast reader gives other work a turn after each page', async () => {
  const record = sign('alice', 'assert', { object: 'x'.repeat(20_000) })
  let turns = 0
  const turnsSeen = []
  const journalAfter = (seq) => {
    turnsSeen.push(turns)
    setImmediate(() => turns++)
    return [{ seq: seq + 1, seen: { record } }]
  }
  const api = await apiOver({
    charter: { writers: 'anyone' },
    streams: { exports: 0 },
    events: { lastSeq: () => 20 },
    read: async (query) => query({ journalAfter })
  })
  expect((await call(api, 'GET', '/v1/export')).text.split('\n')).toHaveLength(21)
  expect(new Set(turnsSeen.slice(1)).size).toBe(20)
})

test('a large reply is serialised in slices, to the same bytes, and states its length', async () => {
  const claim = { text: 'é"\n'.repeat(2000), absent: undefined, list: [undefined, null, 1.5] }
  const json = { facts: [{ claims: Array(200).fill(claim), absent: undefined }, ...Array(200).fill(claim)], next: null }
  let breaths = 0
  const slices = await jsonSlices(json, { breathe: async () => breaths++ })
  expect(Math.max(...slices.map(({ length }) => length))).toBeLessThan(400_000)
  expect(breaths).toBe(slices.length - 1)
  const { text, headers } = await call(await apiOver({ status: () => json }), 'GET', '/v1/status')
  expect(text === JSON.stringify(json)).toBe(true)
  expect(Number(headers['content-length'])).toBe(Buffer.byteLength(text))
})

test('HEAD answers as GET does, and holds no stream open', async () => {
  const node = await startTestNode('enterprise')
  for (const path of ['/health', '/v1/events', '/v1/export', '/metrics'])
    expect(await fetch(node.api + path, { method: 'HEAD' }), path).toMatchObject({ status: 200 })
  expect((await node.http('GET', '/metrics')).text).toMatch(/^episteme_open_streams 0$/m)
})
