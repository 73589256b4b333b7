import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { filesHolding } from '../../scripts/faults/traces.js'
import { isPeersFault } from '../../src/ingest/receipt.js'
import { toJson } from '../../src/record/json.js'
import { tempFolder } from '../support/folders.js'
import { keyOf, seedOf, sign, testCharter } from '../support/keys.js'
import { converged, startTestNode, statusOn } from '../support/node.js'
import { deliver, openReplica } from '../support/replica.js'
import { erasureOf, GROUNDS, PATIENTLY, purged, secret, startErasing } from './support.js'

const TOKEN = 'a-token-that-is-long-enough-to-be-taken'
const BEARER = { authorization: `Bearer ${TOKEN}` }

function withToken() {
  const file = join(tempFolder(), 'alice.key')
  writeFileSync(file, seedOf('alice').toString('hex'))
  return { tokens: [{ token: TOKEN, key_file: file }] }
}

async function exported(node) {
  const { text } = await node.http('GET', '/v1/export?include_quarantined=true')
  return text.trim().split('\n').map(JSON.parse)
}

test('every way of drafting salts what can be erased, each record with its own, and nothing else', async () => {
  const node = await startErasing(withToken())
  const [alice, bob, steward] = ['alice', 'bob', 'steward'].map(node.as)
  const since = Date.now() - 1
  const first = await alice.assert('s', 'p', 1)
  await alice.withdraw((await alice.endorse(first.id)).id)
  await alice.supersede(first.id, { value: 2, reason: 'wrong' })
  await bob.set('s', 'p', 3)
  await alice.undo({ agent: keyOf('bob'), since })
  await bob.reassert(keyOf('alice'))
  await bob.propose('t', 'p', 1)
  await alice.publish([await alice.sign({ kind: 'epoch', name: 'e' })])
  await steward.protect(first.id, { level: 'fully_protected' }, 'settled')
  await steward.lock({ subject: 't' }, { level: 'fully_protected' }, 'settled')
  await steward.trust(keyOf('bob'), 0.5, 'known')
  const quarantine = await node.as('operator').quarantine({ target: first.id, reason: GROUNDS })
  await alice.appeal(quarantine.id, 'please')
  const post = async (path, body) => (await node.http('POST', path, body, BEARER)).json
  const { id } = await post('/v1/assert', { subject: 'u', predicate: 'p', object: 1 })
  await post('/v1/records', [{ kind: 'supersede', target: id, value: 2, reason: 'wrong' }])
  expect(await post('/v1/set', { subject: 'u', predicate: 'p', value: 3 })).toMatchObject({ wins: true })

  const records = await exported(node)
  const rulings = records.filter(({ kind }) => ['protect', 'lock', 'trust', 'quarantine'].includes(kind))
  expect(records.filter(({ salt }) => !salt)).toEqual(rulings)
  expect(new Set(records.map(({ salt }) => salt)).size).toBe(records.length - rulings.length + 1)

  const plain = await startTestNode({ model: 'commons', edition: 2 })
  await plain.as('alice').set('s', 'p', 1)
  expect((await exported(plain)).map(({ salt }) => salt)).toEqual([undefined])
})

test('a subject goes whole, its plan names what repeats it, and no read shows it afterwards', async () => {
  const node = await startErasing()
  const [name, value] = [secret(), secret()]
  const subject = `person/${name}`
  const [alice, operator] = [node.as('alice'), node.as('operator')]
  const old = await alice.assert(subject, 'address', `Rue ${value}`)
  const edit = await alice.supersede(old.id, { value: 'moved', reason: `left ${value}` })
  const endorsement = await node.as('bob').endorse(edit.replacement)
  const link = await alice.assert('club', 'member', { ref: subject })
  const echo = await alice.assert('club', 'minutes', `They met at RUE ${value.toUpperCase()}, as ever.`)
  await alice.assert('club', 'founded', 1999)
  const ruling = await operator.trust(keyOf('bob'), 1, `knows ${subject}`)
  expect((await node.reader.search(name)).facts).toHaveLength(1)

  const plan = await operator.planErasure({ subject, mentions: true })
  const idsIn = ({ first }) => first.map(({ id }) => id)
  expect(plan.targets.map(({ id }) => id)).toEqual([old.id, edit.replacement, edit.id])
  expect([idsIn(plan.mentions), idsIn(plan.rulings)]).toEqual([[link.id, echo.id], [ruling.id]])
  await expect(operator.erase({ subject })).rejects.toThrow('give a reason')
  await expect(operator.erase({ ids: [old.id, ruling.id], reason: GROUNDS })).rejects.toThrow('of kind trust')
  await expect(alice.erase({ subject, reason: GROUNDS })).rejects.toMatchObject({ code: 'not_allowed' })
  expect(await statusOn(node, old)).toBe('superseded')

  expect((await operator.erase({ subject, reason: GROUNDS, note: 'a court said so' })).erased).toHaveLength(3)
  await operator.erase({ ids: [link.id, echo.id], reason: GROUNDS })
  expect(await node.reader.history(subject, 'address', { include_quarantined: true })).toEqual([])
  expect((await node.reader.search(name, { include_quarantined: true })).facts).toEqual([])
  expect((await node.reader.explain(old.id)).explanation.join()).toMatch(`of ${keyOf('operator')}`)
  expect(await node.reader.explain(endorsement.id)).toMatchObject({ status: 'admitted', rule: 'target_erased' })
  const { entries } = await node.reader.audit({ type: 'erase' })
  expect(entries.map(({ record }) => record.reason).sort()).toEqual([
    ...Array(3).fill('a court said so'),
    'legal_takedown',
    'legal_takedown'
  ])
  const last = (await alice.assert('club', 'open', true)).id
  const events = []
  for await (const event of node.reader.watch({ after: '0', include_quarantined: true, facts: true }))
    if (events.push(event) && event.id === last) break
  expect(events.filter(({ kind }) => kind === 'erase')).toHaveLength(5)
  expect(JSON.stringify([events, await exported(node)])).not.toContain(value)
  await purged(node)
  expect(filesHolding(node.data, [value])).toEqual([])
})

