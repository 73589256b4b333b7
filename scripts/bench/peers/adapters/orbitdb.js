// An OrbitDB events database, its fastest kind, with blocks in LevelDB.
import { once } from 'node:events'
import { join as joinPath } from 'node:path'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { bitswap } from '@helia/block-brokers'
import { gossipsub } from '@libp2p/gossipsub'
import { identify } from '@libp2p/identify'
import { tcp } from '@libp2p/tcp'
import { multiaddr } from '@multiformats/multiaddr'
import { createOrbitDB } from '@orbitdb/core'
import { LevelBlockstore } from 'blockstore-level'
import { createHelia } from 'helia'
import { createLibp2p } from 'libp2p'

// Helia's defaults dial bootstrap nodes, HTTP gateways and routers. Giving it a libp2p, block brokers and routers of
// our own leaves none of them.
async function start(folder) {
  const libp2p = await createLibp2p({
    addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    services: { identify: identify(), pubsub: gossipsub({ allowPublishToZeroTopicPeers: true }) }
  })
  const ipfs = await createHelia({
    libp2p,
    blockstore: new LevelBlockstore(joinPath(folder, 'blocks')),
    // By default each request for blocks first waits 10 ms for others to join it.
    blockBrokers: [bitswap({ sendWantlistDebounce: 0 })],
    routers: []
  })
  return { libp2p, orbitdb: await createOrbitDB({ ipfs, directory: joinPath(folder, 'orbitdb') }) }
}

const countStored = async (db) => (await db.all()).length

export async function create(folder) {
  const { libp2p, orbitdb } = await start(folder)
  const db = await orbitdb.open('claims', { type: 'events' })
  return {
    write: (claim) => db.add(claim),
    listen: () => ({ address: db.address, peer: libp2p.getMultiaddrs()[0].toString() }),
    countStored: () => countStored(db)
  }
}

export async function join(folder, { address, peer }) {
  const { libp2p, orbitdb } = await start(folder)
  let db
  const awaitClaim = async () => (await once(db.events, 'update'))[0].payload.value
  return {
    async catchUp() {
      await libp2p.dial(multiaddr(peer))
      db = await orbitdb.open(address)
      // The head is announced once every entry before it has been fetched and verified.
      await awaitClaim()
    },
    awaitClaim,
    countStored: () => countStored(db)
  }
}
