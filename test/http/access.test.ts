import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Access } from '../../src/api/access.js'
import { routes } from '../../src/api/routes.js'
import { Client } from '../../src/index.js'
import { tempFolder } from '../support/folders.js'
import { keyOf, seedOf } from '../support/keys.js'
import { startTestNode } from '../support/node.js'

const tokenOf = (name) => `the-token-of-${name}`

async function nodeWithTokens(...names) {
  const folder = tempFolder()
  const tokens = names.map((name) => {
    writeFileSync(join(folder, name), seedOf(name).toString('hex'))
    return { token: tokenOf(name), key_file: join(folder, name) }
  })
  const node = await startTestNode('commons', { tokens })
  // As curl -d sends it.
  const headers = (name) => ({
    authorization: `Bearer ${tokenOf(name)}`,
    'content-type': 'application/x-www-form-urlencoded'
  })
  return { ...node, curl: (name, method, path, body) => node.http(method, path, body, headers(name)) }
}

test('with a token the node completes and signs writes, working out citations, spares and protection', async () => {
  const { curl, reader } = await nodeWithTokens('alice', 'steward', 'operator')
  const post = async (name, kind, body) => (await curl(name, 'POST', `/v1/${kind}`, body)).json
  const claim = await post('alice', 'assert', { subject: 's', predicate: 'p', object: 1 })
  const protection = { level: 'semi_protected', min_trust_rank: 0.5 }
  const lock = await post('steward', 'protect', { target: claim.id, protection, reason: 'r' })
  expect(await post('alice', 'supersede', { target: claim.id, value: 2, reason: 'r' })).toMatchObject({
    error: { code: 'not_allowed' }
  })

  const rank = await post('steward', 'trust', { agent: keyOf('alice'), rank: 0.5, reason: 'r' })
  const fix = await post('alice', 'supersede', { target: claim.id, value: 2, reason: 'r' })
  expect((await reader.record(fix.id)).record).toMatchObject({ under_protect: lock.id, under_trust: rank.id })
  expect((await reader.get('s', 'p')).claims).toMatchObject([
    { id: fix.replacement, object: 2, author: keyOf('alice'), protection }
  ])
  await post('steward', 'trust', { agent: keyOf('alice'), rank: 0, reason: 'r' })
  expect((await reader.record(fix.id)).status).toBe('upheld')

  await post('operator', 'quarantine', {
    target: fix.replacement,
    reason: { type: 'safety_violation', policy_version: '1' }
  })
  expect(await reader.get('s', 'p')).toBeUndefined()
  await curl('operator', 'DELETE', `/v1/quarantine/${fix.replacement}`, { reason: 'cleared' })
  expect((await reader.get('s', 'p')).value).toBe(2)
})

test("a token can't sign as another key, and a wrong one is turned away without being repeated", async () => {
  const { curl, api } = await nodeWithTokens('alice')
  const claim = { subject: 's', predicate: 'p', object: 1 }
  expect((await curl('alice', 'POST', '/v1/assert', { ...claim, author: keyOf('bob') })).status).toBe(400)
  const refused = await curl('mallory', 'POST', '/v1/assert', claim)
  expect([refused.status, refused.text.includes('mallory')]).toEqual([401, false])
  await expect(new Client({ api, token: tokenOf('mallory') }).status()).rejects.toMatchObject({ code: 'bad_token' })
})

