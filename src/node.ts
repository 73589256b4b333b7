/** Wires one node together. */
import { Access } from './api/access.js'
import type { Transport } from './client/transport.js'
import type { Config } from './config/load.js'
import { type Certificate, loadCertificate, loadFloodSettings, loadTokens } from './config/secrets.js'
import { messageOf } from './errors.js'
import { SearchIndexer } from './ingest/search-indexer.js'
import { VerifierPool } from './ingest/verifier.js'
import { createLogger } from './log.js'
import type { Network } from './network/network.js'
import { Replica } from './replica.js'
import { type Logger, systemClock as clock } from './runtime.js'
import { servicesOf } from './services.js'
import { DataFolder } from './store/disk/data-folder.js'

export interface RunningNode {
  /** The URL of its HTTP API, for a `Client`. */
  readonly api: string
  readonly peerId: string
  /** Multiaddrs to list among another node's `peers`. */
  readonly addresses: readonly string[]
  /** Finishes the writes under way and lets go of ports, threads and the data folder. */
  stop(): Promise<void>
}

async function joinNetwork(
  { node }: Config,
  { charter, ingest, holdings, keeper }: Replica,
  folder: DataFolder,
  peerSeed: Uint8Array,
  log: Logger
): Promise<Network> {
  const save = (addresses: string[]): void => {
    try {
      folder.saveLearnedAddresses(addresses)
    } catch (error) {
      log.warn({ cause: messageOf(error) }, 'could not save the addresses of peers')
    }
  }
  const {
    listen,
    announce,
    peers,
    allowed_peers: allowedPeers,
    gossip,
    discovery,
    sync_interval: syncIntervalMs
  } = node
  const { startNetwork } = await import('./network/network.js')
  return startNetwork({
    ...{ charter, intake: ingest, holdings, clock, random: Math.random, log, peerSeed },
    ...{ listen, announce, peers, allowedPeers, gossip, discovery, syncIntervalMs },
    refillWatch: () => keeper.refillWatch(),
    learned: { addresses: folder.learnedAddresses(), save }
  })
}

/** Returns a function that stops listening for the signal. */
function renewOnHangUp(config: Config, use: (certificate: Certificate) => void, log: Logger): () => void {
  const renew = (): void => {
    try {
      use(loadCertificate(config) as Certificate)
      log.info({}, 'read the TLS certificate again')
    } catch (error) {
      log.error({ cause: messageOf(error) }, 'could not read the TLS certificate again, so the old one stays')
    }
  }
  process.on('SIGHUP', renew)
  return () => process.off('SIGHUP', renew)
}

interface Starting {
  readonly defaultLogLevel: string
  /** Makes a copied data folder a node of its own. */
  readonly newIdentity?: boolean
  /** Gives up a migration or repair that the start is waiting for. */
  readonly signal?: AbortSignal
}

export async function runNode(
  config: Config,
  { defaultLogLevel, newIdentity, signal }: Starting
): Promise<RunningNode & { readonly transport: Transport }> {
  const { charter, node } = config
  const log = createLogger(node.log_level ?? defaultLogLevel)
  const access = new Access(
    {
      host: node.api.host,
      hostNames: node.api_hosts,
      origins: node.api_origins,
      tokens: loadTokens(config),
      requireToken: node.require_token
    },
    log
  )
  const certificate = loadCertificate(config)
  const flood = loadFloodSettings(config)
  const folder = DataFolder.open(config.pathOf(node.data), { create: true })

  // Parts stop in the reverse of the order they started in, also when a later one fails to start.
  const started: (() => Promise<void> | void)[] = []
  const stopAll = async (): Promise<void> => {
    for (const stop of started.splice(0).reverse()) await stop()
  }
  try {
    const volume = folder.mount()
    started.push(() => volume.close())
    if (newIdentity) folder.renewIdentity()
    const peerSeed = folder.peerSeed()
    const verifier = new VerifierPool()
    started.push(() => verifier.close())
    // LevelDB opens on another thread, and the heavy libraries load meanwhile.
    const loading = Promise.allSettled([import('./network/network.js'), import('./api/server.js')])
    const replica = await Replica.open({
      ...{ charter, volume, verifier, clock, random: Math.random, log, flood, signal },
      pendingTtlMs: node.pending_ttl,
      scrubIntervalMs: node.scrub_interval
    }).finally(() => loading)
    started.push(() => replica.close())
    const indexer = new SearchIndexer({ store: replica.store, ingest: replica.ingest, clock, log })
    started.push(() => indexer.stop())
    const network = await joinNetwork(config, replica, folder, peerSeed, log)
    replica.keeper.onRepaired = () => {
      indexer.schedule()
      network.sync().catch(() => undefined)
    }
    started.push(() => network.stop())
    const { startApi } = await import('./api/server.js')
    const { InProcess } = await import('./in-process.js')
    const services = servicesOf({ replica, network, indexer, clock, setAside: () => volume.setAsideRecords() })
    const api = await startApi({ services, access, address: node.api, certificate, log })
    const inProcess = new InProcess(services, log)
    started.push(async () => void (await Promise.all([api.stop(), inProcess.stop()])))
    if (certificate) started.push(renewOnHangUp(config, (renewed) => api.useCertificate(renewed), log))

    const { peerId, addresses } = network
    started.push(folder.announce({ api: api.url, peerId }))
    log.info(
      { api: api.url, peer_id: peerId, addresses, model: charter.model, records: replica.store.size },
      'node started'
    )
    let stopping: Promise<void> | undefined
    return {
      api: api.url,
      peerId,
      addresses,
      transport: inProcess.transport,
      stop: () => (stopping ??= stopAll().then(() => log.info({}, 'node stopped')))
    }
  } catch (error) {
    await stopAll()
    throw error
  }
}
