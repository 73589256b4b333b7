import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { tempFolder } from '../support/folders.js'
import { keyOf, seedOf, sign, signerOf, testCharter } from '../support/keys.js'
import { claims, eventually, leapingClock } from '../support/network-parts.js'
import { converged, startCluster, startTestNode } from '../support/node.js'
import { deliver, openReplica, standingOf } from '../support/replica.js'

const facts = (count, by, fields = {}) =>
  Array.from({ length: count }, (_, n) => sign(by, 'assert', { subject: `${by} ${n}`, object: n, ...fields }))

test('an appeal and its outcome replicate, and show in the audit', async () => {
  const nodes = await startCluster(2, 'sovereign')
  const [here, there] = nodes
  const claim = await here.as('alice').assert('s', 'p', 1)
  const { id } = await here
    .as('operator')
    .quarantine({ target: claim.id, reason: { type: 'copyright_claim', claimant: 'a publisher' } })
  await expect(here.as('bob').appeal(id, 'not mine')).rejects.toMatchObject({ code: 'not_allowed' })
  const [first, second] = [await here.as('alice').appeal(id, 'fair use'), await here.as('alice').appeal(id, 'licensed')]
  await converged(nodes)
  await there.as('operator').dismiss(first.id, 'it is not')
  expect((await there.get('/v1/appeals')).appeals).toMatchObject([{ id: second.id, state: 'open' }])
  await there.as('operator').lift(id, 'licence shown')
  await converged(nodes)
  expect((await here.get('/v1/appeals')).appeals).toEqual([])
  expect((await here.reader.audit()).entries.map(({ kind }) => kind)).toEqual([
    'lift',
    'dismiss',
    'appeal',
    'appeal',
    'quarantine'
  ])
  expect((await here.reader.get('s', 'p')).value).toBe(1)
})

describe('floods', () => {
  test('one sent to one node is hidden on all, a calm key is untouched, and a node catching up quarantines nobody', async () => {
    const keyFile = join(tempFolder(), 'flood.key')
    writeFileSync(keyFile, seedOf('detector').toString('hex'))
    const detecting = { flood: { key_file: keyFile, per_minute: 50, exempt: [keyOf('loader')] } }
    const nodes = await startCluster(3, 'enterprise', detecting)
    await nodes[0].send([...facts(200, 'spammer'), ...facts(10, 'calm'), ...facts(500, 'loader')])
    const visible = async ({ reader }) => (await reader.query({ limit: 1000 })).facts.length
    await eventually(() => Promise.all(nodes.map(visible))).toEqual([510, 510, 510])

    const late = await startTestNode('enterprise', {
      flood: { key_file: keyFile, per_minute: 5 },
      peers: nodes[0].addresses
    })
    await converged([...nodes, late])
    const { entries } = await late.reader.audit({ type: 'quarantine' })
    expect(new Set(entries.map(({ record }) => `${record.key} ${record.reason.per_minute}`))).toEqual(
      new Set([`${keyOf('spammer')} 50`])
    )
    expect(await visible(late)).toBe(510)
  })

  async function detectingReplica(settings = {}) {
    const clock = leapingClock()
    const flood = { automation: 'flood-detector', signer: signerOf('detector'), perMinute: 20, exempt: [], ...settings }
    const replica = await openReplica(testCharter('sovereign'), { clock, flood })
    const quarantines = async () => (
      await replica.flood.idle(),
      replica.read((view) => view.auditTrail('quarantine', 10))
    )
    return { replica, clock, quarantines }
  }

  test('the records before the burst are spared, and after a lift the old burst counts for nothing', async () => {
    const { replica, clock, quarantines } = await detectingReplica()
    const [before, burst] = [claims(20), claims(21)]
    await deliver(replica, before)
    clock.leap(60_000)
    await deliver(replica, burst.slice(0, 20))
    expect(await quarantines()).toEqual([])
    await deliver(replica, burst.slice(20))
    const [quarantine] = await quarantines()
    expect([await standingOf(replica, before[19]), await standingOf(replica, burst[0])]).toEqual([
      'live',
      'live quarantined'
    ])

    await deliver(replica, claims(39))
    await quarantines()
    await deliver(replica, claims(19))
    await deliver(replica, [sign('operator', 'lift', { quarantine: quarantine.id })])
    await deliver(replica, [...burst, ...claims(15)], { via: 'gossip', peer: 'other' })
    expect(await quarantines()).toHaveLength(1)
    expect(await standingOf(replica, burst[0])).toBe('live')
  })

  test('a high rank passes, and so does what comes by catching up or from a backup', async () => {
    const { replica, quarantines } = await detectingReplica({ exemptRank: 0.9 })
    await deliver(replica, [sign('operator', 'trust', { agent: keyOf('alice'), rank: 0.9 }), ...claims(50)])
    await deliver(replica, claims(50, 'bob'), { via: 'sync', peer: 'other' })
    await deliver(replica, claims(50, 'bob'), { via: 'restore' })
    expect(await quarantines()).toEqual([])
    await deliver(replica, claims(50, 'bob'), { via: 'gossip', peer: 'other' })
    expect(await quarantines()).toMatchObject([{ record: { body: { key: keyOf('bob') } } }])
  })
})
