import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { createServer as createTlsServer } from 'node:tls'
import { describe, expect, it, onTestFinished } from 'vitest'
import { dialableSetting, formatAddress } from '../../src/network/address.js'
import { inSync, startPeer, statusOf, withoutPeerId } from '../support/network.js'
import { claims, eventually, sizeOf } from '../support/network-parts.js'
import { deliver } from '../support/replica.js'

const WS = { listen: ['/ip4/127.0.0.1/tcp/0/ws'] }
const portOf = ({ address }) => Number(/tcp\/(\d+)/.exec(address)[1])
const resolver = async () => ['127.0.0.1']

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  return server.address().port
}

/** Passes connections on to `node`, and keeps the head of each request. */
async function proxyTo(node, rewrite = (head) => head) {
  const heads = []
  const server = createServer((near) => {
    const far = connect(portOf(node), '127.0.0.1')
    near.on('error', () => far.destroy())
    far.on('error', () => near.destroy())
    near.once('data', (head) => {
      heads.push(String(head))
      far.write(rewrite(String(head)))
      near.pipe(far).pipe(near)
    })
  })
  return { heads, port: await listening(server) }
}

it.each([
  ['192.0.2.1:7471', '/ip4/192.0.2.1/tcp/7471'],
  ['[::1]:7471', '/ip6/::1/tcp/7471'],
  ['example.org:7471', '/dns/example.org/tcp/7471'],
  ['ws://[::1]:81/', '/ip6/::1/tcp/81/ws'],
  ['wss://example.org/a/b', '/dns/example.org/tcp/443/tls/ws/http-path/a%2Fb'],
  ['/dns4/example.org/tcp/443/wss', '/dns4/example.org/tcp/443/tls/ws'],
  ['/dns4/example.org/tcp/443/wss/http-path/%2Fpeers', '/dns4/example.org/tcp/443/tls/ws/http-path/peers']
])('reads %s', (text, expected) => {
  expect(dialableSetting('peers', [text, expected]).map(formatAddress)).toEqual([expected])
})

describe('WebSocket peers', () => {
  it('sync a backlog, gossip, and find each other', async () => {
    const records = claims(60, 'alice', { source: 'x'.repeat(40_000) })
    const hub = await startPeer({ ...WS, discovery: true, records })
    const options = { ...WS, discovery: true, peers: [hub.address] }
    const [b, c] = [await startPeer(options), await startPeer(options)]
    await eventually(() => [statusOf(b, c)?.state, sizeOf(b), sizeOf(c)]).toEqual(['in_sync', 60, 60])
    await deliver(b.replica, claims(1, 'bob'))
    await eventually(() => sizeOf(hub)).toBe(61)
    await hub.network.stop()
    await eventually(() => statusOf(b, hub).state).toBe('unreachable')
  })

  it('give a proxy the name and the path', async () => {
    const a = await startPeer({ ...WS, records: claims(3) })
    const { heads, port } = await proxyTo(a)
    const b = await startPeer({ resolver, peers: [`ws://node.test:${port}/to/peers`] })
    await eventually(() => sizeOf(b)).toBe(3)
    expect(heads[0]).toMatch(new RegExp(`^GET /to/peers .*\r\nhost: node.test:${port}\r\n`, 'is'))
  })

  it('give the name in the TLS handshake', async () => {
    const names = []
    const port = await listening(createTlsServer({ SNICallback: (name, done) => done(new Error(names.push(name))) }))
    await startPeer({ resolver, peers: [`/dns4/node.test/tcp/${port}/wss`] })
    await eventually(() => names[0]).toBe('node.test')
  })

  const asUpstream = (node, head) => head.replace(/^host: .*/im, `Host: 127.0.0.1:${portOf(node)}`)
  it.each([
    ['the port that was dialled', {}, (_, head) => head],
    ['a header', {}, (node, head) => asUpstream(node, head).replace('\r\n', '\r\nX-Forwarded-For: 127.0.0.1\r\n')],
    ['node.announce', { announce: ['ws://localhost:1'] }, asUpstream]
  ])('are not taken for neighbours behind a proxy, known by %s', async (_, options, rewrite) => {
    const plain = await startPeer({ discovery: true })
    await plain.network.stop()
    const direct = `/ip4/127.0.0.1/tcp/${portOf(plain)}/ws`
    const hub = await startPeer({ listen: [direct], discovery: true, ...options })
    const { port } = await proxyTo(plain, (head) => rewrite(plain, head))
    const stranger = await startPeer({ discovery: true, peers: [`ws://127.0.0.1:${port}`] })
    await inSync(hub, stranger)
    expect(hub.saved.map(withoutPeerId)).toEqual([])
  })

  it('name a port that is in use', async () => {
    const { address } = await startPeer(WS)
    await expect(startPeer({ listen: [withoutPeerId(address)] })).rejects.toMatchObject({ code: 'port_in_use' })
  })
})
