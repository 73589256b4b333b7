/** Nodes over loopback TCP, and bare libp2p peers that can be made to misbehave. */
import '../../src/polyfill.js'
import { randomBytes } from 'node:crypto'
import { multiaddr } from '@multiformats/multiaddr'
import { onTestFinished } from 'vitest'
import { Frames } from '../../src/network/frames.js'
import { encodeHello, HELLO_PROTOCOL } from '../../src/network/hello.js'
import { createHost } from '../../src/network/host.js'
import { startNetwork } from '../../src/network/network.js'
import { systemClock } from '../../src/runtime.js'
import { testCharter } from './keys.js'
import { eventually, NEVER_MS, recordingLog } from './network-parts.js'
import { deliver, openReplica } from './replica.js'

export const ANY_PORT = '/ip4/127.0.0.1/tcp/0'
export const SYNC_PROTOCOL = '/episteme/sync/1'
export const sovereign = testCharter('sovereign')

export const withoutPeerId = (address) => address.replace(/\/p2p\/.*/, '')

/**
 * A replica that holds `records`, with a network around it. Other options go to `startNetwork`.
 * `via` says how each record came, and `saved` is what the node last asked to have persisted.
 */
export async function startPeer({ charter = sovereign, records = [], clock = systemClock, ...options } = {}) {
  const replica = await openReplica(charter, { clock })
  await deliver(replica, records)
  const node = { replica, store: replica.store, log: recordingLog(), via: new Map(), saved: [] }
  replica.ingest.onAdmitted((all) => all.forEach(({ record, source }) => node.via.set(record.id, source.via)))
  const network = await startNetwork({
    charter,
    intake: replica.ingest,
    holdings: replica.store,
    clock,
    random: Math.random,
    log: node.log,
    peerSeed: randomBytes(32),
    listen: [ANY_PORT],
    announce: [],
    peers: [],
    gossip: true,
    discovery: false,
    syncIntervalMs: NEVER_MS,
    learned: { addresses: [], save: (addresses) => (node.saved = addresses) },
    ...options
  })
  onTestFinished(() => network.stop())
  return Object.assign(node, { network, id: network.peerId, address: network.addresses[0] })
}

export const statusOf = (node, peer) => node.network.peers().find(({ peer_id }) => peer_id === peer.id)

export const statesOf = (node) => node.network.peers().map(({ state }) => state)

export async function inSync(...nodes) {
  const settled = (node) => statesOf(node).length > 0 && statesOf(node).every((state) => state === 'in_sync')
  await eventually(() => nodes.every(settled)).toBe(true)
}

/** A libp2p host with no protocol of ours. `prepare` may add handlers before it dials `node`. */
export async function dialBare(node, prepare = () => undefined) {
  const host = await createHost(randomBytes(32), [], () => undefined)
  await prepare(host)
  await host.start()
  onTestFinished(() => host.libp2p.stop())
  const connection = await host.libp2p.dial(multiaddr(node.address))
  const open = async (protocol) => new Frames(await connection.newStream(protocol), 2 ** 21)
  async function greet(hello = encodeHello(sovereign, undefined)) {
    const frames = await open(HELLO_PROTOCOL)
    frames.write(hello)
    const reply = JSON.parse(await frames.expect())
    frames.abort()
    return reply
  }
  return { id: host.libp2p.peerId.toString(), host, connection, open, greet }
}
