import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { createContext, runInContext } from 'node:vm'
import { expect, onTestFinished, test } from 'vitest'
import * as library from '../../src/index.js'
import { toJson } from '../../src/record/json.js'
import vectors from '../fixtures/records.json'
import { bundleClient } from '../support/bundle.js'
import { keyOf, seedOf, sign } from '../support/keys.js'
import { forged } from '../support/network-parts.js'

const { Client } = library

/** Bob's client, of a node that gives these replies and notes what is posted to it. */
async function clientOfLiar(replies) {
  const posted = []
  const server = createServer((request, response) => {
    if (request.method === 'POST') posted.push(request.url)
    response.end(JSON.stringify(replies[request.url.split('?')[0]] ?? {}))
  }).listen(0, '127.0.0.1')
  onTestFinished(() => void server.close())
  await once(server, 'listening')
  return {
    posted,
    client: new Client({ api: `127.0.0.1:${server.address().port}`, key: seedOf('bob'), cluster: 'vectors' })
  }
}

test('the public surface is this and no more', () => {
  expect(Object.keys(library).sort()).toEqual([
    'Client',
    'EpistemeError',
    'StaleError',
    'checkCitation',
    'citationText',
    'cite',
    'generateKey',
    'publicKeyOf',
    'startNode'
  ])
})

test('the client signs as the vectors do, and refuses to sign what is malformed', async () => {
  const client = new Client({ key: vectors.keys.alice.seed, cluster: 'vectors' })
  const { kind, name, time } = vectors.records[0].json
  expect(await client.sign({ kind, name, time })).toEqual(vectors.records[0].json)
  await expect(client.sign({ kind: 'assert', subject: 's', predicate: 'p', object: NaN })).rejects.toMatchObject({
    code: 'malformed'
  })
})

test("the client signs nothing on the strength of a node's word alone", async () => {
  const claim = sign('alice', 'assert', { object: 1 })
  const other = sign('alice', 'assert', { subject: 'other', object: 1 })
  const lock = sign('steward', 'protect', { target: other.id, protection: { level: 'fully_protected' } })
  const correct = ({ client }) => client.supersede(claim.id, { value: 2, reason: 'r' })
  const lies = [
    [{ [`/v1/records/${claim.id}`]: { record: { ...toJson(claim), subject: 'other' } } }, correct],
    [{ [`/v1/records/${claim.id}`]: { record: toJson(other) } }, correct],
    [
      {
        [`/v1/records/${claim.id}`]: { record: toJson(claim) },
        [`/v1/records/${lock.id}`]: { record: toJson(lock) },
        '/v1/explain': { may_supersede: { cite: { under_protect: lock.id } } }
      },
      correct
    ],
    [{ '/v1/claims': { claims: [toJson(forged(claim))] } }, ({ client }) => client.reassert(keyOf('alice'))]
  ]
  for (const [replies, act] of lies) {
    const liar = await clientOfLiar(replies)
    await expect(act(liar)).rejects.toMatchObject({ code: 'bad_reply' })
    expect(liar.posted).toEqual([])
  }
})

test('episteme/client loads no native code', () => {
  const loads = (entry) => {
    const program = `process.dlopen = () => { console.log('native'); process.exit() }; await import('${entry}'); console.log('pure')`
    return execFileSync(process.execPath, ['--input-type=module', '-e', program], {
      cwd: join(import.meta.dirname, '../..'),
      encoding: 'utf8'
    })
  }
  expect([loads('episteme/client'), loads('episteme')]).toEqual(['pure\n', 'native\n'])
})

test('episteme/client bundles for a browser, and signs every vector with no global of Node', async () => {
  const page = createContext({ TextEncoder, TextDecoder, URL, crypto }, { codeGeneration: { strings: false } })
  runInContext(await bundleClient(), page)
  const signAll = async (json) => {
    const { keys, records } = JSON.parse(json)
    const signed = []
    for (const { json: record } of records) {
      const draft = { ...record }
      for (const field of ['id', 'signature']) delete draft[field]
      const { seed } = Object.values(keys).find((key) => globalThis.episteme.publicKeyOf(key.seed) === draft.author)
      signed.push(await new globalThis.episteme.Client({ key: seed, cluster: 'vectors' }).sign(draft))
    }
    return JSON.stringify(signed)
  }
  const signed = JSON.parse(await runInContext(`(${signAll})`, page)(JSON.stringify(vectors)))
  expect(signed).toEqual(vectors.records.map(({ json }) => json))
  expect(runInContext('episteme.generateKey()', page)).toMatch(/^[0-9a-f]{64}$/)
})
