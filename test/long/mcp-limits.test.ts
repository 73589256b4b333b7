import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { cliInHome } from '../support/cli.js'
import { tempFolder } from '../support/folders.js'
import { keyOf, sign } from '../support/keys.js'
import { agentAt, agentIn } from '../support/mcp.js'
import { proxyTo, startTestNode } from '../support/node.js'

const FACT = { subject: 'api', predicate: 'port' }
const upTo = (length) => Array.from({ length }, (_, n) => n)

test('results stay bounded, and pages leave nothing out, with huge texts and thousands of rivals', async () => {
  const node = await startTestNode('sovereign')
  const { call, pages } = await agentAt(node, 'alice')
  const bob = node.quickly('bob')
  const publish = async (drafts) =>
    bob.publish(await Promise.all(drafts.map((draft) => bob.sign({ kind: 'assert', ...draft }))))

  // Each of these bytes takes six in JSON.
  const wide = (length) => '\u0001'.repeat(length)
  const [value, source] = [`${wide(9000)}${'😀'.repeat(9000)}`, 'é'.repeat(7000)]
  const subject = `big ${wide(1020)}`
  const predicates = upTo(5).map((n) => `${n}${wide(1023)}`)
  await publish(
    predicates.flatMap((predicate) => upTo(4).map((n) => ({ subject, predicate, object: value + n, source })))
  )
  await publish(
    upTo(30).flatMap((n) =>
      [1, 2].map((object) => ({ subject: 'note', predicate: `p${n}`, object: `${object}`.repeat(900) }))
    )
  )
  for (const [tool, input, count] of [
    ['get', { subject }, 5],
    ['search', { query: 'big' }, 5],
    ['get', { subject: 'note', limit: 100 }, 30],
    ['search', { query: 'note', limit: 100 }, 30],
    ['conflicts', { subject_prefix: 'note' }, 30],
    ['conflicts', { limit: 100 }, 35]
  ]) {
    const found = (await pages(tool, input)).flatMap(({ facts }) => facts.map(({ predicate }) => predicate))
    expect([found.length, new Set(found).size]).toEqual([count, count])
  }
  const big = { subject, predicate: predicates[0] }
  const [fact] = (await call('get', big)).facts
  expect([fact.cut, fact.claims[0].cut]).toEqual([['value'], ['value', 'source']])
  const parts = (await pages('get', { subject, id: fact.winner })).map(({ part }) => part)
  const whole = (name) => parts.flatMap(({ field, text }) => (field === name ? text : [])).join('')
  expect([whole('value'), whole('source')]).toEqual([value + 3, source])
  expect((await pages('history', big)).flatMap(({ history }) => history)).toHaveLength(4)

  await node.as('carol').assert('api', 'port', 'dissent')
  await publish(upTo(5).map((n) => ({ ...FACT, object: 'crowd', source: `${n}` })))
  expect((await call('get', FACT)).facts[0].claims.map(({ value }) => value)).toEqual(['crowd', 'crowd', 'dissent'])

  await publish(upTo(1994).map((object) => ({ ...FACT, object })))
  expect((await call('get', FACT)).facts[0]).toMatchObject({ claim_count: 2000, claims: { length: 3 } })
  const idsOf = (records) => records.map(({ id }) => id)
  for (const [tool, list, all] of [
    ['why', 'claims', idsOf((await node.reader.get('api', 'port')).claims)],
    ['history', 'history', idsOf(await node.reader.history('api', 'port'))]
  ]) {
    const last = await pages(tool, { ...FACT, limit: 100, cursor: all.at(-91) })
    expect(last.length).toBeGreaterThan(1)
    expect(last.flatMap((page) => idsOf(page[list]))).toEqual(all.slice(-90))
  }
  const owner = await agentAt(node, 'bob')
  expect(await owner.call('set', { ...FACT, value: 'last' })).toMatchObject({
    superseded: { length: 20 },
    superseded_count: 1999,
    kept: 1
  })
}, 300_000)

test('a named node may go down and come back, and a write that fails midway is not repeated', async () => {
  const data = tempFolder()
  const node = await startTestNode('enterprise', { data })
  let state = 'up'

  let writes = 0
  const api = await proxyTo(node, (request, response) => {
    if (request.url === '/v1/atomic') writes++
    const isDown = state === 'down' || (state === 'failing' && writes > 1 && request.url !== '/v1/atomic')
    if (isDown) response.writeHead(502).end()
    return isDown
  })
  const { call, refusal } = await agentAt({ api }, 'alice')
  const { id } = await call('set', { ...FACT, value: 1 })
  state = 'failing'
  expect(await refusal('set', { ...FACT, value: 2, if_winner: id })).toContain('may or may not have been made')
  state = 'down'
  expect(await refusal('set', { ...FACT, value: 3 })).toContain('nothing was written')
  expect(writes).toBe(2)

  const direct = await agentAt(node, 'alice')
  await node.stop()
  expect(await direct.refusal('get', FACT)).toContain('ask your user to start it')
  await startTestNode('enterprise', { data, api: new URL(node.api).host })
  expect(await direct.call('set', { ...FACT, value: 2 })).toMatchObject({ outcome: 'duplicate', wins: true })
})

