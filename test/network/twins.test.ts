import { randomBytes } from 'node:crypto'
import { describe, expect, it, onTestFinished } from 'vitest'
import { TcpLink } from '../../src/sim/real/tcp-link.js'
import { testCharter } from '../support/keys.js'
import { inSync, startPeer, statesOf, statusOf, withoutPeerId } from '../support/network.js'
import { claims, eventually, leapingClock, sizeOf } from '../support/network-parts.js'

const portOf = ({ address }) => Number(/tcp\/(\d+)/.exec(address)[1])
const remedies = (node) => node.network.peers().filter(({ stuck, problem }) => stuck && /--new-identity/.test(problem))

async function freeAddress(options = {}) {
  const earlier = await startPeer(options)
  await earlier.network.stop()
  return earlier
}

describe('twins', () => {
  it.each([
    ['without a peer id', withoutPeerId, {}],
    ['with the peer id', (address) => address, {}],
    ['over a WebSocket', withoutPeerId, { listen: ['ws://127.0.0.1:0'] }]
  ])('both say so when one lists the other %s, until it has a new identity', async (_, listed, options) => {
    const peerSeed = randomBytes(32)
    const a = await startPeer({ peerSeed, ...options })
    const copy = await startPeer({ peerSeed, peers: [listed(a.address)] })
    expect([await copy.network.sync(), await a.network.sync()]).toEqual([false, false])
    expect([remedies(a).length, remedies(copy).length]).toEqual([1, 1])

    await copy.network.stop()
    const renewed = await startPeer({ peers: [listed(a.address)] })
    expect([await renewed.network.sync(), await a.network.sync()]).toEqual([true, true])
  })

  it('show on a node that both dial, which tells them, until one has gone', async () => {
    const hub = await startPeer()
    const options = { peerSeed: randomBytes(32), peers: [hub.address] }
    const all = [hub, await startPeer(options), await startPeer(options)]
    await eventually(() => all.map((node) => remedies(node).length)).toEqual([1, 1, 1])
    expect(await Promise.all(all.map(({ network }) => network.sync()))).toEqual([false, false, false])
    await all.pop().network.stop()
    await eventually(() => Promise.all(all.map(({ network }) => network.sync()))).toEqual([true, true])
  })

  it('are not seen in a peer that restarted unnoticed', async () => {
    const hub = await startPeer()
    const link = await TcpLink.open(portOf(hub))
    onTestFinished(() => link.close())
    const peerSeed = randomBytes(32)
    const before = await startPeer({ peerSeed, peers: [`127.0.0.1:${link.port}`] })
    await inSync(hub, before)
    for (const socket of link.sockets) socket.unpipe().removeAllListeners('error').on('error', String)
    await before.network.stop()
    const after = await startPeer({ peerSeed, peers: [hub.address] })
    expect([await after.network.sync(), await hub.network.sync()]).toEqual([true, true])
    expect([remedies(hub), remedies(after)]).toEqual([[], []])
  })
})

describe('a list of peers that names the node itself', () => {
  it('is no problem, however the node is named', async () => {
    const peerSeed = randomBytes(32)
    const [own, unreachable] = [await freeAddress({ peerSeed }), await freeAddress({ peerSeed })]
    const peers = [own.address, withoutPeerId(own.address), `localhost:${portOf(own)}`, unreachable.address]
    const node = await startPeer({ peerSeed, listen: [`localhost:${portOf(own)}`], peers })
    expect([await node.network.sync(), node.network.peers(), node.log.lines]).toEqual([true, [], []])
  })

  // Other systems have only one IPv4 address on loopback.
  it.runIf(process.platform === 'linux')('leads to all the others that share its name, now and later', async () => {
    const port = portOf(await freeAddress())
    const at = (host, options) => startPeer({ listen: [`${host}:${port}`], ...options })
    const hosts = ['127.0.0.1']
    const clock = leapingClock()
    const node = await at(hosts[0], { clock, resolver: async () => hosts, peers: [`nodes.test:${port}`] })
    expect([await node.network.sync(), statesOf(node)]).toEqual([true, []])

    hosts.push('127.0.0.2', '127.0.0.3')
    expect([await node.network.sync(), statesOf(node)]).toEqual([false, ['unreachable']])
    await Promise.all(hosts.slice(1).map((host) => at(host, { records: claims(1, host) })))
    await eventually(() => (clock.leap(1000), sizeOf(node))).toBe(2)
    hosts.push('127.0.0.4')
    await at(hosts[3], { records: claims(1) })
    await eventually(() => (clock.leap(1000), sizeOf(node))).toBe(3)
  })
})

describe('a refused charter', () => {
  it('stops a node that lists that peer, or has no other, from counting as caught up', async () => {
    const [friend, lone] = [await startPeer(), await startPeer({ charter: testCharter('enterprise') })]
    const node = await startPeer({ peers: [friend.address, lone.address] })
    expect([await node.network.sync(), await lone.network.sync()]).toEqual([false, false])
    expect([statusOf(node, lone).stuck, statusOf(lone, node).stuck]).toEqual([true, true])

    const stranger = await startPeer({ charter: testCharter('enterprise'), peers: [friend.address] })
    await eventually(() => statusOf(friend, stranger)?.state).toBe('refused')
    expect(await friend.network.sync()).toBe(true)
  })
})
