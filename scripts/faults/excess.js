// Input past the limits, as HTTP bodies and as what peers do. overload.js sends it to a node of its own.
import '../../dist/polyfill.js'
import { randomBytes } from 'node:crypto'
import { setImmediate as breathe } from 'node:timers/promises'
import { RPC } from '@libp2p/gossipsub/message'
import { multiaddr } from '@multiformats/multiaddr'
import { LIMITS } from '../../dist/limits.js'
import { Frames, withLength } from '../../dist/network/frames.js'
import { topicOf } from '../../dist/network/gossip-options.js'
import { encodeHello, HELLO_PROTOCOL } from '../../dist/network/hello.js'
import { createHost } from '../../dist/network/host.js'
import { SYNC_PROTOCOL } from '../../dist/network/sync-streams.js'
import { encodeRequest } from '../../dist/sync/messages.js'

const FULL = LIMITS.requestBytes
const times = (count, make) => Array.from({ length: count }, (_, n) => make(n))
const fields = (count, prefix) => Object.fromEntries(times(count, (n) => [`${prefix} ${n}`.padEnd(60), 1]))

/** Each gives a content type and a body. */
export const BODIES = {
  'too long': () => ['application/json', Buffer.alloc(10 * FULL, ' ')],
  'deep JSON': () => ['application/json', Buffer.alloc(FULL, '[')],
  'too many items': () => ['application/json', `[${'{},'.repeat(FULL / 4)}{}]`],
  'too many fields': () => ['application/json', JSON.stringify([fields(200_000, 'field')])],
  'unknown fields': () => ['application/json', JSON.stringify(times(10_000, (n) => fields(LIMITS.jsonFields, n)))],
  'wide lines': () => ['application/x-ndjson', `{"a":[${'{},'.repeat(170_000)}{}]}\n`.repeat(32)],
  'deep CBOR': () => ['application/cbor-seq', Buffer.alloc(FULL, 0x81)],
  'too many CBOR items': () => ['application/cbor-seq', Buffer.alloc(FULL)]
}

/** A libp2p host that has passed the handshake, and speaks nothing else by itself. */
export async function joinBare(address, charter) {
  const host = await createHost(randomBytes(32), [], () => undefined)
  await host.start()
  const connection = await host.libp2p.dial(multiaddr(address))
  const hello = new Frames(await connection.newStream(HELLO_PROTOCOL), LIMITS.handshakeBytes)
  hello.write(encodeHello(charter, undefined))
  await hello.expect()
  hello.abort()
  return { connection, stop: () => host.libp2p.stop() }
}

/** Sends until the node closes the stream, or it has had `count` messages. */
async function pour(stream, count, make) {
  for (let n = 0; n < count && stream.status === 'open'; n++) {
    if (!stream.send(make())) await stream.onDrain().catch(() => undefined)
    await breathe()
  }
}

/** Each takes a bare peer's connection. `ids` name more than a page of the node's records. */
export const MISDEEDS = {
  'endless sync frames': async (connection) =>
    pour(await connection.newStream(SYNC_PROTOCOL), 100, () => Buffer.alloc(2 ** 18, 0xff)),

  'replies left unread': async (connection, { ids }) => {
    for (let n = 1; n < LIMITS.syncStreamsPerPeer; n++) {
      const stream = await connection.newStream(SYNC_PROTOCOL)
      stream.pause()
      new Frames(stream, 2 * LIMITS.syncPageBytes).write(encodeRequest({ type: 'fetch', ids }))
    }
  },

  'a flood of bad gossip': async (connection, { charter }) => {
    const message = () => ({ topic: topicOf(charter), data: randomBytes(LIMITS.gossipMessageBytes) })
    const stream = await connection.newStream('/meshsub/1.2.0')
    await pour(stream, 100, () => withLength(RPC.encode({ messages: [message()] })))
  }
}
