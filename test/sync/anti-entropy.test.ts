import fc from 'fast-check'
import { describe, expect, it, onTestFinished } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { silentLogger } from '../../src/runtime.js'
import { AntiEntropy } from '../../src/sync/anti-entropy.js'
import * as messages from '../../src/sync/messages.js'
import { END, RangeWriter } from '../../src/sync/negentropy-format.js'
import { replyTo } from '../../src/sync/responder.js'
import { sign, testCharter } from '../support/keys.js'
import {
  claimedHoldings,
  claims,
  eventually,
  forged,
  leapingClock,
  NEVER_MS,
  sizeOf
} from '../support/network-parts.js'
import { deliver, openReplica, wrapWrites } from '../support/replica.js'

const { decodeRequest, encodePage, encodeReply, encodeRequest } = messages
const HOUR_MS = 3_600_000
const silence = () => new Promise(() => undefined)

async function openNode({ records = [], intervalMs = NEVER_MS, prepare = undefined } = {}) {
  const clock = leapingClock()
  const replica = await openReplica(testCharter('sovereign'), { clock, prepare })
  await deliver(replica, records)
  const parts = { intake: replica.ingest, holdings: replica.store, clock, random: () => 0.5, log: silentLogger }
  const sync = new AntiEntropy({ ...parts, intervalMs })
  onTestFinished(() => sync.stop())
  return { replica, store: replica.store, clock, sync }
}

/** Adds a peer that answers with `reply(request, bytes)`, and returns a tally of what it was asked. */
function addPeer(node, peer, reply) {
  const asked = { ids: [], reconcile: 0, fetch: 0, nudge: 0, open: 0 }
  const exchange = async (bytes) => {
    const request = decodeRequest(bytes)
    asked[request.type]++
    asked.ids.push(...(request.ids ?? []))
    await Promise.resolve()
    return reply(request, bytes)
  }
  node.sync.addPeer({ peer, open: async () => (asked.open++, { exchange, close: () => asked.open-- }) })
  return asked
}

function serving(records, time = Date.now) {
  const holdings = claimedHoldings(records)
  return (request) => replyTo(request, holdings, time())
}

const link = (from, name, to, knownAs) => addPeer(from, name, (_, bytes) => to.sync.respond(knownAs, bytes))
const replyWith = (body) => encodeReply({ records: 1, time: Date.now(), body })
const stateOf = (node, peer) => eventually(() => node.sync.progress(peer).state)

