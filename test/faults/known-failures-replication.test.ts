/** Failures of similar systems in storing and replicating. docs/fault-tests.md says where each was reported. */
import { cpSync } from 'node:fs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { ingested } from '../../src/sim/real/readings.js'
import { DataFolder } from '../../src/store/disk/data-folder.js'
import { tempFolder } from '../support/folders.js'
import { sign, testCharter } from '../support/keys.js'
import { startPeer, statusOf } from '../support/network.js'
import { claimedHoldings, claims, eventually, leapingClock } from '../support/network-parts.js'
import { startTestNode } from '../support/node.js'
import { deliver, openReplica, query, wrapIndex, wrapWrites } from '../support/replica.js'
import { allHold, linkedPair } from './parts.js'

const HOUR_MS = 3_600_000

/** Lets `prepare` change the volume of the next node to start. */
function prepareNextVolume(prepare) {
  const { mount } = DataFolder.prototype
  const spy = vi.spyOn(DataFolder.prototype, 'mount').mockImplementationOnce(function () {
    return prepare(mount.call(this))
  })
  onTestFinished(() => spy.mockRestore())
}

test('35,000 entries took minutes to open: start-up does not read the records', async () => {
  const size = 5000
  const replica = await openReplica(testCharter('sovereign'))
  await deliver(
    replica,
    Array.from({ length: size }, (_, n) => sign('alice', 'assert', { subject: `s${n}`, object: n }))
  )
  const { digest } = replica.store
  await replica.close()

  const keysRead = []
  const counting = (rows) => ({
    get: (key) => (keysRead.push(key), rows.get(key)),
    async scan(range, limit) {
      const found = await rows.scan(range, limit)
      keysRead.push(...found.map(([key]) => key))
      return found
    }
  })
  const filesRead = []
  const prepare = (volume) => {
    const { files } = wrapIndex(volume, (database) => ({ ...database, ...counting(database) })).live
    const read = files.read.bind(files)
    files.read = (name, ...rest) => (filesRead.push(name), read(name, ...rest))
  }
  const { store } = await openReplica(testCharter('sovereign'), { folder: replica.folder, prepare })
  expect([store.size, store.digest, filesRead]).toEqual([size, digest, []])
  // A summary for each page of the time order.
  expect(keysRead.length).toBeLessThan(size / 50)
})

test('one key on two machines forked the log', async () => {
  const { near, far, link, nodes } = await linkedPair('sovereign')
  const shared = await near.as('alice').assert('s', 'p', 'first')
  await allHold(nodes, 1)
  link.cut()
  await near.as('alice').supersede(shared.id, { value: 'near', reason: 'edit' })
  await far.as('alice').supersede(shared.id, { value: 'far', reason: 'edit' })
  link.heal()
  await allHold(nodes, 5)
  for (const { reader } of nodes) {
    const { contested, claims } = await reader.get('s', 'p')
    expect([contested, claims.map(({ object }) => object).sort()]).toEqual([true, ['far', 'near']])
  }
})

test('a restored backup forked the log', async () => {
  const [data, backup] = [tempFolder(), tempFolder()]
  const peer = await startTestNode('sovereign', { discovery: false })
  async function writeOnce(predicate, settings) {
    const node = await startTestNode('sovereign', { discovery: false, ...settings })
    await node.as('alice').assert('s', predicate, true)
    return node
  }
  await (await writeOnce('before the backup', { data })).stop()
  cpSync(data, backup, { recursive: true })
  const original = await writeOnce('after the backup', { data, peers: peer.addresses })
  await allHold([original, peer], 2)
  await original.stop()

  await (await writeOnce('after the restore', { data: backup })).stop()
  const restored = await startTestNode('sovereign', { data: backup, peers: peer.addresses })
  expect(restored.peerId).toBe(original.peerId)
  await allHold([restored, peer], 3)
  expect((await restored.reader.query()).facts).toHaveLength(3)
})

test('tied updates were resent for ever', async () => {
  const tied = claims(40, 'alice', { time: 1_700_000_000_000 })
  const { near, far, link, nodes } = await linkedPair('sovereign')
  link.cut()
  await Promise.all([near.send(tied.slice(0, 20)), far.send(tied.slice(20))])
  link.heal()
  await allHold(nodes, tied.length)

  const roundThenCount = () =>
    Promise.all(nodes.map(async ({ reader }) => [await reader.sync(), await ingested(reader, 'sync')]))
  const settled = await roundThenCount()
  expect(settled.map(([caughtUp, fetched]) => caughtUp && fetched <= 20)).toEqual([true, true])
  expect(await roundThenCount()).toEqual(settled)
  const greatestId = tied
    .map(({ id }) => id)
    .sort()
    .at(-1)
  for (const { reader } of nodes) expect((await reader.get('s', 'p', { lens: 'recency' })).winner).toBe(greatestId)
})

