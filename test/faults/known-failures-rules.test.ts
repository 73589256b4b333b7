/** Failures of similar systems in who may write and what stays hidden. docs/fault-tests.md says where each was reported. */
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { writeBackup } from '../../src/maintenance/backup-file.js'
import { restore } from '../../src/maintenance/restore.js'
import { toJson } from '../../src/record/json.js'
import { tempFolder } from '../support/folders.js'
import { keyOf, sign, testCharter } from '../support/keys.js'
import { startPeer } from '../support/network.js'
import { claimedHoldings, claims, eventually } from '../support/network-parts.js'
import { startTestNode, statusOn } from '../support/node.js'
import { deliver, openReplica } from '../support/replica.js'
import { allHold, linkedPair } from './parts.js'

const SECRET = 'a secret'

/** Each way in. `lax` admits anyone's corrections, and stands for a peer or a backup that skips the write rule. */
const PATHS = {
  async client(lax, records) {
    const node = await startTestNode('sovereign')
    await node.send(records)
    return node
  },
  async gossip(lax, records) {
    // It lists nothing in anti-entropy, so that gossip is the only way.
    const peer = await startPeer({ intake: lax.ingest, holdings: claimedHoldings([]) })
    const node = await startTestNode('sovereign', { peers: [peer.address] })
    await eventually(async () => (await deliver(lax, claims(1)), (await node.reader.status()).records)).not.toBe(0)
    await deliver(lax, records)
    return node
  },
  async sync(lax, records) {
    await deliver(lax, records)
    const peer = await startPeer({ intake: lax.ingest, holdings: lax.store, gossip: false })
    return startTestNode('sovereign', { peers: [peer.address] })
  },
  async restore(lax, records) {
    const [backup, data] = [join(tempFolder(), 'backup.jsonl'), tempFolder()]
    await writeBackup(backup, [records.map((record) => JSON.stringify(toJson(record)))])
    const replica = await openReplica(testCharter('sovereign'), { folder: data })
    await restore(
      backup,
      (wires) => replica.ingest.submit(wires, { via: 'restore' }),
      () => undefined
    )
    await replica.close()
    return startTestNode('sovereign', { data })
  }
}

test.each(Object.keys(PATHS))('the write rule was skipped for replicated entries: one verdict by %s', async (via) => {
  const [kept, retracted] = claims(2)
  const theft = sign('mallory', 'supersede', { target: kept.id })
  const retraction = sign('alice', 'supersede', { target: retracted.id })
  const records = [kept, retracted, theft, retraction]
  const node = await PATHS[via](await openReplica(testCharter('enterprise')), records)

  const verdicts = () => Promise.all(records.map((record) => statusOn(node, record)))
  await eventually(verdicts).toEqual(['live', 'superseded', 'rejected', 'upheld'])
  expect((await node.reader.record(theft.id)).rejection).toMatchObject({ code: 'not_allowed', via })
})

test('a deletion that came before its target broke, or was not passed on', async () => {
  const first = await startTestNode('sovereign', { discovery: false })
  const middle = await startTestNode('sovereign', { discovery: false, peers: first.addresses })
  const last = await startTestNode('sovereign', { discovery: false, peers: middle.addresses })
  const nodes = [first, middle, last]
  const stop = new AbortController()
  onTestFinished(() => stop.abort())
  const target = sign('alice', 'assert', { object: SECRET })
  const firstSightings = nodes.map(async ({ reader }) => {
    for await (const event of reader.watch({ after: '0', signal: stop.signal }))
      if (event.id === target.id) return event
  })

  expect((await first.write(sign('operator', 'quarantine', { target: target.id }))).status).toBe(201)
  await allHold(nodes, 1)
  await last.send([target])
  await allHold(nodes, 2)
  for (const event of await Promise.all(firstSightings)) {
    expect(event).toMatchObject({ type: 'record', quarantined: true })
    expect(JSON.stringify(event)).not.toContain(SECRET)
  }
  for (const { reader } of nodes) expect(await reader.query()).toMatchObject({ facts: [], hidden: { claims: 1 } })
})

