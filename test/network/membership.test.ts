import { hash, randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { createCharter } from '../../src/governance/charter.js'
import { LIMITS } from '../../src/limits.js'
import { encodeHello, encodeJson, HELLO_PROTOCOL, judgeHello } from '../../src/network/hello.js'
import { peerIdOf } from '../../src/network/identity.js'
import { encodeRequest, MOST_REQUEST_BYTES } from '../../src/sync/messages.js'
import { printable } from '../../src/text.js'
import { testCharter } from '../support/keys.js'
import * as network from '../support/network.js'
import { claims, eventually, leapingClock, sizeOf } from '../support/network-parts.js'
import { deliver } from '../support/replica.js'

const { dialBare, inSync, sovereign, startPeer, statesOf, statusOf, SYNC_PROTOCOL, withoutPeerId } = network

const refusalsOf = ({ log }) => log.lines.filter(({ message }) => message === 'peer refused')

describe('the handshake', () => {
  it('keeps nodes of different models apart, and both say why, once', async () => {
    const a = await startPeer({ records: claims(2) })
    const b = await startPeer({ charter: testCharter('enterprise'), records: claims(3), peers: [a.address] })
    await deliver(a.replica, claims(1))
    expect([await b.network.sync(), await b.network.sync()]).toEqual([false, false])
    for (const [node, other, says] of [
      [a, b, 'governance model is "sovereign" here and "enterprise" there'],
      [b, a, 'governance model is "enterprise" here and "sovereign" there']
    ]) {
      const problem = expect.stringContaining(says)
      expect(node.network.peers()).toMatchObject([{ peer_id: other.id, state: 'refused', problem }])
      expect(refusalsOf(node)).toMatchObject([{ peer: other.id, problem }])
      expect([sizeOf(node), node.network.traffic()]).toEqual([3, { gossipBytes: 0, syncBytes: 0 }])
    }
  })

  it('shows why it refused a peer that it could not reach itself', async () => {
    const peerSeed = Buffer.alloc(32, 7)
    const other = { charter: testCharter('enterprise'), peerSeed }
    const gone = await startPeer(other)
    await gone.network.stop()
    const node = await startPeer({ peers: [gone.address] })
    await eventually(() => statesOf(node)).toEqual(['unreachable'])
    await startPeer({ ...other, listen: [], peers: [node.address] })
    await eventually(() => node.network.peers()).toMatchObject([
      { peer_id: gone.id, state: 'refused', problem: expect.stringContaining('governance model') }
    ])
  })

  it.each([
    ['says nothing', () => undefined],
    ['was refused', (peer) => peer.greet(encodeJson({ format: 1, fingerprint: 'other' }))]
  ])('serves nothing to a peer that %s, and hangs up', async (_, introduce) => {
    const clock = leapingClock()
    const records = claims(1)
    const node = await startPeer({ clock, records })
    const peer = await dialBare(node)
    await introduce(peer)
    const asking = peer.open(SYNC_PROTOCOL).then((frames) => {
      frames.write(encodeRequest({ type: 'fetch', ids: [records[0].id] }))
      clock.leap(LIMITS.handshakeTimeoutMs)
      return frames.expect()
    })
    await expect(asking).rejects.toThrow()
    clock.leap(LIMITS.handshakeTimeoutMs)
    await eventually(() => peer.connection.status).not.toBe('open')
    expect(node.network.traffic()).toEqual({ gossipBytes: 0, syncBytes: 0 })
  })

  it('agrees with the example in the docs', () => {
    const page = readFileSync(new URL('../../docs/protocol.md', import.meta.url), 'utf8')
    const [, fingerprint, summary] = /the fingerprint `(\w{64})`:\s+```text\n(.*)/.exec(page)
    const charter = createCharter({ name: 'episteme', model: 'sovereign' })
    expect([hash('sha256', summary), charter.fingerprint]).toEqual([fingerprint, fingerprint])
  })

  it('names another record format', () => {
    expect(judgeHello(sovereign, encodeJson({ format: 2 })).problem).toContain('format is 1 here and 2 there')
  })

  it('leaves out a summary that would not fit', () => {
    const charter = testCharter('sovereign', { operators: claims(4000).map(({ id }) => id) })
    const hello = encodeHello(charter, [])
    expect([hello.length < 200, judgeHello(charter, hello).agreed]).toEqual([true, true])
  })

  it('refuses any other hello in one short, inert line', () => {
    const anything = fc.oneof(fc.jsonValue(), fc.string({ unit: 'binary' }), fc.constant('\u009b2J\u202e'))
    const charter = fc.dictionary(fc.constantFrom(...Object.keys(sovereign.summary), '__proto__'), anything)
    const hellos = fc.oneof(
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      fc.record({ format: anything, fingerprint: anything, addresses: anything }).map(encodeJson),
      fc.record({ format: fc.constant(1), fingerprint: fc.string(), charter }).map(encodeJson)
    )
    const nested = `{"format":1,"fingerprint":"","charter":{"name":${'['.repeat(1e5)}${']'.repeat(1e5)}}}`
    const property = fc.property(hellos, (hello) => {
      const { agreed, problem } = judgeHello(sovereign, hello)
      expect([agreed, problem.length < 8000, problem]).toEqual([false, true, printable(problem)])
    })
    fc.assert(property, { seed: 7, numRuns: 1000, examples: [[Buffer.from(nested)]] })
  })
})

describe('allowed peers', () => {
  it('close the cluster to those who dial in and those whom we dial', async () => {
    const peerSeed = randomBytes(32)
    const [named, unnamed] = [await startPeer({ records: claims(1) }), await startPeer({ records: claims(1) })]
    const closed = await startPeer({
      records: claims(2),
      allowedPeers: [await peerIdOf(peerSeed)],
      peers: [named.address, withoutPeerId(unnamed.address)]
    })
    const caller = await startPeer({ records: claims(1), peers: [closed.address] })
    const friend = await startPeer({ peerSeed, peers: [closed.address] })
    expect([await friend.network.sync(), await caller.network.sync()]).toEqual([true, false])
    await closed.network.sync()
    const refused = { state: 'refused', problem: expect.stringContaining('allowed_peers') }
    expect([named, unnamed, caller].map((peer) => statusOf(closed, peer))).toMatchObject([refused, refused, refused])
    expect(closed.network.peers()).toHaveLength(4)
    expect(statusOf(caller, closed).problem).toContain('not allow this peer id')
    expect([closed, friend, named, unnamed, caller].map(sizeOf)).toEqual([2, 2, 1, 1, 1])
  })
})

describe('frames', () => {
  const lengthOf = (bytes) => [(bytes & 127) | 128, ((bytes >> 7) & 127) | 128, bytes >> 14]
  const nudge = [1, ...encodeRequest({ type: 'nudge' })]

  it.each([
    ['a hello past the limit', HELLO_PROTOCOL, lengthOf(LIMITS.handshakeBytes + 1)],
    ['a request past the limit', SYNC_PROTOCOL, lengthOf(MOST_REQUEST_BYTES + 1)],
    ['a length that never ends', SYNC_PROTOCOL, Array(100).fill(0x80)],
    ['requests sent without waiting for replies', SYNC_PROTOCOL, [...nudge, ...nudge, ...nudge]]
  ])('resets the stream on %s, and goes on serving', async (_, protocol, bytes) => {
    const node = await startPeer({ gossip: false })
    const peer = await dialBare(node)
    if (protocol === SYNC_PROTOCOL) await peer.greet()
    const frames = await peer.open(protocol)
    frames.stream.send(Uint8Array.from(bytes))
    await eventually(() => frames.stream.status).toBe('reset')
    if (protocol === HELLO_PROTOCOL) await peer.greet()
    const next = await peer.open(SYNC_PROTOCOL)
    for (const byte of nudge) next.stream.send(Uint8Array.of(byte))
    expect((await next.expect())[0]).toBe(1)
  })

  it('bounds the streams that one peer may hold', async () => {
    const peer = await dialBare(await startPeer({ gossip: false }))
    await peer.greet()
    const held = () => peer.connection.streams.filter(({ protocol }) => protocol === SYNC_PROTOCOL).length
    for (let n = 0; n < 10; n++) await peer.open(SYNC_PROTOCOL).catch(() => undefined)
    await eventually(held).toBe(LIMITS.syncStreamsPerPeer)
  })
})

describe('settings', () => {
  it.each([
    [{ listen: ['127.0.0.1'] }, /^node\.listen: "127.0.0.1" is not an address/],
    [{ listen: ['wss://127.0.0.1:7471'] }, /^node\.listen: .* leave TLS and the path to a proxy/],
    [{ listen: ['/ip4/127.0.0.1/udp/7471'] }, /^node\.listen: /],
    [{ peers: ['/ip4/127.0.0.1/tcp/7471/p2p/nonsense'] }, /^node\.peers: /],
    [{ peers: ['/ip4/127.0.0.1'] }, /^node\.peers: /],
    [{ announce: ['/ip4/127.0.0.1/tcp/0'] }, /^node\.announce: /],
    [{ allowedPeers: ['alice'] }, /^node\.allowed_peers: "alice" is not a peer id/]
  ])('refuses %j', async (options, message) => {
    await expect(startPeer(options)).rejects.toMatchObject({
      code: 'bad_config',
      message: expect.stringMatching(message)
    })
  })

  it('names a busy port', async () => {
    const busy = withoutPeerId((await startPeer()).address)
    await expect(startPeer({ listen: [network.ANY_PORT, busy] })).rejects.toMatchObject({
      name: 'EpistemeError',
      message: `node.listen: can't listen on ${busy}: the port is in use. Stop what uses it, or choose another port.`
    })
  })

  it('gives out announced addresses in place of those it listens on', async () => {
    const node = await startPeer({ announce: ['/dns4/localhost/tcp/7471'] })
    expect(node.network.addresses).toEqual([`/dns4/localhost/tcp/7471/p2p/${node.id}`])
  })

  it('dials a name without a peer id, and passes over its own address', async () => {
    const peerSeed = randomBytes(32)
    const [a, earlier] = [await startPeer(), await startPeer({ peerSeed })]
    await earlier.network.stop()
    const own = withoutPeerId(earlier.address)
    const named = withoutPeerId(a.address).replace('/ip4/127.0.0.1', '/dns4/localhost')
    const b = await startPeer({ peerSeed, listen: [own], peers: [own, earlier.address, named] })
    expect([await b.network.sync(), b.id, statesOf(b)]).toEqual([true, earlier.id, ['in_sync']])
    await inSync(a)
  })
})
