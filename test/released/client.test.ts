/** Every method of the released client, in each build's client against the other's node. */
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { DETECTOR, OPERATORS, seedOf, simulatedCharter, STEWARDS } from '../../src/sim/workload/cast.js'
import { current, editConfig, eventually, homeFor, MIXED_PAIRS, released } from './support/builds.js'

const TOKEN = 'a-token-for-this-test'
const LOCKED = { level: 'fully_protected' }
const charter = simulatedCharter({ model: 'commons' })

/** What the released typings offer a program. */
function releasedMethods() {
  const typings = ['client', 'reader'].map((name) => readFileSync(join(released.folder, `dist/client/${name}.d.ts`)))
  const names = [...typings.join('\n').matchAll(/^ {4}(\w+)\(/gm)].map(([, name]) => name)
  return [...new Set(names)].filter((name) => name !== 'constructor').sort()
}

function notingCalls(client, called) {
  return new Proxy(client, {
    get(_, name) {
      if (typeof client[name] !== 'function') return client[name]
      return (...given) => (called.add(name), client[name](...given))
    }
  })
}

test.for(MIXED_PAIRS)('the $caller.name client works against the $server.name node', async ({ caller, server }) => {
  const { Client, EpistemeError, generateKey, publicKeyOf } = caller.library('episteme/client')
  const home = homeFor(charter, { tokens: [{ token: TOKEN }] })
  const { api } = await server.start(home)
  const called = new Set()
  const holding = (key) => notingCalls(new Client({ api, key, token: TOKEN, timeoutMs: 60_000 }), called)
  const [ada, ben, steward, operator, detector] = ['ada', 'ben', STEWARDS[0], OPERATORS[0], DETECTOR].map((name) =>
    holding(seedOf(name))
  )
  const statusOf = async ({ id }) => (await ada.record(id)).status
  const valueOf = async (options?) => (await ada.get('ABW', 'capital', options))?.value
  const refusalOf = (call) => call.then(undefined, (error) => error instanceof EpistemeError && error.code)

  const watching = new AbortController()
  onTestFinished(() => watching.abort())
  const events = []
  const watched = (async () => {
    for await (const event of ada.watch({ after: '0', signal: watching.signal })) events.push(event)
  })()

  const epoch = await ada.epoch('census', { protection: { level: 'author_only' } })
  const first = await ada.assert('ABW', 'capital', 'Oranjestad', { source: 'atlas', confidence: 0.9 })
  await ada.assert('ABW', 'population', 54211, { epoch: epoch.id })
  expect(first.outcome).toBe('admitted')
  const endorsement = await ben.endorse(first.id)
  expect((await ada.get('ABW', 'capital')).claims).toMatchObject([
    { source: 'atlas', confidence: 0.9, signers: [ada.publicKey, ben.publicKey] }
  ])
  await ben.withdraw(endorsement.id)
  expect((await ada.record(first.id)).signatures).toHaveLength(1)
  await ada.supersede(epoch.id, { reason: 'recounted' })
  expect(await ada.get('ABW', 'population')).toBeUndefined()

  const edit = await ben.supersede(first.id, { value: { ref: 'Noord' }, reason: 'moved', type: 'temporal' })
  const { time } = (await ada.record(first.id)).record
  expect([await valueOf(), await valueOf({ as_of: time })]).toEqual([{ ref: 'Noord' }, 'Oranjestad'])
  const restored = { id: (await ada.revert(edit.id, 'it did not')).replacement }
  expect((await ada.history('ABW', 'capital')).filter(({ kind }) => kind === 'assert')).toMatchObject([
    { id: first.id, status: 'superseded' },
    { id: edit.replacement, status: 'superseded' },
    { id: restored.id, status: 'live', record: { object: 'Oranjestad' } }
  ])

  const rival = await ben.assert('ABW', 'capital', 'Savaneta')
  await operator.trust(ada.publicKey, 0.8, 'careful')
  expect([await valueOf(), await valueOf({ lens: 'recency' })]).toEqual(['Oranjestad', 'Savaneta'])
  expect((await ada.conflicts({ subject: 'ABW' })).contested).toMatchObject([{ winner: restored.id, claim_count: 2 }])

  const lock = await steward.protect(restored.id, LOCKED, 'dispute')
  expect(await refusalOf(ben.supersede(restored.id, { reason: 'wrong' }))).toBe('not_allowed')
  expect(await ada.explain(restored.id, ben.publicKey)).toMatchObject({ may_supersede: { allowed: false } })
  const raced = await ben.sign({ kind: 'supersede', target: restored.id, type: 'invalidate', reason: 'wrong' })
  const waiting = await ben.sign({ kind: 'endorse', target: 'f'.repeat(64), time: 5 })
  const forged = { ...(await ben.sign({ kind: 'epoch', name: 'forged' })), signature: raced.signature }
  expect(await ada.publish([raced, raced, waiting, forged])).toMatchObject([
    { id: raced.id, outcome: 'admitted' },
    { outcome: 'duplicate' },
    { outcome: 'pending' },
    { outcome: 'rejected', code: 'bad_signature' }
  ])
  expect(await statusOf(raced)).toBe('overruled')
  await steward.spare(lock.id, [raced.id])
  expect([await statusOf(raced), await valueOf()]).toEqual(['upheld', 'Savaneta'])

  const hiding = await operator.quarantine({
    target: rival.id,
    reason: { type: 'legal_takedown', order_id: '117', jurisdiction: 'NL' }
  })
  expect([await valueOf(), await valueOf({ include_quarantined: true })]).toEqual([undefined, 'Savaneta'])
  await operator.dismiss((await ben.appeal(hiding.id, 'it is public')).id, 'the order stands')
  await operator.lift(hiding.id, 'withdrawn')
  expect(await valueOf()).toBe('Savaneta')
  await detector.quarantine({
    key: ben.publicKey,
    since: (await ada.record(rival.id)).record.time,
    by_date: true,
    reason: { type: 'flood', per_minute: 600 },
    authority: { type: 'automated', system_name: DETECTOR }
  })
  expect([await ada.record(edit.id), await ada.record(rival.id)]).toMatchObject([
    { quarantined: false },
    { quarantined: true }
  ])
  const acts = ['quarantine', 'lift', 'dismiss', 'appeal', 'quarantine', 'spare', 'protect', 'trust']
  expect((await ada.audit()).entries.map(({ kind }) => kind)).toEqual(acts)

  // More claims than `reassert` asks for at once, so that it pages.
  const drafts = Array.from({ length: 520 }, (_, at) => ({ subject: `row/${at % 510}`, predicate: 'p', object: at }))
  await ada.publish(await Promise.all(drafts.map((draft) => ada.sign({ kind: 'assert', ...draft }))))
  const key = generateKey()
  const heir = holding(key)
  expect(await heir.reassert(ada.publicKey)).toEqual({ asserted: 521, unchanged: 0 })
  expect(await heir.reassert(ada.publicKey)).toEqual({ asserted: 0, unchanged: 521 })
  const query = { subject_prefix: 'row/', author: publicKeyOf(key), limit: 500 }
  const page = await ada.query(query)
  expect([...page.facts, ...(await ada.query({ ...query, cursor: page.next })).facts]).toHaveLength(510)

  expect(await refusalOf(ada.record('e'.repeat(64)))).toBe('not_found')
  expect(await refusalOf(new Client({ api, token: `not-${TOKEN}` }).status())).toBe('bad_token')
  expect(await ada.governance()).toMatchObject({ name: charter.name, fingerprint: charter.fingerprint })
  expect(await ada.sync()).toBe(true)
  const { records, pending } = await ada.status()
  expect(pending).toBe(1)
  await eventually(() => events.filter(({ type }) => type === 'record').length).toBe(records)
  expect(events).toContainEqual(expect.objectContaining({ type: 'standing', id: first.id, status: 'superseded' }))
  watching.abort()
  await watched
  expect([...called].sort()).toEqual(releasedMethods())
})

test('a released watcher goes on through the upgrade of its node, and misses and repeats nothing', async () => {
  const { Client } = released.library('episteme/client')
  const home = homeFor(charter)
  const node = await released.start(home)
  const ada = new Client({ api: node.api, key: seedOf('ada') })
  const watching = new AbortController()
  onTestFinished(() => watching.abort())
  const events = ada.watch({ after: '0', signal: watching.signal })

  for (const value of [1, 2]) {
    const { id } = await ada.assert('s', 'p', value)
    expect((await events.next()).value.id).toBe(id)
  }
  await node.stop()
  editConfig(home, (config) => (config.node.api = new URL(node.api).host))
  await current.start(home)
  const { id } = await ada.assert('s', 'p', 3)
  expect((await events.next()).value.id).toBe(id)
})

test('the package still exports what it did, and `startNode` runs on a released folder', async () => {
  for (const entry of ['episteme', 'episteme/client'])
    expect(Object.keys(current.library(entry))).toEqual(expect.arrayContaining(Object.keys(released.library(entry))))

  const config = join(homeFor(charter), 'episteme.toml')
  const peerIds = new Set()
  for (const [at, build] of [released, current].entries()) {
    const { Client, startNode } = build.library('episteme')
    const node = await startNode(config)
    try {
      const ada = new Client({ api: node.api, key: seedOf('ada') })
      await ada.assert('s', 'p', at)
      expect((await ada.get('s', 'p')).claim_count).toBe(at + 1)
      expect(node.addresses).toEqual([expect.stringContaining(node.peerId)])
      peerIds.add(node.peerId)
    } finally {
      await node.stop()
    }
  }
  expect(peerIds.size).toBe(1)
})
