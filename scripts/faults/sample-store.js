// A small store with every kind of record, table files and pending records, and the means to question a node on it.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { get as httpGet } from 'node:http'
import { join } from 'node:path'
import { signRecord } from '../../dist/record/signer.js'
import { signerNamed } from '../../dist/sim/workload/cast.js'
import { readManifest } from '../../dist/store/disk/level/level-format.js'

const keyOf = (name) => signerNamed(name).publicKey
const PATIENCE_MS = 30_000
const TAKEDOWN = {
  reason: { type: 'safety_violation', policy_version: '1' },
  authority: { type: 'operator' },
  reversible: true
}

export function settingsFor(data, node = {}) {
  const governance = { type: 'commons', stewards: [{ key: keyOf('steward') }] }
  const ports = { api: '127.0.0.1:0', listen: ['/ip4/127.0.0.1/tcp/0'] }
  return {
    cluster: { name: 'sample', operators: [keyOf('operator')], governance },
    node: { data, ...ports, discovery: false, log_level: 'silent', ...node }
  }
}

/** Each round has 40 records, among them every kind, and one more that stays pending. */
export function sampleHistory(rounds) {
  const [records, pending] = [[], []]
  let time = Date.UTC(2025, 0, 1)
  const sign = (name, kind, fields) =>
    signRecord({ v: 1, cluster: 'sample', kind, author: keyOf(name), time: ++time, ...fields }, signerNamed(name))
  const add = (...parts) => records[records.push(sign(...parts)) - 1].id
  for (let round = 0; round < rounds; round++) {
    const epoch = add('ann', 'epoch', { name: `batch ${round}` })
    const claims = Array.from({ length: 27 }, (_, at) => {
      const fact = { subject: `invoice/${(round * 19 + at) % 400}`, predicate: 'total', object: `EUR ${time % 1e5}` }
      return add(at % 2 ? 'ben' : 'ann', 'assert', at === 0 ? { ...fact, epoch } : fact)
    })
    add('cy', 'withdraw', { target: add('cy', 'endorse', { target: claims[1] }) })
    add('ann', 'supersede', { target: claims[2], type: 'invalidate', reason: 'wrong' })
    const edit = add('cy', 'supersede', { target: claims[3], type: 'invalidate', reason: 'disputed' })
    const protection = { level: 'fully_protected' }
    const ruling = add('steward', 'protect', { target: claims[3], protection, reason: 'dispute' })
    add('steward', 'spare', { ruling, records: [edit] })
    add('steward', 'trust', { agent: keyOf(`guest ${round}`), rank: 0.7, reason: 'review' })
    const lifted = add('operator', 'quarantine', { target: claims[4], ...TAKEDOWN })
    add('operator', 'lift', { quarantine: lifted, reason: 'cleared' })
    const quarantine = add('operator', 'quarantine', { target: claims[6], ...TAKEDOWN })
    add('operator', 'dismiss', { appeal: add('ann', 'appeal', { quarantine, statement: 'fair' }), reason: 'no' })
    pending.push(sign('cy', 'endorse', { target: sign('ann', 'epoch', { name: 'never sent' }).id }))
  }
  return { records, pending }
}

/** Not `fetch`, whose spare connection would hold up the node's stop. */
function open(url) {
  const options = { agent: false, signal: AbortSignal.timeout(PATIENCE_MS) }
  return new Promise((resolve, reject) => httpGet(url, options, resolve).on('error', reject))
}

export async function get(api, path) {
  const reply = await open(api + path)
  return { status: reply.statusCode, text: String(Buffer.concat(await reply.toArray())) }
}

export const statusOf = async ({ api }) => JSON.parse((await get(api, '/v1/status')).text)

export async function send({ api }, records, outcome) {
  for (let at = 0; at < records.length; at += 100) {
    const body = Buffer.concat(records.slice(at, at + 100).map(({ wire }) => wire))
    const headers = { 'content-type': 'application/cbor-seq' }
    const { results } = await (await fetch(`${api}/v1/records`, { method: 'POST', headers, body })).json()
    for (const result of results) assert.equal(result.outcome, outcome, result.message)
  }
}

/** Writes in three runs, as each start turns LevelDB's log into a table. Resolves to the last node, still running. */
export async function fill(start, { records, pending }) {
  for (let run = 0; ; run++) {
    const third = (list) => list.slice(Math.floor((list.length * run) / 3), Math.floor((list.length * (run + 1)) / 3))
    const node = await start(run)
    await send(node, third(pending), 'pending')
    await send(node, third(records), 'admitted')
    if (run === 2) return node
    await node.stop()
  }
}

/** Reads that between them use every index. */
export function questionsOn({ records }) {
  return [
    '/v1/query?limit=1000&claims=false',
    '/v1/query?predicate=total&lens=recency&limit=50',
    '/v1/conflicts?limit=50',
    '/v1/history?subject=invoice/22&predicate=total',
    `/v1/claims?author=${keyOf('ben')}&limit=50`,
    '/v1/audit?limit=100',
    '/v1/appeals?state=all',
    '/v1/ranks',
    `/v1/explain?id=${records[4].id}`,
    `/v1/plans/protect?target=${records[4].id}`,
    ...[3, 7, records.length - 1].map((at) => `/v1/records/${records[at].id}`),
    '/v1/export'
  ]
}

/** The events from the start, up to the first at which all of `ids` have been named. */
export async function eventsUntil({ api }, ids) {
  const awaited = new Set(ids)
  const reply = await open(`${api}/v1/events?after=0`)
  assert.equal(reply.statusCode, 200)
  const events = []
  let rest = ''
  for await (const chunk of reply.setEncoding('utf8')) {
    const blocks = (rest + chunk).split('\n\n')
    rest = blocks.pop()
    for (const block of blocks.filter((text) => /^data:/m.test(text))) {
      const { id } = JSON.parse(/^data:(.*)/m.exec(block)[1])
      events.push({ event: /^id: *(.*)/m.exec(block)[1], id })
      awaited.delete(id)
      if (awaited.size === 0) return events
    }
  }
  throw new Error(`The events ended without ${awaited.size} records.`)
}

/** The tables in use. A stop in the middle of a compaction leaves others, which LevelDB deletes. */
export function liveTables(data) {
  const read = (name) => readFileSync(join(data, 'db', name))
  const { tables } = readManifest(read(String(read('CURRENT')).trim()), false)
  return [...tables.keys()].map((number) => join('db', `${String(number).padStart(6, '0')}.ldb`))
}

/** Whether the file exists and starts with these bytes. */
export function stillHolds(file, bytes) {
  try {
    return readFileSync(file).subarray(0, bytes.length).equals(bytes)
  } catch {
    return false
  }
}
