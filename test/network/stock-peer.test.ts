/** An outside peer, on libp2p 2. It uses none of our network code, only what docs/protocol.md says. */
import '../../src/polyfill.js'
import { hash } from 'node:crypto'
import { gossipsub } from '@chainsafe/libp2p-gossipsub'
import { createLibp2p } from 'libp2p-2'
import { identify } from 'libp2p-2-identify'
import { multiaddr } from 'libp2p-2-multiaddr'
import { noise } from 'libp2p-2-noise'
import { tcp } from 'libp2p-2-tcp'
import { yamux } from 'libp2p-2-yamux'
import { expect, it, onTestFinished } from 'vitest'
import { sovereign, startPeer } from '../support/network.js'
import { claims, eventually } from '../support/network-parts.js'
import { deliver } from '../support/replica.js'

it('trades records with a stock ChainSafe gossipsub peer', async () => {
  const { fingerprint } = sovereign
  const topic = `episteme/1/${fingerprint}`
  const node = await startPeer()
  const stock = await createLibp2p({
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    services: {
      identify: identify(),
      pubsub: gossipsub({
        globalSignaturePolicy: 'StrictNoSign',
        msgIdFn: ({ data }) => hash('sha256', data, 'buffer')
      })
    }
  })
  onTestFinished(() => stock.stop())
  const { pubsub } = stock.services
  const heard = []
  pubsub.addEventListener('message', ({ detail }) => heard.push(Buffer.from(detail.data)))
  pubsub.subscribe(topic)

  const stream = await stock.dialProtocol(multiaddr(node.address), '/episteme/hello/1')
  const hello = Buffer.from(JSON.stringify({ format: 1, fingerprint }))
  await stream.sink([Uint8Array.of(hello.length), hello])
  const reply = []
  for await (const chunk of stream.source) reply.push(chunk.subarray())
  expect(JSON.parse(Buffer.concat(reply).subarray(2))).toMatchObject({ format: 1, fingerprint })

  await eventually(() => pubsub.getSubscribers(topic).map(String)).toEqual([node.id])
  const [theirs, ours] = claims(2)
  await pubsub.publish(topic, theirs.wire)
  await eventually(() => node.via.get(theirs.id)).toBe('gossip')
  await deliver(node.replica, [ours])
  await eventually(() => heard).toEqual([ours.wire])
})
