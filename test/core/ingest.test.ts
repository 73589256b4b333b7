import { describe, expect, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { describeRecord } from '../../src/query/records.js'
import { keyOf, sign, testCharter } from '../support/keys.js'
import { claims, eventually, forged, leapingClock } from '../support/network-parts.js'
import { deliver, openReplica, query, standingOf, wrapWrites } from '../support/replica.js'

const sovereign = testCharter('sovereign')
const commons = testCharter('commons')
const peer = (name) => ({ via: 'sync', peer: name })
const outcomes = (receipts) => receipts.map(({ outcome, code }) => code ?? outcome)

/** Large records that wait for ever, so that few of them fill a share of the buffer. */
function orphans(bytes, author = 'alice') {
  const reason = 'x'.repeat(60_000)
  return Array.from({ length: Math.ceil(bytes / reason.length) }, () =>
    sign(author, 'supersede', { target: keyOf('nothing'), reason })
  )
}

test('a record is acknowledged only after one flushed write, which concurrent writers share', async () => {
  let flushes = 0
  const prepare = (volume) => wrapWrites(volume, (write) => write().then(() => void flushes++))
  const replica = await openReplica(sovereign, { prepare })
  await deliver(replica, claims(1))
  expect(flushes).toBe(1)
  await Promise.all(claims(200).map((claim) => deliver(replica, [claim])))
  expect(flushes).toBeLessThan(10)
  expect(replica.store.size).toBe(201)
})

test('the queue holds back what does not fit, and loses none of it', async () => {
  let flush = Promise.resolve()
  const replica = await openReplica(sovereign, {
    prepare: (volume) => wrapWrites(volume, (write) => flush.then(write))
  })
  let resume
  flush = new Promise((resolve) => (resume = resolve))
  const records = claims(700, 'alice', { source: 'x'.repeat(60_000) })
  const delivered = deliver(replica, records)
  await eventually(() => replica.ingest.saturated).toBe(true)
  expect(replica.ingest.queued * 60_000).toBeLessThanOrEqual(LIMITS.queuedBytes)
  resume()
  expect(new Set(outcomes(await delivered))).toEqual(new Set(['admitted']))
})

test('a copy with a bad signature leaves no trace under the id, before or after the real one', async () => {
  const replica = await openReplica(sovereign)
  const [claim] = claims(1)
  expect(outcomes(await deliver(replica, [forged(claim)]))).toEqual(['bad_signature'])
  await expect(standingOf(replica, claim)).rejects.toMatchObject({ code: 'not_found' })
  expect(outcomes(await deliver(replica, [claim, forged(claim), claim]))).toEqual([
    'admitted',
    'bad_signature',
    'duplicate'
  ])
  expect(await standingOf(replica, claim)).toBe('live')
})

test('a record for another cluster, or from too far ahead, is not taken; the latter is once its time has come', async () => {
  const clock = leapingClock()
  const replica = await openReplica(sovereign, { clock })
  const early = sign('alice', 'assert', { object: 1, time: Date.now() + 11 * 60_000 })
  const foreign = sign('alice', 'assert', { object: 1, cluster: 'other' })
  expect(outcomes(await deliver(replica, [early, foreign]))).toEqual(['too_early', 'wrong_cluster'])
  clock.leap(2 * 60_000)
  expect(outcomes(await deliver(replica, [early]))).toEqual(['admitted'])
})

describe('pending records', () => {
  test('end as if they had come after their target, across a restart', async () => {
    const [old, revised] = claims(2)
    const fix = sign('alice', 'supersede', { target: old.id, replacement: revised.id })
    const attack = sign('bob', 'supersede', { target: revised.id })
    const inOrder = await openReplica(sovereign)
    await deliver(inOrder, [old, revised, fix, attack])

    const before = await openReplica(sovereign)
    expect(outcomes(await deliver(before, [attack, fix, old]))).toEqual(['pending', 'pending', 'admitted'])
    await before.close()
    const after = await openReplica(sovereign, { folder: before.folder })
    expect(after.ingest.pending).toBe(2)
    await deliver(after, [revised])

    expect(await Promise.all([old, fix, attack].map((record) => standingOf(after, record)))).toEqual([
      'superseded',
      'upheld',
      'rejected'
    ])
    expect([after.ingest.pending, after.store.digest]).toEqual([0, inOrder.store.digest])
    expect(await query(after)).toEqual(await query(inOrder))
  })

  test('from a client expire into the rejection log after seven days', async () => {
    const clock = leapingClock()
    const replica = await openReplica(sovereign, { clock })
    const [orphan] = orphans(1)
    await deliver(replica, [orphan])
    clock.leap(6.9 * 86_400_000)
    await deliver(replica, claims(1))
    expect(await standingOf(replica, orphan)).toBe('pending')
    clock.leap(0.2 * 86_400_000)
    await eventually(() => replica.read((view) => describeRecord(view, orphan.id))).toMatchObject({
      rejection: { code: 'expired' }
    })
  })

  test("a full buffer refuses a client's new records, and evicts only what peers sent", async () => {
    const replica = await openReplica(sovereign)
    const fromClient = orphans(LIMITS.pendingBytesPerSource)
    const receipts = outcomes(await deliver(replica, fromClient))
    expect([receipts[0], receipts.at(-1)]).toEqual(['pending', 'pending_full'])

    const floods = ['one', 'two'].map((name) => [name, orphans(LIMITS.pendingBytesPerSource + 200_000, name)])
    for (const [name, flood] of floods) {
      await deliver(replica, flood, peer(name))
      expect([flood[0], flood.at(-1)].map(({ id }) => replica.ingest.isPending(id))).toEqual([false, true])
    }
    expect(replica.ingest.pending * 60_000).toBeLessThanOrEqual(LIMITS.pendingBytes)
    expect(fromClient.map(({ id }) => (replica.ingest.isPending(id) ? 'pending' : 'pending_full'))).toEqual(receipts)
  })
})

test('the rejection log keeps only the latest', async () => {
  const replica = await openReplica(sovereign)
  const [first, last] = claims(2, 'alice', { cluster: 'other' })
  await deliver(replica, [first, ...Array(LIMITS.loggedRejections).fill({ wire: Buffer.of(0) }), last])
  await expect(standingOf(replica, first)).rejects.toMatchObject({ code: 'not_found' })
  expect(await standingOf(replica, last)).toBe('rejected')
  expect(await replica.read((view) => view.rejections(2 * LIMITS.loggedRejections))).toHaveLength(
    LIMITS.loggedRejections
  )
})

test('a ruling judges again only the records that it bears on', async () => {
  const replica = await openReplica(commons)
  const targets = claims(50)
  const edits = targets.map(({ id }, n) => sign(n < 3 ? 'bob' : 'carol', 'supersede', { target: id }))
  await deliver(replica, [...targets, ...edits])
  const rejudgedBy = async (ruling) => {
    const before = replica.ingest.rejudged
    await deliver(replica, [ruling])
    return replica.ingest.rejudged - before
  }
  const lock = sign('steward', 'protect', { target: targets[9].id, protection: { level: 'fully_protected' } })
  expect(await rejudgedBy(lock)).toBe(1)
  expect(await rejudgedBy(sign('steward', 'spare', { ruling: lock.id, records: [edits[9].id] }))).toBe(1)
  expect(await rejudgedBy(sign('steward', 'trust', { agent: keyOf('bob'), rank: 0.1 }))).toBe(3)
  expect(await rejudgedBy(sign('operator', 'quarantine', { key: keyOf('bob') }))).toBe(3)
})