test('an agent that may not write is told who can change that', async () => {
  const folder = tempFolder()
  const tokenFile = join(folder, 'reader.token')
  writeFileSync(tokenFile, 'r'.repeat(40))
  const tokens = [{ token_file: tokenFile, read_only: true }]
  const node = await startTestNode({ model: 'commons', edition: 2, writers: 'ranked' }, { tokens })
  const stranger = await agentAt(node, 'alice')
  for (const tool of ['set', 'assert'])
    expect(await stranger.refusal(tool, { ...FACT, value: 1 })).toMatch(/Only admitted keys.*\n.*--admit/)
  await node.as('operator').trust(keyOf('alice'), 0, 'admitted: known')
  await stranger.call('set', { ...FACT, value: 1 })
  await node
    .as('operator')
    .quarantine({ key: keyOf('alice'), reason: { type: 'compromised_key', detection_method: 'log' } })
  expect(await stranger.refusal('set', { ...FACT, value: 2 })).toContain('Your key or this record is quarantined')

  const reader = await agentAt(node, 'bob', '--token-file', tokenFile)
  expect(await reader.refusal('set', { ...FACT, value: 1 })).toContain('Your token is read-only')

  const cli = cliInHome()
  const onlooker = await agentIn(cli, ['--api', node.api, '--read-only'], { versionNegotiation: { mode: 'auto' } })
  expect(onlooker.tools.map(({ name }) => name)).toEqual(['get', 'search', 'history', 'why', 'conflicts'])
  expect((await onlooker.call('history', FACT)).history).toMatchObject([{ quarantined: true }, { kind: 'quarantine' }])
  expect((await cli.json('key', 'list')).keys).toEqual([])
})

test('a burst of calls opens few connections, and those on one subject run in order', async () => {
  const node = await startTestNode('enterprise')
  const sockets = new Set()
  const api = await proxyTo(node, ({ socket }) => void sockets.add(socket))
  const { call } = await agentAt({ api }, 'alice')
  const [, sets, repeats, { facts }] = await Promise.all([
    Promise.all(upTo(200).map((n) => call('get', { subject: `s${n}` }))),
    Promise.all(upTo(10).map((value) => call('set', { ...FACT, value }))),
    Promise.all(upTo(5).map(() => call('assert', { ...FACT, value: 'again' }))),
    call('get', FACT)
  ])
  expect(sets.map(({ superseded }) => superseded)).toEqual([[], ...sets.slice(0, -1).map(({ id }) => [id])])
  expect(new Set(repeats.map(({ id }) => id)).size).toBe(1)
  expect(facts[0].claims.map(({ value }) => value).sort()).toEqual([9, 'again'])
  expect(sockets.size).toBeLessThan(100)
})

test('a write that is cancelled while it waits is not made', async () => {
  const node = await startTestNode('enterprise')
  const held = []
  const api = await proxyTo(
    node,
    ({ url }, response) => url.includes('/v1/history') && held.length === 0 && held.push(response)
  )
  const { client, attempt, call } = await agentAt({ api }, 'alice')
  const slow = attempt('history', FACT)
  const cancelling = new AbortController()
  const write = client.callTool({ name: 'set', arguments: { ...FACT, value: 1 } }, { signal: cancelling.signal })
  // Messages are read in order, so each answer shows that the one before has arrived.
  await client.ping()
  cancelling.abort()
  await expect(write).rejects.toThrow()
  await client.ping()
  await expect.poll(() => held.length, { timeout: 30_000 }).toBe(1)
  held[0].writeHead(502).end()
  await slow
  expect((await call('get', FACT)).facts).toEqual([])
})

test('where erasure is on, every write is salted, and an erased claim is refused as such', async () => {
  const node = await startTestNode({ model: 'commons', edition: 2, erasure: 'one_operator' })
  const { call, refusal } = await agentAt(node, 'alice')
  const bobs = await node.as('bob').assert('api', 'owner', 'secret')
  const first = await call('set', { ...FACT, value: 1 })
  await call('set', { ...FACT, value: 2, if_winner: first.id })
  const rival = await call('assert', { ...FACT, value: 3 })
  await call('assert', { ...FACT, value: 4, if_winner: rival.id })
  await call('assert', { ...FACT, value: 5, propose: true })
  await call('retract', { id: rival.id, reason: 'no' })
  await call('retract', { id: (await call('endorse', { id: bobs.id })).id, reason: 'no' })
  const records = [...(await node.reader.history('api', 'port')), ...(await node.reader.history('api', 'owner'))]
  expect(records.map(({ record }) => record.salt?.length)).toEqual(upTo(10).map(() => 32))

  const order = sign('operator', 'quarantine', { target: bobs.id, reversible: false })
  await node.send([order, sign('operator', 'erase', { quarantine: order.id })])
  for (const [tool, input] of [
    ['get', { subject: 'api' }],
    ['endorse', {}],
    ['retract', { reason: 'no' }]
  ])
    expect(await refusal(tool, { ...input, id: bobs.id })).toMatch(/erased.*`get`.*\n.*"code":"erased"/)
  const owner = { subject: 'api', predicate: 'owner' }
  for (const tool of ['get', 'why', 'history']) expect(JSON.stringify(await call(tool, owner))).not.toContain('secret')
})
