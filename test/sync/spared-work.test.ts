/** Work that anti-entropy has no need to do, on either side. */
import { expect, onTestFinished, test, vi } from 'vitest'
import { SearchIndexer } from '../../src/ingest/search-indexer.js'
import { inlineVerifier } from '../../src/ingest/verifier.js'
import { silentLogger, systemClock } from '../../src/runtime.js'
import { searchedUpTo } from '../../src/store/indexes/search/blocks.js'
import { AntiEntropy } from '../../src/sync/anti-entropy.js'
import { decodeRequest } from '../../src/sync/messages.js'
import { replyTo } from '../../src/sync/responder.js'
import { erasureOf } from '../erasure/support.js'
import { testCharter } from '../support/keys.js'
import { claimedHoldings, claims, forged, NEVER_MS } from '../support/network-parts.js'
import { deliver, openReplica, wrapIndex } from '../support/replica.js'

const COMMONS = testCharter('commons')
const wiresOf = ({ store }, records) => records.map(({ id }) => store.wireOf(id))

test('a round fetches none of what has come by gossip and awaits its check, but for a forged copy', async () => {
  let release
  const listed = new Promise((resolve) => (release = resolve))
  const verifier = { verify: (records) => listed.then(systemClock.breathe).then(() => inlineVerifier.verify(records)) }
  const { ingest, holdings, store } = await openReplica(COMMONS, { verifier })
  const records = claims(10)
  void deliver({ ingest }, records.with(4, forged(records[4])), { via: 'gossip', peer: 'other' })
  const parts = { intake: ingest, holdings, clock: systemClock, random: Math.random, log: silentLogger }
  const sync = new AntiEntropy({ ...parts, intervalMs: NEVER_MS })
  onTestFinished(() => sync.stop())
  const fetched = []
  async function exchange(bytes) {
    const request = decodeRequest(bytes)
    if (request.type === 'fetch') fetched.push(...request.ids)
    release()
    return replyTo(request, claimedHoldings(records), Date.now())
  }
  sync.addPeer({ peer: 'peer', open: async () => ({ exchange, close: () => undefined }) })
  expect(await sync.syncNow()).toBe(true)
  expect([fetched, store.size]).toEqual([[records[4].id], 10])
})

test("records that are asked for in the journal's order cost no look-up, and any order is answered rightly", async () => {
  let lookUps = 0
  const counting = (index) => ({ ...index, get: (key) => ((lookUps += +key.startsWith('i')), index.get(key)) })
  const replica = await openReplica(COMMONS, { prepare: (volume) => wrapIndex(volume, counting) })
  const [absent, ...records] = claims(301)
  await deliver(replica, records)
  lookUps = 0
  expect(wiresOf(replica, records)).toEqual(records.map(({ wire }) => wire))
  expect(lookUps).toBeLessThan(3)
  const mixed = [299, 0, 1, 2, -1, 3, 3, 5, 6, 7, 2].map((at) => records[at] ?? absent)
  expect(wiresOf(replica, mixed)).toEqual(mixed.map((record) => (record === absent ? undefined : record.wire)))
})

test('an erased record is not served from the journal while it waits for the purge', async () => {
  const replica = await openReplica(testCharter('commons', { edition: 2, erasure: 'one_operator' }))
  await replica.purger.stop()
  const records = claims(6)
  await deliver(replica, records)
  await deliver(replica, erasureOf(records[3]))
  expect(wiresOf(replica, records)).toEqual(records.map(({ wire }) => wire).with(3, undefined))
})

test('the search index waits while a peer is fetching, although the node seems idle', async () => {
  const replica = await openReplica(COMMONS)
  const records = claims(3)
  await deliver(replica, records)
  const idle = vi.spyOn(performance, 'eventLoopUtilization').mockReturnValue({ utilization: 0 })
  onTestFinished(() => idle.mockRestore())
  let [now, timer] = [0, undefined]
  const after = (delayMs, task) => ((timer = { delayMs, task }), () => undefined)
  const indexer = new SearchIndexer({ ...replica, clock: { ...systemClock, now: () => now, after }, log: silentLogger })
  onTestFinished(() => indexer.stop())
  async function turn() {
    const due = timer
    now += due.delayMs
    due.task()
    await expect.poll(() => timer !== due, { interval: 5 }).toBe(true)
    return searchedUpTo(replica.store.ledger().rows)
  }
  wiresOf(replica, records)
  expect([await turn(), await turn()]).toEqual([0, 0])
  expect([await turn(), await turn(), await turn()]).toEqual([0, 0, replica.store.lastSeq])
})
