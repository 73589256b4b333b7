import '../../src/polyfill.js'
import { gossipsub } from '@libp2p/gossipsub'
import { describe, expect, it, onTestFinished } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { gossipOptions, topicOf } from '../../src/network/gossip-options.js'
import { totalBytes } from '../../src/record/bytes.js'
import { systemClock } from '../../src/runtime.js'
import { sign } from '../support/keys.js'
import { dialBare, inSync, sovereign, startPeer, statesOf } from '../support/network.js'
import { claimedHoldings, claims, eventually, leapingClock, sizeOf } from '../support/network-parts.js'
import { deliver } from '../support/replica.js'

const topic = topicOf(sovereign)

/** A member that speaks gossipsub but not anti-entropy, and checks nothing. */
async function gossiper(node) {
  let router
  const heard = []
  const peer = await dialBare(node, async ({ components }) => {
    router = gossipsub(gossipOptions(topic, () => true))(components)
    await router.start()
    router.subscribe(topic)
    router.addEventListener('message', ({ detail }) => heard.push(Buffer.from(detail.data)))
  })
  onTestFinished(() => router.stop())
  await peer.greet()
  await eventually(() => router.getMeshPeers(topic)).toEqual([node.id])
  const streams = (direction) =>
    peer.connection.streams.filter((stream) => stream.protocol.includes('meshsub') && stream.direction === direction)
  return { ...peer, router, heard, streams, say: ({ wire }) => router.publish(topic, wire) }
}

/** Writes records at `node` until `peer` hears one. */
async function hearsFrom(peer, node, meanwhile = () => undefined) {
  const before = peer.heard.length
  await eventually(
    async () => (meanwhile(), await deliver(node.replica, claims(1)), peer.heard.length)
  ).toBeGreaterThan(before)
}

