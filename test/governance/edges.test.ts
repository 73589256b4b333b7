/** Writes and reads at the edge of a rule. */
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { stringify } from 'smol-toml'
import { describe, expect, test } from 'vitest'
import { filesHolding } from '../../scripts/faults/traces.js'
import { startNode } from '../../src/index.js'
import { LIMITS } from '../../src/limits.js'
import { toJson } from '../../src/record/json.js'
import { migrate } from '../../src/maintenance/migrate.js'
import { planRuling } from '../../src/query/plans.js'
import { tempFolder } from '../support/folders.js'
import { keyOf, sign, signerOf, testCharter } from '../support/keys.js'
import { claims, leapingClock } from '../support/network-parts.js'
import { ANY_PORTS, clusterOf, equip, startTestNode, statusOn } from '../support/node.js'
import { deliver, openReplica, standingOf } from '../support/replica.js'

const LOCKED = { level: 'fully_protected' }
const commons = testCharter('commons')

describe('/v1/atomic', () => {
  async function atomic(node, records) {
    const body = Buffer.concat(records.map(({ wire }) => wire))
    const { json } = await node.http('POST', '/v1/atomic', body, { 'content-type': 'application/cbor-seq' })
    return json.error?.code ?? json.results.map(({ outcome }) => outcome)
  }
  const holdings = async ({ reader }) => {
    const { records, pending, digest } = await reader.status()
    return { records, pending, digest, facts: await reader.query(), ranks: (await reader.audit()).entries }
  }

  test('takes nothing if a ruling or quarantine of the same write would undo a part, in any order', async () => {
    const node = await startTestNode('commons')
    const [old, fresh, other] = claims(3)
    const waitingLock = sign('steward', 'protect', { target: other.id, protection: LOCKED })
    await node.send([old, waitingLock])
    const before = await holdings(node)
    const edit = sign('bob', 'supersede', { target: old.id, replacement: fresh.id })
    for (const [code, records] of [
      ['overruled', [fresh, edit, sign('steward', 'protect', { target: old.id, protection: LOCKED })]],
      ['overruled', [other, sign('bob', 'supersede', { target: other.id })]],
      ['quarantined', [fresh, edit, sign('operator', 'quarantine', { key: keyOf('bob') })]],
      ['not_allowed', [fresh, sign('bob', 'protect', { target: fresh.id, protection: LOCKED })]]
    ]) {
      expect([await atomic(node, records), await atomic(node, records.toReversed())]).toEqual([code, code])
      expect(await holdings(node)).toEqual(before)
    }
    expect(await atomic(node, [edit, fresh, other])).toEqual(['admitted', 'admitted', 'admitted'])
    expect([await statusOn(node, old), await statusOn(node, waitingLock)]).toEqual(['superseded', 'admitted'])
    expect((await node.reader.verify()).damage).toEqual([])
  })

  test('announces and journals nothing that it took back', async () => {
    const replica = await openReplica(commons)
    const heard = []
    replica.ingest.onAdmitted((admissions) => heard.push(...admissions))
    const [claim] = claims(1)
    const forbidden = sign('bob', 'protect', { target: claim.id, protection: LOCKED })
    const [receipt] = await replica.ingest.submitWhole([claim, forbidden], { via: 'client' })
    expect([receipt.outcome, heard, replica.store.lastSeq]).toEqual(['rejected', [], 0])
    expect(filesHolding(replica.folder, [claim.wire])).toEqual([])
  })

  test('is safe to repeat after a part has been hidden', async () => {
    const node = await startTestNode('commons')
    const records = claims(2)
    await atomic(node, records)
    await node.send([sign('operator', 'quarantine', { target: records[0].id })])
    expect(await atomic(node, records)).toEqual(['duplicate', 'duplicate'])
  })

  test('checks the condition of a write that is only partly there', async () => {
    const node = await startTestNode('commons')
    const [there, fresh] = claims(2)
    await node.send([there])
    const condition = { subject: there.body.subject, predicate: 'p', winner: null }
    const { json } = await node.http('POST', '/v1/atomic', { records: [there, fresh].map(toJson), expect: [condition] })
    expect(json.error?.code).toBe('stale')
  })

  test('checks a condition only once the writes that queued before it are stored', async () => {
    const verifier = { verify: async ({ length }) => new Uint8Array(length).fill(1) }
    const { ingest, store } = await openReplica(commons, { verifier })
    const sizes = []
    const check = async () => void sizes.push(store.size)
    await Promise.all(
      claims(4).map((claim, n) => ingest.submitWhole([claim], { via: 'client' }, n < 2 ? undefined : check))
    )
    expect(sizes).toEqual([2, 3])
  })

  test('with the pending buffer full, takes nothing of a write that must wait, and all of one that need not', async () => {
    const node = await startTestNode('commons')
    const orphan = () => sign('alice', 'supersede', { target: keyOf('nothing'), reason: 'x'.repeat(60_000) })
    for (let part = 0; part < 2; part++)
      await node.send(Array.from({ length: LIMITS.pendingBytesPerSource / 119_000 }, orphan))
    const before = await holdings(node)
    const [claim] = claims(1)
    expect([await atomic(node, [claim, orphan()]), await holdings(node)]).toEqual(['pending_full', before])
    const retraction = sign('alice', 'supersede', { target: claim.id, reason: 'x'.repeat(60_000) })
    expect(await atomic(node, [retraction, claim])).toEqual(['admitted', 'admitted'])
  })
})

