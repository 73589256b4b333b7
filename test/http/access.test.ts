import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Access } from '../../src/api/access.js'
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
    { origin: 'null' }
  ]
  expect(await Promise.all(headers.map(statusWith))).toEqual([200, 200, 403, 403, 403])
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