test('removed content came back from a stale peer, or stayed readable through its edits', async () => {
  const { near, far, link, nodes } = await linkedPair('enterprise')
  const original = sign('alice', 'assert', { object: SECRET })
  await near.send([original])
  await allHold(nodes, 1)
  link.cut()
  await near.write(sign('operator', 'quarantine', { target: original.id }))
  const replacement = sign('bob', 'assert', { object: 'edited' })
  const edit = sign('bob', 'supersede', { target: original.id, type: 'refinement', replacement: replacement.id })
  const endorsement = sign('carol', 'endorse', { target: original.id })
  await far.send([replacement, edit, endorsement])

  const paths = [
    ...[original, replacement, edit, endorsement].flatMap(({ id }) => [`records/${id}?`, `explain?id=${id}`]),
    ...['query?', `query?as_of=${original.body.time}`, 'history?subject=s&predicate=p', 'conflicts?', 'audit?'],
    ...[`claims?author=${keyOf('alice')}`, `quarantine/${original.id}?`, 'export?']
  ]
  async function pathsThatShowIt(node) {
    const replies = await Promise.all(paths.map((path) => node.http('GET', `/v1/${path}`)))
    expect(replies.map(({ status }) => status)).toEqual(paths.map(() => 200))
    return paths.filter((_, index) => replies[index].text.includes(SECRET))
  }
  expect((await pathsThatShowIt(far)).length).toBeGreaterThanOrEqual(4)

  link.heal()
  await allHold(nodes, 5)
  expect(await near.send([original])).toMatchObject([{ outcome: 'duplicate' }])
  for (const node of nodes) {
    expect(await pathsThatShowIt(node)).toEqual([])
    expect((await node.reader.get('s', 'p')).value).toBe('edited')
  }
})

test('a write that raced a ban was visible on some servers', async () => {
  const { near, far, link, nodes } = await linkedPair('enterprise')
  const claim = await near.as('alice').assert('s', 'p', 'honest')
  await allHold(nodes, 1)
  link.cut()
  // Dated before the ban, which must not help.
  const rival = sign('mallory', 'assert', { object: 'spam' })
  const strike = sign('mallory', 'supersede', { target: claim.id, replacement: rival.id })
  await far.send([rival, strike])
  await near.write(sign('operator', 'quarantine', { key: keyOf('mallory') }))
  const values = () => Promise.all(nodes.map(async ({ reader }) => (await reader.get('s', 'p')).value))
  expect(await values()).toEqual(['honest', 'spam'])

  link.heal()
  await allHold(nodes, 4)
  expect(await values()).toEqual(['honest', 'honest'])
  for (const { reader } of nodes) {
    const standings = await Promise.all([claim, rival, strike].map(({ id }) => reader.record(id)))
    expect(standings).toMatchObject([{ status: 'live' }, { quarantined: true }, { quarantined: true }])
  }
})

test("an empty id list matched an author's whole history", async () => {
  const node = await startTestNode('commons')
  const [history, ban] = [claims(3, 'mallory'), sign('operator', 'quarantine', { key: keyOf('mallory') })]
  await node.send([...history, ...claims(1), ban])

  const spare = toJson(sign('operator', 'spare', { ruling: ban.id, records: [history[0].id] }))
  const unaimed = { ...toJson(ban), key: undefined }
  for (const [field, record] of Object.entries({
    records: { ...spare, records: [] },
    spares: { ...toJson(ban), spares: [] },
    target: unaimed
  })) {
    const { status, json } = await node.http('POST', `/v1/${record.kind}`, record)
    expect([status, json.error]).toEqual([400, { code: 'malformed', message: expect.stringContaining(field) }])
  }
  for (const path of ['query?author=', 'query?subject=', 'claims?author=', 'ids?prefix=', 'explain?id=']) {
    expect((await node.http('GET', `/v1/${path}`)).status, path).toBe(400)
  }
  expect(await node.as('alice').lookUp([])).toEqual([])
  expect(await node.reader.query()).toMatchObject({ facts: [{ claim_count: 1 }], hidden: { claims: 3 } })
})
