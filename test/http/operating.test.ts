import { once } from 'node:events'
import { get } from 'node:http'
import { expect, test } from 'vitest'
import { routes } from '../../src/api/routes.js'
import { LIMITS } from '../../src/limits.js'
import { tempFolder } from '../support/folders.js'
import { claims } from '../support/network-parts.js'
import { startTestNode } from '../support/node.js'

async function take(events, count) {
  const taken = []
  while (taken.length < count) taken.push((await events.next()).value)
  return taken
}

test('events tell of records and changes of standing, and resume across a restart', async () => {
  const data = tempFolder()
  const node = await startTestNode('enterprise', { data })
  const { id } = await node.as('alice').assert('s', 'p', 1)
  const events = node.reader.watch({ after: '0' })
  await node.as('bob').supersede(id, { reason: 'wrong' })
  const seen = await take(events, 3)
  expect(seen.map(({ type, kind }) => `${type} ${kind}`)).toEqual([
    'record assert',
    'record supersede',
    'standing assert'
  ])
  expect(seen[2]).toMatchObject({ id, status: 'superseded' })

  await node.stop()
  const again = await startTestNode('enterprise', { data, api: new URL(node.api).host })
  const later = await again.as('alice').assert('s', 'p', 2)
  expect(await take(events, 1)).toMatchObject([{ id: later.id }])
  await events.return()

  const resumed = await fetch(`${again.api}/v1/events`, { headers: { 'last-event-id': seen[2].cursor } })
  let text = ''
  for await (const chunk of resumed.body.pipeThrough(new TextDecoderStream()))
    if ((text += chunk).includes(later.id)) break
  expect(text.match(/^event: /gm)).toHaveLength(1)
})

test('a reader that takes nothing is cut off, and holds up nobody', async () => {
  const node = await startTestNode('enterprise')
  const [stalled] = await once(get(`${node.api}/v1/events`), 'response')
  const records = claims(500, 'alice', { source: 'x'.repeat(60_000) })
  for (const half of [records.slice(0, 250), records.slice(250)]) await node.send(half)
  const open = async () => /^episteme_open_streams (\d+)/m.exec((await node.http('GET', '/metrics')).text)[1]
  expect(await open()).toBe('1')
  await expect.poll(open, { timeout: 3 * LIMITS.eventStallMs, interval: 200 }).toBe('0')
  await expect(stalled.toArray()).rejects.toMatchObject({ code: 'ECONNRESET' })
})

test('the OpenAPI document has every route, and no reference that leads nowhere', async () => {
  const node = await startTestNode('enterprise')
  const { json, text } = await node.http('GET', '/openapi.json')
  for (const { method, path } of routes) expect(json.paths[path][method.toLowerCase()].responses.default).toBeDefined()
  expect(json.paths['/v1/query'].get.parameters).toContainEqual(
    expect.objectContaining({
      name: 'lens',
      required: false,
      schema: expect.objectContaining({ enum: ['trust', 'recency', 'consensus', 'weighted'] })
    })
  )
  const references = [...text.matchAll(/"\$ref":"([^"]+)"/g)].map(([, path]) => path)
  expect(new Set(references)).toEqual(
    new Set(Object.keys(json.components.schemas).map((name) => `#/components/schemas/${name}`))
  )
})

test('metrics count what ingest did', async () => {
  const node = await startTestNode('enterprise')
  const records = claims(3)
  await node.send([...records, records[0]])
  const lines = (await node.http('GET', '/metrics')).text.split('\n')
  const counted = (outcome, count) => `episteme_ingested_records_total{via="client",outcome="${outcome}"} ${count}`
  expect(lines).toEqual(expect.arrayContaining(['episteme_records 3', counted('admitted', 3), counted('duplicate', 1)]))
})

test.each([
  'lens=newest',
  'limit=0',
  'as_of=yesterday',
  'subjet=s',
  'include_quarantined=maybe',
  `cursor=${'0'.repeat(64)}`
])('a query with %s is refused, naming it', async (parameter) => {
  const { status, json } = await (await startTestNode('enterprise')).http('GET', `/v1/query?${parameter}`)
  expect([status, json.error.message]).toEqual([400, expect.stringContaining(parameter.split('=')[0])])
})