describe('the flood detector', () => {
  async function watched() {
    const clock = leapingClock()
    const flood = { automation: 'flood-detector', signer: signerOf('detector'), perMinute: 60, exempt: [] }
    const replica = await openReplica(commons, { clock, flood })
    const [claim] = claims(1, 'bob')
    const endorse = (count) => Array.from({ length: count }, () => sign('alice', 'endorse', { target: claim.id }))
    const issued = async () => (await replica.flood.idle(), replica.flood.issued)
    return { clock, replica, claim, endorse, issued }
  }

  test('charges records as they come, not when their wait ends or when they are sent again', async () => {
    const { clock, replica, claim, endorse, issued } = await watched()
    const first = endorse(60)
    for (const records of [first, first]) await deliver(replica, records)
    clock.leap(4000)
    await deliver(replica, [...endorse(2), claim])
    expect([replica.store.size, await issued()]).toEqual([63, 0])
  })

  test('is not got round by records that wait', async () => {
    const { replica, endorse, issued } = await watched()
    await deliver(replica, endorse(70))
    expect(await issued()).toBe(1)
  })
})

test.each([{ via: 'client' }, { via: 'sync', peer: 'a' }])(
  'a pending record that came by $via waits on while a client sends it again, and was received when it first came',
  async (source) => {
    const clock = leapingClock()
    let replica = await openReplica(commons, { clock, pendingTtlMs: 3_600_000 })
    const [claim] = claims(1, 'bob')
    const early = sign('alice', 'endorse', { target: claim.id })
    await deliver(replica, [early], source)
    const since = clock.now() + 1
    for (let turn = 0; turn < 4; turn++) {
      clock.leap(2_000_000)
      await deliver(replica, claims(1, 'carol'))
      expect(await standingOf(replica, early)).toBe('pending')
      await deliver(replica, [early])
      await replica.close()
      replica = await openReplica(commons, { clock, pendingTtlMs: 3_600_000, folder: replica.folder })
    }
    await deliver(replica, [claim])
    expect(
      (await replica.read((view) => planRuling(view, 'quarantine', { key: keyOf('alice'), since }))).spares
    ).toEqual([early.id])
  }
)

test("a steward's override stays in the audit trail through changes of charter, and no other edit joins it", async () => {
  const file = join(tempFolder(), 'episteme.toml')
  const configure = (cluster) => writeFileSync(file, stringify({ cluster, node: ANY_PORTS }))
  const [locked, open] = [
    sign('alice', 'assert', { object: 1, protection: LOCKED }),
    sign('alice', 'assert', { object: 2 })
  ]
  const override = sign('steward', 'supersede', { target: locked.id })
  configure(clusterOf('commons'))
  let node = equip(await startNode(file))
  await node.send([locked, open, override, sign('bob', 'supersede', { target: open.id })])
  for (const governance of [{ type: 'commons', default_protection: 'fully_protected' }, 'enterprise', 'sovereign']) {
    await node.stop()
    configure({ ...clusterOf('commons'), governance })
    await migrate(file, { approve: async () => true })
    node = equip(await startNode(file))
    expect((await node.reader.audit({ type: 'override' })).entries).toMatchObject([
      { id: override.id, status: 'upheld' }
    ])
  }
})

test('neither explain nor a count under a prefix tells of what is hidden', async () => {
  const node = await startTestNode('commons')
  const protection = { level: 'semi_protected', min_trust_rank: 0.375 }
  const hidden = sign('alice', 'assert', { subject: 'secret', object: 1, protection })
  const edit = sign('steward', 'supersede', { target: hidden.id })
  const [shown, rival] = [1, 2].map((object) => sign('alice', 'assert', { subject: 'shown', object }))
  const alone = sign('alice', 'assert', { subject: 'secret', object: 2 })
  await node.send([
    hidden,
    edit,
    shown,
    rival,
    alone,
    ...[hidden, rival, alone].map(({ id }) => sign('operator', 'quarantine', { target: id }))
  ])
  for (const path of [`id=${hidden.id}&agent=${keyOf('bob')}`, `id=${edit.id}`]) {
    expect((await node.http('GET', `/v1/explain?${path}`)).text).not.toMatch(/semi_protected|0\.375/)
    expect((await node.http('GET', `/v1/explain?${path}&include_quarantined=true`)).text).toMatch(/0\.375/)
  }
  const hiddenUnder = async (filter) => (await node.reader.query(filter)).hidden.claims
  const filters = [{ subject_prefix: 'se' }, { subject_prefix: 'sx' }, { subject_prefix: 'sh' }, { subject: 'secret' }]
  expect(await Promise.all(filters.map(hiddenUnder))).toEqual([0, 0, 1, 1])
})
