import { hash } from 'node:crypto'
import { type GossipsubOpts, StrictNoSign } from '@libp2p/gossipsub'
import { createPeerScoreParams, createTopicScoreParams } from '@libp2p/gossipsub/score'
import type { Charter } from '../governance/charter.js'
import { LIMITS } from '../limits.js'
import { SEEN_MS } from '../sync/gossip-relay.js'

/** Room for the control messages that ride along with a full message. */
const CONTROL_BYTES = 256 * 1024
const NO_ROOM = new Error('Too much gossip at once.')

export function topicOf(charter: Charter): string {
  return `episteme/1/${charter.fingerprint}`
}

export function gossipOptions(topic: string, hasRoomFor: (bytes: number) => boolean): Partial<GossipsubOpts> {
  return {
    // Records carry their own signatures, and the same batch from two nodes should count as one message.
    globalSignaturePolicy: StrictNoSign,
    msgIdFn: ({ data }) => hash('sha256', data, 'buffer'),
    // The only hook that runs before gossipsub notes a message anywhere. A throw here drops it and blames nobody.
    fastMsgIdFn(message) {
      if (!hasRoomFor(message.data?.length ?? 0)) throw NO_ROOM
      // The message is cached for a while, and as a view it would keep the whole RPC with it.
      message.data = new Uint8Array(message.data ?? [])
      return hash('sha256', message.data, 'base64')
    },
    allowedTopics: [topic],
    allowPublishToZeroTopicPeers: true,
    fallbackToFloodsub: false,
    tagMeshPeers: false,
    maxInboundStreams: 2,
    // An answer to IWANT holds all the messages asked for, and may be as large as the sender's buffer.
    maxInboundDataLength: LIMITS.gossipSendBufferBytes + CONTROL_BYTES,
    seenTTL: SEEN_MS,
    scoreParams: createPeerScoreParams({
      // A cluster on one machine, or behind one NAT, shares an address.
      IPColocationFactorWeight: 0,
      // An offered message that never comes was most likely shed under load.
      behaviourPenaltyWeight: 0,
      retainScore: 10 * 60_000,
      topics: {
        // Only rejected messages count, as their square: one costs a peer its place in the mesh, and three its
        // hearing, for about a minute. A quiet topic is nobody's fault.
        [topic]: createTopicScoreParams({
          topicWeight: 1,
          timeInMeshWeight: 0,
          firstMessageDeliveriesWeight: 0,
          meshMessageDeliveriesWeight: 0,
          meshFailurePenaltyWeight: 0,
          invalidMessageDeliveriesWeight: -12,
          invalidMessageDeliveriesDecay: 0.97
        })
      }
    })
  }
}
