/** Wires one node together. */
import { destination, pino, stdTimeFunctions } from 'pino'
import { Access } from './api/access.js'
import { renderMetrics } from './api/metrics.js'
import type { Services } from './api/route.js'
import type { Config } from './config/load.js'
import { type Certificate, loadCertificate, loadFloodSettings, loadTokens } from './config/secrets.js'
import type { Reply } from './contract/replies.js'
import { messageOf } from './errors.js'
import { VerifierPool } from './ingest/verifier.js'
import type { Network } from './network/network.js'
import { Replica } from './replica.js'
import { type Logger, systemClock as clock } from './runtime.js'
import { DataFolder } from './store/data-folder.js'
import { printable } from './text.js'

/** A running node. */
export interface EpistemeNode {
  /** The URL of its HTTP API, for a `Client`. */
  readonly api: string
  readonly peerId: string
  /** Multiaddrs to list among another node's `peers`. */
  readonly addresses: readonly string[]
  /** Finishes the writes under way and lets go of ports, threads and the data folder. */
  stop(): Promise<void>
}

/** One JSON object a line, on standard error. */
function createLogger(level: string): Logger {
  const sink = destination({ fd: 2, sync: true })
  // A log that can't be written, on a full disk say, must not bring the node down.
  sink.on('error', () => undefined)
  const options = {
    level,
    base: undefined,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (level: string) => ({ level }) }
  }
  return pino(options, { write: (line) => void sink.write(printable(line.trimEnd()) + '\n') })
}

function statusOf({ store, ingest, flood, charter }: Replica, network: Network): Reply<'status'> {
  const { gossipBytes, syncBytes } = network.traffic()
  const detector = flood?.settings
  return {
    records: store.size,
    pending: ingest.pending,
    digest: store.digest,
    peers: network.peers(),
    cluster: charter.name,
    model: charter.model,
    peer_id: network.peerId,
    addresses: network.addresses,
    queued: ingest.queued,
    storage_problem: ingest.failure?.message ?? null,
    traffic: { gossip_bytes: gossipBytes, sync_bytes: syncBytes },
    flood: detector
      ? { per_minute: detector.perMinute, exempt: [...detector.exempt], exempt_rank: detector.exemptRank ?? null }
      : null
  }
}

function servicesOf(replica: Replica, network: Network): Services {
  const streams = { events: 0, exports: 0 }
  return {
    streams,
    charter: replica.charter,
    clock,
    ingest: replica.ingest,
    read: (query, includeQuarantined) => replica.read(query, includeQuarantined),
    lastSeq: () => replica.store.lastSeq,
    onGrowth: (listener) => replica.ingest.onAdmitted(() => listener()),
    status: () => statusOf(replica, network),
    sync: () => network.sync(),
    metrics: () => renderMetrics(replica, statusOf(replica, network), streams.events + streams.exports, clock.now())
  }
}

async function joinNetwork(
  { node }: Config,
  { charter, ingest, store }: Replica,
  folder: DataFolder,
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
    ...{ charter, intake: ingest, holdings: store, clock, random: Math.random, log, peerSeed: folder.peerSeed() },
    ...{ listen, announce, peers, allowedPeers, gossip, discovery, syncIntervalMs },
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

export async function runNode(config: Config, defaultLogLevel: string): Promise<EpistemeNode> {
  const { charter, node } = config
  const log = createLogger(node.log_level ?? defaultLogLevel)
  const access = new Access(
    { host: node.api.host, hostNames: node.api_hosts, tokens: loadTokens(config), requireToken: node.require_token },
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
    const verifier = new VerifierPool()
    // LevelDB replays its log on another thread, and the heavy libraries load meanwhile.
    const loading = Promise.allSettled([import('./network/network.js'), import('./api/server.js')])
    const database = await folder.openDatabase().finally(() => loading)
    started.push(
      () => verifier.close(),
      () => database.close()
    )
    const replica = await Replica.open({
      charter,
      database,
      verifier,
      clock,
      log,
      flood,
      pendingTtlMs: node.pending_ttl
    })
    started.push(() => replica.close())
    const network = await joinNetwork(config, replica, folder, log)
    started.push(() => network.stop())
    const { startApi } = await import('./api/server.js')
    const api = await startApi({ services: servicesOf(replica, network), access, address: node.api, certificate, log })
    started.push(() => api.stop())
    if (certificate) started.push(renewOnHangUp(config, (renewed) => api.useCertificate(renewed), log))

    const { peerId, addresses } = network
    log.info(
      { api: api.url, peer_id: peerId, addresses, model: charter.model, records: replica.store.size },
      'node started'
    )
    let stopping: Promise<void> | undefined
    return {
      api: api.url,
      peerId,
      addresses,
      stop: () => (stopping ??= stopAll().then(() => log.info({}, 'node stopped')))
    }
  } catch (error) {
    await stopAll()
    throw error
  }
}
