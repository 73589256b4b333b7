/** What the API is given of a running node. */
import type { Services } from './api/route.js'
import type { Reply } from './contract/replies.js'
import type { Request } from './contract/requests.js'
import type { SearchIndexer } from './ingest/search-indexer.js'
import type { Network } from './network/network.js'
import type { Replica } from './replica.js'
import type { Clock } from './runtime.js'
import { keepAnswer, type KeptAnswer, mayQuote, recallAnswer, withoutContent } from './store/local/kept-answers.js'

function statusOf({ store, ingest, keeper, purger, flood, charter }: Replica, network: Network): Reply<'status'> {
  const { gossipBytes, syncBytes } = network.traffic()
  const detector = flood?.settings
  return {
    records: store.size,
    pending: ingest.pending,
    digest: store.digest,
    peers: network.peers(),
    absent_peers: network.absentPeers(),
    cluster: charter.name,
    model: charter.model,
    peer_id: network.peerId,
    addresses: network.addresses,
    queued: ingest.queued,
    storage_problem: ingest.failure?.message ?? null,
    damage: keeper.damage,
    last_repair: keeper.lastRepair,
    purging: purger.purging,
    purge: purger.report,
    has_erasures: store.erasures.latest !== undefined,
    last_scrub: keeper.scrubber.lastClean,
    traffic: { gossip_bytes: gossipBytes, sync_bytes: syncBytes },
    flood: detector
      ? { per_minute: detector.perMinute, exempt: [...detector.exempt], exempt_rank: detector.exemptRank ?? null }
      : null
  }
}

async function verify({ keeper, store }: Replica, request: Request<'verify'>): Promise<Reply<'verify'>> {
  const { repairs } = keeper
  await (request.restored ? keeper.noteRestored() : keeper.scrubNow())
  const rebuilt = keeper.repairs > repairs
  const report = keeper.damage ?? (rebuilt ? keeper.lastRepair : null)
  if (request.accept_loss) await keeper.acceptLoss()
  return {
    ok: !keeper.damaged,
    records: store.size,
    digest: store.digest,
    damage: report?.found ?? [],
    rebuilt,
    lost_records: report ? report.lost_records : 0,
    awaits_refill: keeper.damage?.state === 'refilling'
  }
}

/** An answer that the coming purge will take is withheld already. */
function keptAnswer({ store, keeper }: Replica, name: string): KeptAnswer | undefined {
  keeper.demandWhole()
  const kept = recallAnswer(store.ledger().holding.local, name)
  const { unpurged } = store.erasures
  if (!kept || unpurged.length === 0) return kept
  return mayQuote(kept, new Set(unpurged.map(({ target }) => target))) ? withoutContent(kept) : kept
}

interface NodeParts {
  readonly replica: Replica
  readonly network: Network
  readonly indexer: SearchIndexer
  readonly clock: Clock
  readonly setAside: Services['setAside']
}

export function servicesOf({ replica, network, indexer, clock, setAside }: NodeParts): Services {
  const { charter, store, ingest, keeper } = replica
  const streams = { events: 0, exports: 0 }
  return {
    streams,
    charter,
    clock,
    ingest,
    setAside,
    read: (query, includeQuarantined) => replica.read(query, includeQuarantined),
    foresee: (query) => replica.foresee(query),
    prepareSearch: () => indexer.prepare(),
    events: {
      lastSeq: () => store.lastSeq,
      idOf: (seq) => store.eventIds.idOf(seq),
      seqOf: (id) => store.eventIds.seqOf(id, store.lastSeq),
      onGrowth: (listener) => ingest.onAdmitted(() => listener())
    },
    answers: {
      underWay: new Map(),
      recall: (name) => keptAnswer(replica, name),
      keep: (name, answer) => ingest.change(({ local }) => keepAnswer(local, name, answer))
    },
    demandHealth() {
      keeper.demandWhole()
      if (ingest.failure) throw ingest.failure
    },
    lastRepair: () => keeper.lastRepair?.message,
    status: () => statusOf(replica, network),
    sync: async () => (await network.sync()) && keeper.settled(),
    verify: (request) => verify(replica, request),
    async metrics() {
      // Loaded at the first scrape, to keep the start quick.
      const { renderMetrics } = await import('./api/metrics.js')
      return renderMetrics(replica, statusOf(replica, network), streams.events + streams.exports, clock.now())
    }
  }
}