describe('with honest peers', () => {
  it('takes a backlog from three peers, each id from one, with no false gap from order', async () => {
    const targets = claims(2500)
    const corrections = targets.slice(-5).map(({ id }) => sign('alice', 'supersede', { target: id, time: 1 }))
    const node = await openNode()
    const reply = serving([...corrections, ...targets])
    const asked = ['a', 'b', 'c'].map((peer) => addPeer(node, peer, reply))
    expect(await node.sync.syncNow()).toBe(true)
    expect(sizeOf(node)).toBe(2505)
    expect(asked.flatMap(({ ids }) => ids)).toHaveLength(2505)
    expect(asked.map(({ open }) => open)).toEqual([0, 0, 0])
  })

  it('pages records that are too large to come at once', async () => {
    const node = await openNode()
    const asked = addPeer(node, 'a', serving(claims(50, 'alice', { source: 'x'.repeat(60_000) })))
    await stateOf(node, 'a').toBe('in_sync')
    expect([sizeOf(node), asked.fetch]).toEqual([50, 3])
    expect(node.sync.progress('a')).toMatchObject({ records: 50, fetched: 50, missing: 0, problem: null })
  })

  it('pulls on the timer', async () => {
    const [a, b] = [await openNode({ intervalMs: HOUR_MS }), await openNode()]
    link(a, 'b', b, 'a')
    await stateOf(a, 'b').toBe('in_sync')
    await deliver(b.replica, claims(3))
    a.clock.leap(HOUR_MS)
    await eventually(() => sizeOf(a)).toBe(3)
  })

  it('nudges a peer that lacks records, which passes the nudge on', async () => {
    const [a, b, c] = [await openNode(), await openNode(), await openNode()]
    link(a, 'b', b, 'a')
    link(b, 'a', a, 'b')
    link(b, 'c', c, 'b')
    link(c, 'b', b, 'c')
    await Promise.all([a, b, c].map(({ sync }) => sync.syncNow()))
    await deliver(a.replica, claims(3))
    await a.sync.syncNow()
    await eventually(() => sizeOf(c)).toBe(3)
  })

  it('answers a storm of nudges with one round now and one later', async () => {
    const node = await openNode()
    const asked = addPeer(node, 'a', serving([]))
    await stateOf(node, 'a').toBe('in_sync')
    for (let n = 0; n < 100; n++) node.sync.respond('a', encodeRequest({ type: 'nudge' }))
    await eventually(() => asked.reconcile).toBe(3)
    await eventually(() => Math.min(...node.clock.waits())).toBeGreaterThan(LIMITS.syncPromptGapMs)
    expect(asked.reconcile).toBe(3)
  })

  it('asks for a record from the future once, and again when its time has come', async () => {
    const node = await openNode()
    const early = sign('alice', 'assert', { object: 1, time: Date.now() + HOUR_MS })
    const asked = addPeer(
      node,
      'a',
      serving([early, ...claims(2)], () => Date.now() + HOUR_MS)
    )
    expect([await node.sync.syncNow(), await node.sync.syncNow(), asked.ids.length]).toEqual([false, false, 3])
    const progress = node.sync.progress('a')
    expect(progress).toMatchObject({ state: 'behind', missing: 1, problem: expect.stringContaining('ahead') })
    expect(Math.abs(progress.clock_skew_ms - HOUR_MS)).toBeLessThan(5000)
    node.clock.leap(HOUR_MS)
    expect([await node.sync.syncNow(), sizeOf(node)]).toEqual([true, 3])
  })

  it('does not ask for what is pending', async () => {
    const [target] = claims(1)
    const correction = sign('alice', 'supersede', { target: target.id })
    const node = await openNode({ records: [correction] })
    const asked = addPeer(node, 'a', serving([target, correction]))
    expect([await node.sync.syncNow(), asked.ids, sizeOf(node)]).toEqual([true, [target.id], 2])
  })

  it('backs off while the disk is full, and recovers', async () => {
    let full = true
    const prepare = (volume) =>
      wrapWrites(volume, (write) => (full ? Promise.reject(new Error('No space left on device')) : write()))
    const node = await openNode({ prepare, intervalMs: 10 })
    addPeer(node, 'a', serving(claims(5)))
    await stateOf(node, 'a').toBe('failing')
    for (let n = 0; n < 8; n++) expect(await node.sync.syncNow()).toBe(false)
    expect(node.sync.progress('a').missing).toBe(5)
    expect(node.clock.waits().some((ms) => Math.abs(ms - LIMITS.syncBackoffMs) < 1000)).toBe(true)
    full = false
    await eventually(() => (node.clock.leap(LIMITS.syncBackoffMs), sizeOf(node))).toBe(5)
  })
})

