/** Joins one node to its cluster. */
import '../polyfill.js'
import type { Charter } from '../governance/charter.js'
import type { Intake } from '../ingest/receipt.js'
import { LIMITS } from '../limits.js'
import type { Random, Runtime } from '../runtime.js'
import type { Holdings } from '../store/indexes/order/ordered-set.js'
import { AntiEntropy } from '../sync/anti-entropy.js'
import type { SessionParts } from '../sync/peer-session.js'
import type { PeerStatus } from '../sync/peer-status.js'
import {
  type Address,
  allowedPeersSetting,
  dialableSetting,
  formatAddress,
  listenSetting,
  type Resolver,
  systemResolver
} from './address.js'
import { type DialParts, DialTarget } from './dial-target.js'
import { Discovery, type LearnedAddresses } from './discovery.js'
import { Gossip } from './gossip.js'
import { createHost } from './host.js'
import { Membership } from './membership.js'
import { listPeers } from './peer-list.js'
import { PeerNotAllowed, Refusals } from './refusals.js'
import { SyncStreams } from './sync-streams.js'
import { Twins } from './twins.js'

interface NetworkOptions extends Runtime {
  readonly charter: Charter
  readonly intake: Intake
  readonly holdings: Holdings
  readonly random: Random
  /** A 32-byte Ed25519 seed, which gives the peer id. */
  readonly peerSeed: Uint8Array
  readonly listen: string[]
  /** Where others should dial this node, if not where it listens. */
  readonly announce: string[]
  /** Multiaddrs, with or without a peer id. They are redialled for as long as the node runs. */
  readonly peers: string[]
  /** If given, no other peer id is dialled or let in. */
  readonly allowedPeers?: string[]
  readonly gossip: boolean
  readonly discovery: boolean
  readonly syncIntervalMs: number
  readonly learned: LearnedAddresses
  readonly resolver?: Resolver
  readonly refillWatch?: SessionParts['refillWatch']
}

export interface Network {
  readonly peerId: string
  /** Dialable, each ending in `/p2p/<peer id>`. Those that reach furthest come first. */
  readonly addresses: string[]
  peers(): PeerStatus[]
  /** The ids of those that it has met, and that `peers` leaves out as they are neither connected nor configured. */
  absentPeers(): string[]
  /**
   * Runs a fresh round with every peer that can be reached, and says whether nothing is missing now.
   * With no such peer, that holds only for a node that was given none. It never holds while a peer is `stuck`.
   */
  sync(): Promise<boolean>
  /** Bytes sent and received, before encryption. */
  traffic(): { gossipBytes: number; syncBytes: number }
  stop(): Promise<void>
}

function keepDialling(parts: DialParts, address: Address): DialTarget {
  const target = new DialTarget(parts, address, () => void (target.due && target.dial()))
  return target
}

export async function startNetwork(options: NetworkOptions): Promise<Network> {
  const { clock, log, resolver = systemResolver } = options
  const listen = await listenSetting(options.listen, resolver)
  const announce = dialableSetting('announce', options.announce)
  const peers = dialableSetting('peers', options.peers)
  const allowed = options.allowedPeers && allowedPeersSetting(options.allowedPeers)
  const allows = (peer: string): boolean => allowed?.has(peer) ?? true

  const refusals = new Refusals(clock, log)
  const vet = (peer: string): void => {
    if (allows(peer) || peer === peerId) return
    const refusal = new PeerNotAllowed(peer)
    refusals.note(peer, null, refusal.message)
    throw refusal
  }
  const host = await createHost(options.peerSeed, listen, vet, {
    behindProxy: announce.length > 0,
    onTwin: () => twins.noteDial()
  })
  const { libp2p } = host
  const peerId = libp2p.peerId.toString()
  const addresses = (): string[] =>
    (announce.length > 0 ? announce : host.listening()).map((address) => formatAddress({ ...address, peer: peerId }))
  const ownAddresses = (): string[] | undefined =>
    options.discovery ? addresses().slice(0, LIMITS.sharedAddresses) : undefined

  const membership = new Membership({ ...options, libp2p, refusals, ownAddresses })
  const antiEntropy = new AntiEntropy({ ...options, intervalMs: options.syncIntervalMs })
  const parts = { ...options, host, libp2p, membership, antiEntropy, allows, resolver }
  const twins: Twins = new Twins(parts)
  const syncStreams = new SyncStreams(parts)
  const gossip = options.gossip ? new Gossip(parts) : undefined
  const discovery = options.discovery ? new Discovery(parts) : undefined
  const configured = peers.map((address) => keepDialling(parts, address))
  membership.on('join', ({ peer, connection }) => {
    log.info({ peer, address: connection.remoteAddr.toString() }, 'peer joined')
    // It may be the node behind an address that has never answered, which should not go on showing as unreachable.
    for (const target of configured) if (target.peer === undefined && !target.isSelf) void target.dial()
  })
  membership.on('leave', ({ peer }) => {
    log.info({ peer }, 'peer left')
    for (const target of configured) if (target.leadsTo(peer)) target.lost()
  })

  async function stop(): Promise<void> {
    for (const part of [...configured, discovery, antiEntropy]) part?.stop()
    // Connections close first, under libp2p's time limit. Gossipsub would wait for ever on a peer that won't read.
    await libp2p.stop()
    await gossip?.stop()
  }

  try {
    for (const part of [membership, twins, syncStreams, gossip, discovery]) await part?.register()
    await host.start()
  } catch (error) {
    await stop()
    throw error
  }
  for (const target of configured) void target.dial()
  discovery?.start()

  const peerList = (): PeerStatus[] => listPeers({ ...parts, peerId, configured, refusals, twins })
  let stopping: Promise<void> | undefined
  return {
    peerId,
    addresses: addresses(),
    peers: peerList,
    absentPeers() {
      const listed = new Set(peerList().map(({ peer_id }) => peer_id))
      return [...(discovery?.met() ?? [])].filter((peer) => !listed.has(peer))
    },
    async sync() {
      await Promise.all([
        ...configured.map((target) => target.dialAfresh()),
        discovery?.settled(),
        membership.settled()
      ])
      const caughtUp =
        membership.members.size === 0 ? configured.every(({ isSelf }) => isSelf) : await antiEntropy.syncNow()
      return caughtUp && !peerList().some(({ stuck }) => stuck)
    },
    traffic: () => ({ gossipBytes: gossip?.bytes ?? 0, syncBytes: syncStreams.bytes }),
    stop: () => (stopping ??= stop())
  }
}
