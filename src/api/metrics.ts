/** Prometheus metrics. Each is read from its source at the time of the scrape. */
import { Counter, Gauge, Registry } from 'prom-client'
import { replies, type Reply } from '../contract/replies.js'
import type { Replica } from '../replica.js'

type Sample = [value: number, labels?: Record<string, string>]

export function renderMetrics(
  { ingest, flood, keeper }: Replica,
  status: Reply<'status'>,
  openStreams: number,
  now: number
): Promise<string> {
  const registry = new Registry()
  const define = (Metric: typeof Counter | typeof Gauge, name: string, help: string, samples: Sample[]): void => {
    const labelNames = Object.keys(samples[0]?.[1] ?? {})
    if (samples.length === 0) return
    const metric = new Metric({ name: `episteme_${name}`, help, labelNames, registers: [registry] })
    for (const [value, labels = {}] of samples) metric.inc(labels, value)
  }
  const { peers, traffic } = status
  const perPeer = (valueOf: (peer: (typeof peers)[number]) => number | null): Sample[] =>
    peers.flatMap((peer) => {
      const value = valueOf(peer)
      return peer.peer_id && value !== null ? [[value, { peer: peer.peer_id }] satisfies Sample] : []
    })
  const outcomes = Object.entries(ingest.outcomes).flatMap(([via, tally]) =>
    Object.entries(tally).map(([outcome, count]): Sample => [count, { via, outcome }])
  )
  const states = replies.status.shape.peers.element.shape.state.options

  define(Gauge, 'records', 'Admitted records.', [[status.records]])
  define(Counter, 'ingested_records_total', 'Records offered to ingest, by path and outcome.', outcomes)
  define(Counter, 'rejudged_records_total', 'Earlier records judged again because of a ruling or quarantine.', [
    [ingest.rejudged]
  ])
  define(Gauge, 'queued_records', 'Records being verified or waiting for a flush.', [[status.queued]])
  define(Gauge, 'pending_records', 'Records waiting for one that they name.', [[status.pending]])
  define(Gauge, 'storage_healthy', '1 while the node can store records.', [[+(status.storage_problem === null)]])
  const repair = status.damage ?? status.last_repair
  define(Gauge, 'store_damaged', '1 while the node holds back its answers for damage.', [[+(status.damage !== null)]])
  define(Counter, 'store_repairs_total', 'Repairs that the node has made while running.', [[keeper.repairs]])
  define(Gauge, 'last_repair', 'What the last repair found, lost and recovered; a loss of -1 is unknown.', [
    [repair?.found.length ?? 0, { of: 'findings' }],
    [repair ? (repair.lost_records ?? -1) : 0, { of: 'lost' }],
    [repair?.lost_pending ?? 0, { of: 'lost_pending' }],
    [repair?.recovered_records ?? 0, { of: 'recovered' }]
  ])
  define(Gauge, 'last_scrub_timestamp_seconds', 'When a scrub last found nothing; 0 if none has since the start.', [
    [(status.last_scrub ?? 0) / 1000]
  ])
  define(Gauge, 'purging_records', 'Erased records whose bytes may still be on this disk.', [[status.purging]])
  define(
    Gauge,
    'peers',
    'Peers, by state.',
    states.map((state) => [peers.filter((peer) => peer.state === state).length, { state }])
  )
  define(
    Gauge,
    'sync_missing_records',
    'Records that a peer has and this node still lacks.',
    perPeer((peer) => peer.missing)
  )
  define(
    Gauge,
    'sync_lag_seconds',
    'Time since the last complete round with a peer.',
    perPeer(({ last_sync: last }) => last && Math.max(0, now - last) / 1000)
  )
  define(Counter, 'network_bytes_total', 'Bytes exchanged with peers.', [
    [traffic.gossip_bytes, { protocol: 'gossip' }],
    [traffic.sync_bytes, { protocol: 'sync' }]
  ])
  define(Counter, 'flood_quarantines_total', 'Keys that this node quarantined for flooding.', [[flood?.issued ?? 0]])
  define(Gauge, 'open_streams', 'Event and export streams being served.', [[openStreams]])
  define(Gauge, 'resident_memory_bytes', 'Memory that the process holds.', [[process.memoryUsage.rss()]])
  return registry.metrics()
}