test('a foreign Host and a web page are turned away', async () => {
  const node = await startTestNode('enterprise', { api_hosts: ['episteme.internal'] })
  const statusWith = async (headers) => (await node.http('GET', '/v1/status', undefined, headers)).status
  const headers = [
    { host: 'localhost:1' },
    { host: 'episteme.internal' },
    { host: 'evil.example' },
    { host: '127.0.0.1.evil.example' },
    { host: '192.0.2.1' },
    { origin: 'null' },
    { origin: node.api },
    { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'image' },
    { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' }
  ]
  expect(await Promise.all(headers.map(statusWith))).toEqual([200, 200, 403, 403, 403, 403, 403, 403, 200])
})

test('a listed origin may read every kind of reply, and still needs its token', async () => {
  const node = await startTestNode('enterprise', {
    api_origins: ['HTTPS://App.example:443/', 'chrome-extension://abcdef'],
    require_token: true,
    tokens: [{ token: tokenOf('alice') }]
  })
  const from = async (origin, method, path, more = {}) => {
    const { status, headers } = await node.http(method, path, undefined, { origin, ...more })
    return [status, headers['access-control-allow-origin']]
  }
  const app = 'https://app.example'
  const [asking, token] = [{ 'access-control-request-method': 'POST' }, { authorization: `Bearer ${tokenOf('alice')}` }]
  for (const origin of [app, 'chrome-extension://abcdef'])
    expect(await from(origin, 'OPTIONS', '/v1/atomic', asking)).toEqual([204, origin])
  expect(await from(app, 'GET', '/v1/status')).toEqual([401, app])
  expect(await from(app, 'GET', '/v1/nothing', token)).toEqual([404, app])
  for (const path of ['/v1/status', '/v1/export']) expect(await from(app, 'GET', path, token)).toEqual([200, app])
  expect(await from(app, 'GET', '/v1/status', { ...token, host: 'evil.example' })).toEqual([403, app])
  for (const origin of ['http://app.example', 'https://app.example:8443', 'https://app.example.evil.example', 'null']) {
    expect(await from(origin, 'OPTIONS', '/v1/atomic', asking)).toEqual([403, undefined])
    expect(await from(origin, 'GET', '/v1/status', token)).toEqual([403, undefined])
  }
})

test.each([
  ['*', /api_origins.*no wildcard/],
  ['https://*.example', /no wildcard/],
  ['null', /must be an origin, such as/],
  ['localhost:5173', /must be an origin, such as/],
  ['file:///home/page.html', /must be an origin, such as/],
  ['https://app.example/page', /Write "https:..app.example"/],
  ['https://me@app.example', /Write "https:..app.example"/]
])('%s is refused as an origin', async (origin, message) => {
  await expect(startTestNode('enterprise', { api_origins: [origin] })).rejects.toThrow(message)
})

test('off loopback a node needs a token to start, and every caller must show it', async () => {
  await expect(startTestNode('enterprise', { api: '0.0.0.0:0' })).rejects.toThrow(
    /beyond loopback, so it needs a token/
  )
  await expect(startTestNode('enterprise', { tokens: [{ token: 'short' }] })).rejects.toThrow(/16 or more/)
  const access = new Access({ host: '0.0.0.0', hostNames: [], tokens: [{ secret: tokenOf('alice') }] })
  expect(() => access.identify({})).toThrow(/needs a token/)
  expect(access.identify({ authorization: `Bearer ${tokenOf('alice')}` })).toBeDefined()
  expect(() => access.checkOrigin({ host: 'evil.example' })).toThrow(/Host/)
})

test('require_token demands a token on loopback too, of all but /health', async () => {
  await expect(startTestNode('enterprise', { require_token: true })).rejects.toThrow(/node.tokens/)
  const node = await startTestNode('enterprise', { require_token: true, tokens: [{ token: tokenOf('alice') }] })
  expect(await node.http('GET', '/v1/status')).toMatchObject({
    status: 401,
    headers: { 'www-authenticate': expect.stringMatching(/^Bearer/) }
  })
  expect((await node.http('GET', '/health')).status).toBe(200)
  expect((await new Client({ api: node.api, token: tokenOf('alice') }).status()).records).toBe(0)
})

test.each([
  [0, {}, '1.1', false],
  [1, {}, '1.0', false],
  [1, { 'x-forwarded-for': '192.0.2.1' }, '1.1', false],
  [1, { host: 'episteme.internal' }, '1.1', false],
  [0, { via: 'proxy' }, '1.0', true]
])(
  'a node warns %i time(s) of a proxy, given %j in HTTP/%s, require_token %s',
  (count, headers, httpVersion, requireToken) => {
    const warnings = []
    const log = { warn: (_, message) => warnings.push(message) }
    const access = new Access({ host: '127.0.0.1', hostNames: [], tokens: [], requireToken }, log)
    const request = { headers: { host: '127.0.0.1:7470', ...headers }, httpVersion }
    for (const one of [request, request]) access.noticeProxy(one)
    expect(warnings).toHaveLength(count)
  }
)

test('a read-only token reads, but neither writes, syncs, exports nor sees what is hidden', async () => {
  const token = { token: tokenOf('reader'), read_only: true }
  await expect(startTestNode('commons', { tokens: [{ ...token, key_file: 'k' }] })).rejects.toThrow(/signs nothing/)
  const node = await startTestNode('commons', { tokens: [token] })
  const { id } = await node.as('alice').assert('s', 'p', 1)
  const codeOf = async (method, path, body?) => {
    const { status, json } = await node.http(method, path, body, { authorization: `Bearer ${token.token}` })
    return `${status} ${json?.error?.code}`
  }
  const refused = []
  for (const { method, path } of routes.filter(({ path }) => path !== '/v1/events'))
    if ((await codeOf(method, path.replace('{id}', id))) === '403 read_only') refused.push(path)
  const writes = routes.filter(
    ({ method, path }) => method !== 'GET' && !['/v1/lookup', '/v1/plans/set'].includes(path)
  )
  expect(refused.sort()).toEqual([...writes.map(({ path }) => path), '/v1/export', '/v1/plans/lock'].sort())

  for (const path of ['query', 'events', 'audit', `records/${id}`])
    expect(await codeOf('GET', `/v1/${path}?include_quarantined=true`)).toBe('403 read_only')
  const lookup = { author: keyOf('alice'), facts: [], include_quarantined: true }
  expect(await codeOf('POST', '/v1/lookup', lookup)).toBe('403 read_only')
  expect((await new Client({ api: node.api, token: token.token }).get('s', 'p')).value).toBe(1)
})

test('a further host name counts though it is written with a port or a scheme', async () => {
  const node = await startTestNode('enterprise', { api_hosts: ['One.example:8443', 'https://two.example/'] })
  for (const host of ['one.example:8443', 'two.example'])
    expect((await node.http('GET', '/v1/status', undefined, { host })).status).toBe(200)
})

test('a token is not both read-only and not', async () => {
  const token = 't'.repeat(32)
  await expect(startTestNode('enterprise', { tokens: [{ token, read_only: true }, { token }] })).rejects.toThrow(
    /entries 1 and 2/
  )
})

test('an unsigned item of a batch, with no key to sign it, is told what it lacks', async () => {
  const node = await startTestNode('enterprise')
  const { json } = await node.http('POST', '/v1/records', [{ kind: 'assert', subject: 's', predicate: 'p', object: 1 }])
  expect(json.results).toMatchObject([
    { outcome: 'rejected', code: 'malformed', message: expect.stringContaining('tied to a key') }
  ])
})