describe('with a dishonest peer', () => {
  const records = claims(40)
  const honest = serving(records)
  const onFetch = (reply) => (request) => (request.type === 'fetch' ? reply(request) : honest(request))

  it.each([
    ['stalls', onFetch(silence)],
    ['withholds', serving(records.map((record) => ({ ...record, wire: undefined })))],
    ['forges', serving(records.map(forged))],
    ['trickles nothing', onFetch(() => replyWith(encodePage({ covered: 1, wires: [] })))],
    ['covers nothing', onFetch(() => replyWith(encodePage({ covered: 0, wires: [] })))],
    ['cuts its page short', onFetch((request) => honest(request).subarray(0, -records[39].wire.length))]
  ])('gets the records from an honest one when the first %s', async (_, liar) => {
    const node = await openNode()
    const asked = addPeer(node, 'liar', liar)
    addPeer(node, 'honest', honest)
    await eventually(() => asked.fetch).toBeGreaterThan(0)
    node.clock.leap(LIMITS.syncReservationMs)
    await stateOf(node, 'honest').toBe('in_sync')
    expect([sizeOf(node), node.sync.progress('honest').fetched]).toEqual([40, 40])
  })

  it('does not wait in turn for each of a crowd of stallers', async () => {
    const node = await openNode()
    addPeer(node, 'first', onFetch(silence))
    const asked = addPeer(node, 'honest', honest)
    let stallers = 0
    // Each newcomer takes the ids over the moment that the last one's claim ends.
    while (asked.fetch === 0 && stallers < 20) {
      addPeer(node, `staller ${stallers++}`, onFetch(silence))
      await node.clock.breathe()
      node.clock.leap(LIMITS.syncReservationMs)
      await new Promise((resolve) => node.clock.after(0, resolve))
    }
    expect(stallers).toBeLessThanOrEqual(4)
  })

  it('gives up on a reconciliation that never ends', async () => {
    const node = await openNode()
    const writer = new RangeWriter()
    writer.fingerprint(END, Buffer.alloc(16))
    const asked = addPeer(node, 'liar', () => replyWith(writer.finish()))
    await stateOf(node, 'liar').toBe('failing')
    expect(asked).toMatchObject({ reconcile: LIMITS.syncFruitlessExchanges, open: 0 })
  })

  it('backs off from one that sends only forgeries, and takes no nudge from it meanwhile', async () => {
    const node = await openNode({ intervalMs: 10 })
    const asked = addPeer(node, 'liar', serving(records.map(forged)))
    for (let n = 0; n < 7; n++) await node.sync.syncNow()
    const rounds = asked.reconcile
    node.sync.respond('liar', encodeRequest({ type: 'nudge' }))
    await eventually(() => Math.min(...node.clock.waits())).toBeGreaterThan(LIMITS.syncBackoffMs / 2)
    expect(asked.reconcile).toBe(rounds)
    expect(node.sync.progress('liar')).toMatchObject({ state: 'behind', missing: 40 })
  })

  it('leaves no timer or channel behind when it stops in mid-round', async () => {
    const node = await openNode()
    await eventually(() => node.clock.waits().length).toBe(1)
    const asked = addPeer(node, 'liar', onFetch(silence))
    const synced = node.sync.syncNow()
    await eventually(() => asked.fetch).toBe(1)
    node.sync.stop()
    expect([await synced, asked.open, node.clock.waits().length]).toEqual([false, 0, 1])
  })
})

describe('fuzz', () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 })
  const damaged = (whole, changes) => {
    const bytes = Buffer.from(whole)
    for (const [at, byte] of changes) bytes[at % Math.min(bytes.length, at % 2 ? 30 : Infinity)] = byte
    return bytes
  }

  it('answers or refuses any request', async () => {
    const node = await openNode({ records: claims(100) })
    const starts = fc.constantFrom([], [1], [1, 0x61], [1, 0x61, 0, 0], [2], [3], [4, 0])
    const rest = fc.oneof(fc.uint8Array({ maxLength: 70 }), fc.uint8Array({ minLength: 32, maxLength: 32 }))
    const statuses = new Set()
    const property = fc.property(starts, rest, (start, bytes) => {
      const reply = node.sync.respond('a', Uint8Array.from([...start, ...bytes]))
      if (start.length === 0 && bytes.length === 1 && bytes[0] === 4) return
      statuses.add(reply[0])
      expect(reply.length === 1 || messages.decodeReply(reply).records === 100).toBe(true)
    })
    fc.assert(property, { seed: 5, numRuns: 2000 })
    expect(statuses).toEqual(new Set([0, 1]))
  })

  it('refuses a request for no ids, or for too many', async () => {
    const { sync } = await openNode({ records: claims(1) })
    for (const count of [0, LIMITS.syncPageIds + 1]) {
      const request = encodeRequest({ type: 'fetch', ids: Array(count).fill('00'.repeat(32)) })
      expect(sync.respond('a', request)).toEqual(messages.REFUSAL)
    }
  })

  it('blames the peer for any damaged reply, and admits nothing that was not signed', async () => {
    const node = await openNode()
    const signed = new Set()
    const property = fc.asyncProperty(damage, fc.constantFrom('reconcile', 'fetch'), async (changes, type) => {
      const records = claims(3)
      for (const { id } of records) signed.add(id)
      const honest = serving(records)
      addPeer(node, 'a', (request) => (request.type === type ? damaged(honest(request), changes) : honest(request)))
      await node.sync.syncNow()
      const { state, problem } = node.sync.progress('a')
      if (state === 'failing') expect(problem).toMatch(/^The peer /)
    })
    await fc.assert(property, { seed: 6, numRuns: 80 })
    const held = node.store.ordered.items(0, sizeOf(node)).map(({ id }) => id.toString('hex'))
    expect(held.length).toBeGreaterThan(0)
    expect(held.filter((id) => !signed.has(id))).toEqual([])
  })
})
