import { expect, test } from 'vitest'
import { toJson } from '../../src/record/json.js'
import { bundleClient } from '../support/bundle.js'
import { keyOf, seedOf, sign } from '../support/keys.js'
import { forged } from '../support/network-parts.js'
import { serveHttp, startTestNode } from '../support/node.js'
import { COMMONS, useChromium } from './support.js'

const newPage = useChromium()
const TOKEN = 'the-token-of-the-app'
const [key, oldKey] = [seedOf('alice').toString('hex'), keyOf('bob')]
let bundle

/** A page on an origin of its own, which has loaded the client, and whose policy allows no `eval`. */
async function startApp() {
  const script = await (bundle ??= bundleClient())
  const origin = await serveHttp(({ url }, response) => {
    const type = url === '/client.js' ? 'text/javascript' : 'text/html'
    response.writeHead(200, {
      'content-type': `${type}; charset=utf-8`,
      'content-security-policy': "script-src 'self'"
    })
    response.end(url === '/client.js' ? script : '<script src="client.js"></script>')
  })
  const page = await newPage()
  await page.goto(origin)
  return { origin, page }
}

test('from an allowed origin the client signs, reads and watches', async () => {
  const { origin, page } = await startApp()
  const node = await startTestNode(COMMONS, { api_origins: [origin], tokens: [{ token: TOKEN }] })
  await node.quickly('bob').assert('NLD', 'capital', 'Amsterdam')
  const seen = await page.evaluate(
    async ({ api, token, key, oldKey }) => {
      const client = new episteme.Client({ api, token, key })
      const stop = new AbortController()
      const events = client.watch({ after: '0', subject: 'CUW', kind: 'assert', signal: stop.signal })
      const first = events.next()
      const { id } = await client.assert('CUW', 'name', 'Curaçoa')
      const watched = [(await first).value.record.object]
      await client.supersede(id, { value: 'Curaçao 🏝', reason: 'a typo' })
      for await (const { type, record } of events) if (type === 'record' && watched.push(record.object)) stop.abort()

      await client.set('CUW', 'visits', 2 ** 40)
      await client.update('CUW', 'visits', (visits) => visits + 0.5)
      const stranger = new episteme.Client({ api, key: episteme.generateKey() })
      const draft = { kind: 'assert', subject: 'CUW', predicate: 'part_of', object: { ref: 'NLD' } }
      await client.publish([await stranger.sign(draft)])
      const values = []
      for await (const { value } of client.facts({ subject: 'CUW', limit: 2 })) values.push(value)
      const refusals = await Promise.all(
        [
          client.set('CUW', 'visits', 0, { ifWinner: null }),
          client.trust(oldKey, 1, 'no steward'),
          client.assert('é'.repeat(513), 'p', 1),
          new episteme.Client({ api, token: 'some-other-token' }).status()
        ].map((call) => call.catch(({ code }) => code))
      )
      return { watched, values, refusals, reasserted: await client.reassert(oldKey) }
    },
    { api: node.api, token: TOKEN, key, oldKey }
  )
  expect(seen).toEqual({
    watched: ['Curaçoa', 'Curaçao 🏝'],
    values: ['Curaçao 🏝', { ref: 'NLD' }, 2 ** 40 + 0.5],
    refusals: ['stale', 'not_allowed', 'malformed', 'bad_token'],
    reasserted: { asserted: 1, unchanged: 0 }
  })
  expect((await node.reader.get('CUW', 'name')).claims).toMatchObject([{ author: keyOf('alice') }])
})

test('from any other origin it can neither read, watch nor write, and is told the way in', async () => {
  const { origin, page } = await startApp()
  const node = await startTestNode(COMMONS, { api_origins: ['http://127.0.0.1:1'] })
  const failures = await page.evaluate(
    async ({ api, key }) => {
      const client = new episteme.Client({ api, key, cluster: 'vectors' })
      // A browser sends this one without asking first, so only the node can stop it.
      const body = JSON.stringify(await client.sign({ kind: 'assert', subject: 's', predicate: 'p', object: 1 }))
      await fetch(`${api}/v1/assert`, { method: 'POST', mode: 'no-cors', body }).catch(() => undefined)
      const calls = [client.status(), client.watch().next(), client.assert('s', 'p', 2)]
      return Promise.all(calls.map((call) => call.catch(({ code, message }) => `${code}: ${message}`)))
    },
    { api: node.api, key }
  )
  expect(failures).toEqual(Array(3).fill(expect.stringMatching(`^unreachable: .*api_origins has "${origin}"`)))
  expect((await node.reader.status()).records).toBe(0)
})

test('in a browser too, silence, a cut reply and a forged claim are failures, and a watch resumes', async () => {
  const { page } = await startApp()
  const claims = [toJson(forged(sign('bob', 'assert', { object: 1 })))]
  const api = await serveHttp(({ method, url }, response) => {
    const { pathname, searchParams } = new URL(url, 'http://node')
    const after = Number(searchParams.get('after'))
    const allowing = { 'access-control-allow-origin': '*', 'access-control-allow-headers': '*' }
    response.writeHead(200, { ...allowing, 'content-type': 'application/json' })
    if (method === 'OPTIONS') response.end()
    else if (pathname === '/v1/governance') response.end('{"name":"vectors","erasure":"off"}')
    else if (pathname === '/v1/claims') response.end(JSON.stringify({ claims, next: null }))
    else if (pathname === '/v1/events') response.end(`id: ${after + 1}\ndata: {"cursor":"${after + 1}"}\n\nid: 9\nda`)
    else if (pathname === '/v1/query') response.end('{"facts":')
  })
  const outcomes = await page.evaluate(
    async ({ api, key, oldKey }) => {
      const client = new episteme.Client({ api, key, cluster: 'vectors' })
      const cursors = []
      for await (const { cursor } of client.watch()) if (cursors.push(cursor) === 2) break
      const calls = [new episteme.Client({ api, timeoutMs: 200 }).status(), client.query(), client.reassert(oldKey)]
      return [cursors, ...(await Promise.all(calls.map((call) => call.catch(({ message }) => message))))]
    },
    { api, key, oldKey }
  )
  expect(outcomes).toEqual([
    ['1', '2'],
    ...[/no answer in 0.2 s/, /cut short/, /did not sign/].map((words) => expect.stringMatching(words))
  ])
})
