import { describe, expect, it } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { Frames } from '../../src/network/frames.js'
import { decodeRequest, MOST_REQUEST_BYTES } from '../../src/sync/messages.js'
import { replyTo } from '../../src/sync/responder.js'
import { sign } from '../support/keys.js'
import { dialBare, inSync, startPeer, statesOf, statusOf, SYNC_PROTOCOL } from '../support/network.js'
import { claimedHoldings, claims, eventually, forged, leapingClock, sizeOf } from '../support/network-parts.js'
import { deliver } from '../support/replica.js'

const digestOf = ({ store }) => store.ordered.fingerprint(0, store.ordered.size).toString('hex')

describe('anti-entropy over TCP', () => {
  it('converges two idle, diverged nodes on connect, and then moves no record', async () => {
    const shared = claims(200)
    const a = await startPeer({ gossip: false, records: [...shared, ...claims(300)] })
    const b = await startPeer({ gossip: false, records: [...shared, ...claims(100, 'bob')], peers: [a.address] })
    await eventually(() => [sizeOf(a), sizeOf(b)]).toEqual([600, 600])
    expect([await a.network.sync(), await b.network.sync(), digestOf(a)]).toEqual([true, true, digestOf(b)])

    const before = b.network.traffic().syncBytes
    expect(await b.network.sync()).toBe(true)
    expect(b.network.traffic().syncBytes - before).toBeLessThan(200)
    expect(statusOf(b, a)).toMatchObject({ address: a.address, records: 600, fetched: 300, missing: 0, problem: null })
    expect(statusOf(a, b)).toMatchObject({ state: 'in_sync', fetched: 100 })
  })

  it('carries later writes along a chain with gossip off', async () => {
    const options = { gossip: false, syncIntervalMs: 50 }
    const a = await startPeer(options)
    const b = await startPeer({ ...options, peers: [a.address] })
    const c = await startPeer({ ...options, peers: [b.address] })
    await inSync(a, b, c)
    await Promise.all([deliver(a.replica, claims(5)), deliver(c.replica, claims(5, 'bob'))])
    await eventually(() => [a, b, c].map(sizeOf)).toEqual([10, 10, 10])
    expect(b.network.traffic().gossipBytes).toBe(0)
  })

  it('moves more than any stream buffer holds', async () => {
    const a = await startPeer({ records: claims(200, 'alice', { source: 'x'.repeat(60_000) }) })
    const b = await startPeer({ peers: [a.address] })
    expect([await b.network.sync(), sizeOf(b)]).toEqual([true, 200])
  })

  it("lands the rest around a withheld record, a forged one and another key's correction", async () => {
    const [withheld, spoiled, ...rest] = claims(60)
    const theft = sign('mallory', 'supersede', { target: rest[0].id })
    const holdings = claimedHoldings([{ ...withheld, wire: undefined }, forged(spoiled), theft, ...rest])
    const liar = await startPeer({ gossip: false, holdings })
    const node = await startPeer({ peers: [liar.address] })
    expect([await node.network.sync(), sizeOf(node), node.store.has(theft.id)]).toEqual([false, 58, false])
    expect(statusOf(node, liar)).toMatchObject({ state: 'behind', records: 61, missing: 3, fetched: 58 })
    expect(statusOf(node, liar).problem).toMatch(/2 records that it sent failed our checks.*1 record that it lists/)

    await startPeer({ records: [withheld, spoiled], peers: [node.address] })
    await eventually(() => [sizeOf(node), statusOf(node, liar).missing]).toEqual([60, 1])
  })

  it('times out on a silent peer, while the next serves', async () => {
    const records = claims(20)
    const clock = leapingClock()
    const node = await startPeer({ clock, gossip: false })
    let stalled = false
    const silent = await dialBare(node, ({ libp2p }) =>
      libp2p.handle(SYNC_PROTOCOL, async (stream) => {
        const frames = new Frames(stream, MOST_REQUEST_BYTES)
        frames.write(replyTo(decodeRequest(await frames.expect()), claimedHoldings(records), Date.now()))
        stalled = decodeRequest(await frames.expect()).type === 'fetch'
      })
    )
    await silent.greet()
    await eventually(() => stalled).toBe(true)
    clock.leap(LIMITS.syncReplyTimeoutMs)
    await eventually(() => statusOf(node, silent)).toMatchObject({
      state: 'failing',
      missing: 20,
      problem: 'The peer did not answer within 15 s.'
    })
    await startPeer({ records, peers: [node.address] })
    await eventually(() => sizeOf(node)).toBe(20)
  })

  it('leaks no stream over many rounds', async () => {
    const a = await startPeer({ gossip: false })
    const b = await startPeer({ gossip: false, peers: [a.address] })
    for (let n = 0; n < 2 * LIMITS.connectionStreams; n++) expect(await b.network.sync()).toBe(true)
  })

  it('counts a lone node as synced, unless it was given peers', async () => {
    const lone = await startPeer()
    await deliver(lone.replica, claims(1))
    expect(await lone.network.sync()).toBe(true)
    await lone.network.stop()
    const cutOff = await startPeer({ peers: [lone.address] })
    expect([await cutOff.network.sync(), statesOf(cutOff)]).toEqual([false, ['unreachable']])
    expect(statusOf(cutOff, lone).problem).toBe('Nothing is listening at that address.')
  })
})