describe('gossip over TCP', () => {
  it("does not take or forward another key's correction, and stops listening to who sends them", async () => {
    const [target, good] = claims(2)
    const node = await startPeer({ records: [target] })
    const [mallory, bystander] = [await gossiper(node), await gossiper(node)]
    await hearsFrom(bystander, node)
    const thefts = [1, 2, 3, 4].map(() => sign('mallory', 'supersede', { target: target.id }))
    await mallory.say(good)
    await eventually(() => bystander.heard).toContainEqual(good.wire)
    for (const theft of thefts) await mallory.say(theft)
    await eventually(() => mallory.router.getMeshPeers(topic)).toEqual([])
    await hearsFrom(bystander, node)
    expect(thefts.filter(({ id }) => node.store.has(id))).toEqual([])
    const forwarded = [good, ...thefts].filter(({ wire }) => bystander.heard.some((data) => data.equals(wire)))
    expect(forwarded).toEqual([good])
  })

  it.each([
    ['our stream is reset', (peer) => peer.streams('inbound')[0].abort(new Error('test'))],
    ['its stream is reset', (peer) => peer.streams('outbound')[0].abort(new Error('test'))],
    ['it sends an oversized frame', (peer) => peer.streams('outbound')[0].send(Uint8Array.of(0xff, 0xff, 0xff, 0x7f))]
  ])('comes back both ways on the same connection after %s', async (_, breakGossip) => {
    const clock = leapingClock()
    const node = await startPeer({ clock })
    const peer = await gossiper(node)
    await hearsFrom(peer, node)
    breakGossip(peer)
    const restarted = () => node.log.lines.some(({ message }) => message === 'restarting gossip')
    await eventually(() => (restarted() ? true : clock.leap(1000))).toBe(true)
    await hearsFrom(peer, node)
    const [record] = claims(1, 'bob')
    await peer.say(record)
    await eventually(() => node.via.get(record.id)).toBe('gossip')
    expect(peer.connection.status).toBe('open')
  })

  it('sheds messages for a peer that does not read, and keeps its stream', async () => {
    const node = await startPeer()
    const peer = await gossiper(node)
    await hearsFrom(peer, node)
    const [stream] = peer.streams('inbound')
    stream.maxReadBufferLength = Infinity
    stream.pause()
    for (let n = 0; n < 4; n++) await deliver(node.replica, claims(25, 'alice', { source: 'x'.repeat(60_000) }))
    expect(node.network.traffic().gossipBytes).toBeLessThan(2 * LIMITS.gossipSendBufferBytes)
    stream.resume()
    const heardSmall = () => peer.heard.at(-1).length < 1000 && peer.heard.length > 5
    await eventually(async () => (await deliver(node.replica, claims(1)), heardSmall())).toBe(true)
    expect(peer.streams('inbound')).toEqual([stream])
  })

  it('takes in a bounded number of messages a second, and pulls what it dropped from honest peers', async () => {
    const ticks = []
    const held = (delayMs, task) =>
      delayMs === 1000 ? (ticks.push(task), () => undefined) : systemClock.after(delayMs, task)
    const node = await startPeer({ clock: { ...systemClock, after: held } })
    const honest = await startPeer({ peers: [node.address] })
    await inSync(node, honest)
    const flooder = await gossiper(node)
    const early = claims(LIMITS.gossipMessagesPerSecond + 200, 'mallory', { time: Date.now() + 3_600_000 })
    for (const record of early) await flooder.say(record)
    const { outcomes } = node.replica.ingest
    await eventually(() => node.network.traffic().gossipBytes).toBeGreaterThan(
      totalBytes(early.map(({ wire }) => wire))
    )
    await eventually(() => node.replica.ingest.queued).toBe(0)
    expect(outcomes.gossip.rejected).toSatisfy(
      (count) => count >= LIMITS.gossipMessagesPerSecond && count < early.length - 100
    )

    const [record] = claims(1)
    const before = node.network.traffic().gossipBytes
    await deliver(honest.replica, [record])
    await eventually(() => node.network.traffic().gossipBytes).toBeGreaterThan(before)
    for (const tick of ticks.splice(0)) tick()
    await eventually(() => node.store.has(record.id)).toBe(true)
  })

  it('has a burst that is too large for gossip pulled, without the timer', async () => {
    const a = await startPeer()
    const b = await startPeer({ peers: [a.address] })
    const c = await startPeer({ peers: [b.address] })
    await inSync(a, b, c)
    await deliver(a.replica, claims(150, 'alice', { source: 'x'.repeat(60_000) }))
    await eventually(() => sizeOf(c)).toBe(150)
  })

  it('reaches 20 nodes on one host that were each told of the first', { timeout: 600_000 }, async () => {
    // Each tells its peers that it holds nothing, so that anti-entropy can't help.
    const options = { discovery: true, holdings: claimedHoldings([]) }
    const first = await startPeer(options)
    const others = await Promise.all(
      Array.from({ length: 19 }, () => startPeer({ ...options, peers: [first.address] }))
    )
    const nodes = [first, ...others]
    // Some 125 Noise handshakes in one thread are slow on a busy machine.
    await eventually(() => nodes.every((node) => statesOf(node).length >= LIMITS.soughtPeers), {
      timeout: 300_000
    }).toBe(true)
    await inSync(...nodes)
    await first.network.stop()
    async function writeAtEach() {
      const records = claims(others.length)
      await Promise.all(others.map((node, n) => deliver(node.replica, [records[n]])))
      return records
    }
    const lacking = (records) => others.filter(({ store }) => records.some(({ id }) => !store.has(id))).length

    // A mesh forms at gossipsub's next heartbeat. What is written before that may reach only the writer's neighbours.
    const probes = []
    const meshWorks = async () => probes.some((probe) => lacking(probe) === 0) || void probes.push(await writeAtEach())
    await eventually(meshWorks, { interval: 1000 }).toBe(true)
    const records = await writeAtEach()
    await eventually(() => lacking(records)).toBe(0)
    expect(new Set(others.flatMap(({ via }) => [...via.values()]))).toEqual(new Set(['client', 'gossip']))
  })
})