test('search still finds a fact whose first claim was erased', async () => {
  const node = await startErasing()
  const [first] = await node.send(['alpha', 'beta'].map((object) => sign('alice', 'assert', { object })))
  expect((await node.reader.search('beta')).facts).toHaveLength(1)
  await node.send(erasureOf(first))
  expect((await node.reader.search('beta')).facts).toMatchObject([{ value: 'beta', claim_count: 1 }])
})

test('two operators take a turn each, and the plan hides what the first has hidden unless asked', async () => {
  const node = await startErasing({}, { erasure: 'two_operators' })
  const [first, second] = [node.as('operator'), node.as('second')]
  const { id } = await node.as('alice').assert('s', 'p', 'secret')
  const awaited = async () => {
    const targets = []
    for await (const { target } of second.unerased()) targets.push(target)
    return targets
  }
  for (let turn = 0; turn < 2; turn++)
    expect(await first.erase({ subject: 's', reason: GROUNDS })).toEqual({ erased: [], awaiting: [id] })
  expect([await awaited(), await statusOn(node, { id })]).toEqual([[id], 'live'])
  expect(JSON.stringify(await second.planErasure({ subject: 's', mentions: true }))).not.toContain('secret')
  expect(JSON.stringify(await second.planErasure({ ids: [id], include_quarantined: true }))).toContain('secret')
  expect(await second.erase({ subject: 's' })).toEqual({ erased: [id], awaiting: [] })
  expect([await awaited(), await statusOn(node, { id })]).toEqual([[], 'erased'])
  expect(await first.erase({ ids: [id] })).toEqual({ erased: [id], awaiting: [] })
})

test('an erased record is refused with 410, and a retry that would show its value gets that too', async () => {
  const node = await startErasing(withToken())
  const [value, claim] = [secret(), sign('alice', 'assert', { object: 1 })]
  const set = (subject, value) =>
    node.http('POST', '/v1/set', { subject, predicate: 'p', value }, { ...BEARER, 'idempotency-key': subject })
  const [gone, kept] = [await set('a', value), await set('b', 'public')]
  await node.send([...erasureOf(gone.json), ...erasureOf(claim)])
  expect((await set('a', value)).status).toBe(410)
  await purged(node)
  expect(filesHolding(node.data, [value])).toEqual([])
  const { records } = await node.reader.status()
  expect([(await set('a', value)).status, (await set('b', 'public')).json]).toEqual([410, kept.json])
  expect(await node.write(claim)).toMatchObject({ status: 410, json: { error: { code: 'erased' } } })
  expect((await node.reader.status()).records).toBe(records)
})

test('a backup from before does not bring it back, and one from after restores in order', async () => {
  const node = await startErasing({}, { model: 'sovereign' })
  const claim = sign('alice', 'assert', { object: secret() })
  await node.send([claim, sign('bob', 'endorse', { target: claim.id })])
  const before = await exported(node)
  await node.send([...erasureOf(claim), sign('bob', 'supersede', { target: claim.id })])
  expect((await node.reader.publish(before)).map(({ code, outcome }) => code ?? outcome)).toEqual([
    'erased',
    'duplicate'
  ])

  const fresh = await startErasing({}, { model: 'sovereign' })
  for (const record of await exported(node))
    expect(await fresh.reader.publish([record])).toMatchObject([{ outcome: 'admitted' }])
  expect((await fresh.reader.status()).digest).toBe((await node.reader.status()).digest)
})

test('a peer is not blamed for what only an erasure explains, and is for all else', async () => {
  const claim = sign('alice', 'assert', { object: 1 })
  const [theft, circular] = [undefined, claim.id].map((replacement) =>
    sign('bob', 'supersede', { target: claim.id, replacement })
  )
  const blamed = async (erasure, records) => {
    const replica = await openReplica(testCharter('sovereign', { edition: 2, erasure }))
    return (await deliver(replica, records, { via: 'gossip', peer: 'p' })).map(isPeersFault)
  }
  expect(await blamed('off', [claim, theft])).toEqual([false, true])
  expect(await blamed('one_operator', [claim, theft, circular])).toEqual([false, false, true])
  expect(await blamed('one_operator', [...erasureOf(claim), claim])).toEqual([false, false, false])
})

test('status tells the peers that hold an erasure from those that are not known to', async () => {
  const first = await startErasing({ gossip: false, sync_interval: '200ms' })
  const second = await startErasing({ gossip: false, peers: first.addresses })
  const claim = toJson(sign('alice', 'assert', { object: 1 }))
  await first.reader.publish([claim])
  await converged([first, second])
  const held = async () => (await first.reader.status()).peers.map((peer) => peer.holds_erasures)
  expect(await held()).toEqual([undefined])
  await first.as('operator').erase({ ids: [claim.id], reason: GROUNDS })
  await expect.poll(held, PATIENTLY).toEqual([true])
  expect(await statusOn(second, claim)).toBe('erased')
})
