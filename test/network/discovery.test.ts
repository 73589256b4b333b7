import { randomBytes } from 'node:crypto'
import { describe, expect, it } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { parseAddress } from '../../src/network/address.js'
import { isWithinReach } from '../../src/network/address-scope.js'
import { systemClock } from '../../src/runtime.js'
import { inSync, startPeer, statesOf, statusOf, withoutPeerId } from '../support/network.js'
import { claims, eventually, leapingClock, sizeOf } from '../support/network-parts.js'
import { deliver } from '../support/replica.js'

describe('peer exchange', () => {
  it('lets the cluster outlive the peer that all first dialled, across a restart too', async () => {
    const first = await startPeer({ discovery: true })
    const options = { discovery: true, peers: [first.address] }
    const peerSeed = randomBytes(32)
    const [b, c] = await Promise.all([startPeer(options), startPeer({ ...options, peerSeed })])
    await eventually(() => [statusOf(b, c)?.state, statusOf(c, b)?.state]).toEqual(['in_sync', 'in_sync'])
    await first.network.stop()
    await deliver(b.replica, claims(1))
    await eventually(() => sizeOf(c)).toBe(1)

    await c.network.stop()
    expect(c.saved.toSorted()).toEqual([first.address, b.address].sort())
    const again = await startPeer({ ...options, peerSeed, learned: { addresses: c.saved, save: () => undefined } })
    expect([await again.network.sync(), sizeOf(again)]).toEqual([true, 1])
  })

  it('leaves a node with discovery off to its own peers', async () => {
    const hub = await startPeer({ discovery: true })
    const early = await startPeer({ discovery: true, peers: [hub.address] })
    const learned = { addresses: [early.address], save: () => undefined }
    const apart = await startPeer({ peers: [hub.address], learned })
    await inSync(apart, early)
    const late = await startPeer({ discovery: true, peers: [hub.address] })
    await eventually(() => statusOf(late, early)?.state).toBe('in_sync')
    await Promise.all([late.network.sync(), apart.network.sync()])
    expect(apart.network.peers().map(({ peer_id }) => peer_id)).toEqual([hub.id])
  })

  // These addresses are only judged, never dialled.
  it.each([
    ['/ip4/127.0.0.1', ['loopback']],
    ['/ip6/::1', ['loopback']],
    ['/ip6/::ffff:7f00:1', ['loopback']],
    ['/ip4/10.1.2.3', ['loopback', 'private']],
    ['/ip6/::ffff:c0a8:1', ['loopback', 'private']],
    ['/ip6/fd12::1', ['loopback', 'private']],
    ['/ip4/203.0.113.7', ['loopback', 'private', 'public']],
    ['/ip6/2001:db8::1', ['loopback', 'private', 'public']],
    ['/ip4/0.0.0.0', []],
    ['/ip6/::', []],
    ['/ip4/169.254.7.7', []],
    ['/ip6/fe80::1', []],
    ['/ip4/224.0.0.1', []],
    ['/ip6/64:ff9b::a00:1', []],
    ['/dns4/localhost', []]
  ])('takes %s only from peers that are %j', (host, trusted) => {
    const tellers = { loopback: '127.0.0.1', private: '192.168.1.9', public: '198.51.100.9' }
    const address = parseAddress(`${host}/tcp/7471`)
    const taken = Object.keys(tellers).filter((name) =>
      isWithinReach(address, parseAddress(`/ip4/${tellers[name]}/tcp/1`))
    )
    expect(taken).toEqual(trusted)
  })
})

describe('redialling', () => {
  it('rejoins its only peer after hours, having never waited long between tries', async () => {
    const peerSeed = randomBytes(32)
    const clock = leapingClock()
    const a = await startPeer({ peerSeed })
    const b = await startPeer({ clock, gossip: false, peers: [a.address] })
    await inSync(a, b)
    await a.network.stop()
    await eventually(() => statesOf(b)).toEqual(['unreachable'])
    for (let tries = 0; tries < 15; tries++) {
      clock.leap(600_000)
      await eventually(() => Math.min(...clock.waits())).toSatisfy((ms) => ms > 0 && ms <= 1.25 * LIMITS.redialMs)
    }
    expect(Math.min(...clock.waits())).toBeGreaterThan(LIMITS.redialMs / 2)
    await startPeer({ peerSeed, listen: [withoutPeerId(a.address)], records: claims(3) })
    clock.leap(1.25 * LIMITS.redialMs)
    await eventually(() => sizeOf(b)).toBe(3)
  })

  it('stops showing an address as unreachable once the node behind it has dialled in', async () => {
    const earlier = await startPeer()
    await earlier.network.stop()
    const address = withoutPeerId(earlier.address)
    const a = await startPeer({ clock: { ...systemClock, after: () => () => undefined }, peers: [address] })
    await eventually(() => statesOf(a)).toEqual(['unreachable'])
    await startPeer({ listen: [address], peers: [a.address] })
    await eventually(() => statesOf(a)).toEqual(['in_sync'])
  })

  it('is one peer to a node that dialled it at the same time', async () => {
    const seeds = [randomBytes(32), randomBytes(32)]
    const earlier = await Promise.all(seeds.map((peerSeed) => startPeer({ peerSeed })))
    await Promise.all(earlier.map(({ network }) => network.stop()))
    const addresses = earlier.map(({ address }) => withoutPeerId(address))
    const [a, b] = await Promise.all(
      seeds.map((peerSeed, n) => startPeer({ peerSeed, listen: [addresses[n]], peers: [addresses[1 - n]] }))
    )
    expect(await Promise.all([a.network.sync(), b.network.sync()])).toEqual([true, true])
    expect([statesOf(a), statesOf(b)]).toEqual([['in_sync'], ['in_sync']])
    await deliver(a.replica, claims(1))
    await eventually(() => sizeOf(b)).toBe(1)
  })
})