test('a maximal timestamp could never be overwritten: it is taken from neither client nor peer', async () => {
  const eternal = sign('mallory', 'assert', { object: 'for ever', time: Number.MAX_SAFE_INTEGER })
  const peer = await startPeer({ gossip: false, holdings: claimedHoldings([eternal, ...claims(1)]) })
  const node = await startTestNode('sovereign', { peers: [peer.address] })
  expect(await node.write(eternal)).toMatchObject({ status: 400, json: { error: { code: 'too_early' } } })
  expect(await node.reader.sync()).toBe(false)
  expect(await node.reader.status()).toMatchObject({ records: 1, peers: [{ state: 'behind', missing: 1 }] })
  await node.as('alice').assert('s', 'p', 'now')
  expect((await node.reader.get('s', 'p', { lens: 'recency' })).value).toBe('now')
})

test('clocks an hour apart converge in the end, and status shows the skew', async () => {
  const [slowClock, fastClock] = [leapingClock(), leapingClock()]
  fastClock.leap(HOUR_MS)
  const writtenBy = (clock, object) => [sign('alice', 'assert', { object, time: clock.now() })]
  const options = { syncIntervalMs: HOUR_MS / 2 }
  const fast = await startPeer({ ...options, clock: fastClock, records: writtenBy(fastClock, 'fast') })
  const slow = await startPeer({
    ...options,
    clock: slowClock,
    records: writtenBy(slowClock, 'slow'),
    peers: [fast.address]
  })
  expect([await slow.network.sync(), await fast.network.sync()]).toEqual([false, true])
  expect([slow.store.size, fast.store.size]).toEqual([1, 2])
  expect(statusOf(slow, fast)).toMatchObject({ state: 'behind', problem: expect.stringContaining('ahead') })
  expect(statusOf(slow, fast).clock_skew_ms / HOUR_MS).toBeCloseTo(1)
  expect(statusOf(fast, slow).clock_skew_ms / HOUR_MS).toBeCloseTo(-1)

  for (const clock of [fastClock, slowClock]) clock.leap(HOUR_MS)
  await eventually(() => slow.store.digest).toBe(fast.store.digest)
  expect(await query(slow.replica)).toEqual(await query(fast.replica))
})

test('a full disk made a peer fetch the same blocks for ever', async () => {
  const disk = { full: false }
  const demandRoom = () => {
    if (disk.full) throw new Error('No space left on device')
  }
  prepareNextVolume((volume) =>
    Object.assign(
      wrapWrites(volume, async (write) => (demandRoom(), write())),
      { demandRoom }
    )
  )
  const node = await startTestNode('sovereign', { sync_interval: '1ms' })
  const [stored, refused] = claims(2)
  await node.write(stored)

  disk.full = true
  const failure = {
    status: 503,
    json: { error: { code: 'storage_failed', message: expect.stringContaining('No space') } }
  }
  expect(await node.write(refused)).toMatchObject(failure)
  expect(await node.http('GET', '/health')).toMatchObject(failure)
  expect((await node.http('GET', `/v1/records/${refused.id}`)).status).toBe(404)
  expect((await node.reader.get('s', 'p')).winner).toBe(stored.id)

  const offered = claims(5, 'bob')
  const holdings = claimedHoldings([stored, ...offered])
  const fetchedAtMs = []
  const wireOf = (id) => (id === offered[0].id && fetchedAtMs.push(performance.now()), holdings.wireOf(id))
  await startPeer({ gossip: false, holdings: { ...holdings, wireOf }, peers: node.addresses })
  await eventually(() => fetchedAtMs.length).toBeGreaterThan(1)
  // A lower bound, which a slow machine can't break. The timer alone would fetch again after 1 ms.
  expect(fetchedAtMs[1] - fetchedAtMs[0]).toBeGreaterThan(400)
  expect(await node.reader.status()).toMatchObject({ records: 1, peers: [{ state: 'failing', missing: 5 }] })

  disk.full = false
  await eventually(async () => (await node.reader.status()).records).toBe(6)
  expect([(await node.http('GET', '/health')).status, (await node.write(refused)).status]).toEqual([200, 201])
})
