// The figures as Markdown, each beside its target.
import { median } from './harness.js'

const show = (value) =>
  value === undefined || Number.isNaN(value) ? '' : value.toLocaleString('en-US', { maximumSignificantDigits: 3 })
const markdown = (rows) =>
  [rows[0], rows[0].map(() => '---'), ...rows.slice(1)].map((row) => `| ${row.join(' | ')} |`).join('\n')

export const PEERS = ['orbitdb', 'autobase', 'hypercore']
export const COMPARED = {
  single: 'One writer, writes/s',
  concurrent: '64 writers, writes/s',
  batched: 'Batched, records/s',
  catchup: 'Catch-up, records/s',
  latency: 'Write to visible on a peer, ms'
}

const LARGE_LOADS = {
  filling: 'ingesting',
  serving: 'serving a peer',
  overload: 'under overload',
  'on 24': 'the same on Node 24',
  service: 'the same as the sample service'
}

const BUSY_FACTS = [
  ['guardedMs', 'Read a fact with 2,000 guarded claims and 2,000 rivals', 100],
  ['historyMs', 'First page of the history of 10,000 revisions', 100],
  ['wholeHistoryMs', 'All of its pages'],
  ['conflictsMs', '`conflicts` over 20,000 revised facts', 500],
  ['protectMs', 'One more `protect` behind 2,000, with 200 supersessions', 20],
  ['trustMs', 'One more `trust`, likewise', 20],
  ['sensor trust', 'Read a fact asserted 50,000 times, `trust` lens', 100],
  ['sensor recency', 'The same, `recency` lens', 100],
  ['sensor consensus', 'The same, `consensus` lens', 100],
  ['sensor weighted', 'The same, `weighted` lens', 100]
]

/** [what, figure, 'at least' or 'under', bound]. A row without a bound is there to be read. */
function targets(f) {
  return [
    ['Signature limit, checks/s', f.limit],
    ['Bulk ingest, % of the limit', (100 * f.batched) / f.limit, 'at least', 45],
    ['Bulk ingest, times Autobase', f.batched / f['autobase batched'], 'at least', 1],
    ['Bulk ingest, times the first release', f.batched / f['released batched'], 'at least', 1.2],
    ['Mixed commons ingest, records/s', f.mixed],
    ['Catch-up, % of the limit', (100 * f.catchup) / f.limit, 'at least', 30],
    ['Catch-up, times OrbitDB', f.catchup / f['orbitdb catchup'], 'at least', 50],
    ['Catch-up, times Hypercore', f.catchup / f['hypercore catchup'], 'at least', 1],
    ['Catch-up, times the first release', f.catchup / f['released catchup'], 'at least', 1.2],
    ['World Bank on three nodes, times the first release', f['released worldBankMs'] / f.worldBankMs, 'at least', 1.5],
    ['One writer over HTTP, times OrbitDB', f.single / f['orbitdb single'], 'at least', 2.5],
    ['One writer in process, times OrbitDB', f['embedded single'] / f['orbitdb single'], 'at least', 4],
    ['64 writers in process, times Hypercore', f['embedded concurrent'] / f['hypercore concurrent'], 'at least', 1.5],
    ["Write to visible in process, share of Hypercore's", f['embedded latency'] / f['hypercore latency'], 'under', 1],
    ['One writer signing in pure JavaScript, writes/s', f.singleClient],
    ["64 writers, times OrbitDB's one", f.concurrent / f['orbitdb single'], 'at least', 10],
    ["Write to visible, share of OrbitDB's", f.latency / f['orbitdb latency'], 'under', 0.5],
    ['Round between equal nodes of 1,000,000, bytes', f.equalRoundBytes, 'under', 1024],
    ['The same, ms', f.equalRoundMs, 'under', 10],
    ['With 100 scattered differences, KiB beside the records', f.repairKiB, 'under', 200],
    ['The same, ms', f.repairMs, 'under', 500],
    ['The first such round after a restart, ms', f.firstRepairMs, 'under', 500],
    ['Read one fact among 1,000,000, p99 ms', f.idleReadMs, 'under', 5],
    ['The same during bulk ingest, p99 ms', f.busyReadMs, 'under', 100],
    ['Ingest at 1,000,000, % of the rate at 100,000', (100 * f.lateRate) / f.earlyRate, 'at least', 70],
    ['Catch-up on 1,000,000, records/s', f.catchUpRate],
    ['Ready after start at 1,000,000, ms', f.readyMs, 'under', 2000],
    ['Peak memory while ingesting 1,000,000, MiB', f.ingestPeakMiB, 'under', 512],
    ['The same while catching up on them, MiB', f.twinPeakMiB, 'under', 512],
    ['The same after serving all of them, and ingesting more, MiB', f.servingPeakMiB, 'under', 512],
    ['Of that, mapped files at the end, MiB', f.mappedMiB],
    ['Disk, bytes a record', f.diskBytes, 'under', 500],
    ['Ingest at 10,000,000, % of the rate at 100,000', (100 * f.largeLateRate) / f.largeEarlyRate, 'at least', 70],
    ['Ready after start at 10,000,000, ms', f.largeReadyMs, 'under', 3000],
    ['Read one fact among 10,000,000, p99 ms', f.largeReadMs, 'under', 10],
    ...Object.entries(LARGE_LOADS).flatMap(([name, what]) => [
      [`Own memory at 10,000,000, ${what}, MiB`, f[`${name} ownMiB`], 'under', 512],
      ['Mapped files beside that, MiB', f[`${name} mappedMiB`]]
    ]),
    [
      'Slowest honest write to a peer under that overload, ms',
      Math.max(...['overload', 'on 24', 'service'].map((name) => f[`${name} honestMs`]))
    ],
    ['Disk at 10,000,000, bytes a record', f.largeDiskBytes, 'under', 500],
    ['`episteme get`, ms', f.getMs],
    ['The same, times `node -e 0`', f.getMs / f.bareMs, 'under', 4],
    ['Read behind 10,000 revisions, times a fresh fact', f.revisedReadMs / f.freshReadMs, 'under', 3],
    ['Quarantine a key, hiding 100,000, ms', f.hideMs, 'under', 10_000],
    ['The same, sparing 100,000, ms', f.spareMs, 'under', 10_000],
    ['Slowest query meanwhile, ms', f.quarantineReadMs],
    ...BUSY_FACTS.flatMap(([name, what, boundMs]) => [
      [`${what}, ms`, f[name], boundMs && 'under', boundMs],
      ['The same at ten times the size, times as long', f[`${name} x10`] / f[name], 'under', 15]
    ]),
    ['Claims of an ended epoch, times as long to read', f.endedEpochMs / f.openEpochMs],
    ['Longest wait for `/health` during those reads, ms', f.busyStallMs, 'under', 100],
    ['The same during an export, a replay of events and a read of all facts, ms', f.streamStallMs, 'under', 100],
    ['Lock a prefix of 100,000 claims, ms', f.lockMs, 'under', 10_000],
    ['Slowest read meanwhile, ms', f.lockReadMs],
    ['With 10,000 locks: bulk ingest, times as long', f.lockedIngest, 'under', 1.1],
    ['The same: a read of one fact', f.lockedRead, 'under', 1.1],
    ['The same: a page of 10,000 facts', f.lockedPage, 'under', 1.1],
    ['Bulk ingest of claims that are all locked out, records/s', f.keptOutRate],
    ['Preview an unlocking that changes 100,000 answers, ms', f.previewMs],
    ['Search among 1,000,000 facts, median ms', f.searchMedianMs],
    ['The same, p99 ms', f.searchMs, 'under', 50],
    ['A `ref` query among them, p99 ms', f.refMs, 'under', 50],
    ['A `diff` with 100 changes, ms', f.diffMs, 'under', 200],
    ['Building the search index, records/s', f.indexingRate],
    ['Peak memory through all that, MiB', f.findingPeakMiB, 'under', 512],
    ['The slowest view of the explorer among 1,000,000 facts, ms', f.slowestViewMs, 'under', 300],
    ['The same, when first drawn, ms', f.slowestFirstViewMs, 'under', 300],
    ['`trust --earn` on 1,000,000 claims by 10,000 keys, ms', f.earnMs, 'under', 60_000],
    ['Peak memory of that command, MiB', f.earnCliMiB, 'under', 512],
    ['Of the node meanwhile, MiB', f.earnNodeMiB, 'under', 512],
    [
      "Import of a CSV, % of the released build's bulk ingest",
      (100 * f['csv rate']) / f.bulkBesideImport,
      'at least',
      70
    ],
    ...Object.entries({ csv: 'CSV', nt: 'N-Triples' }).flatMap(([name, format]) => [
      [`Import of 1,000,000 rows of ${format}, rows/s`, f[`${name} rate`]],
      ['The same, times as long as a tenth of them', (10 * f[`${name} tenth rate`]) / f[`${name} rate`], 'under', 15],
      ['Peak memory of that command, MiB', f[`${name} MiB`], 'under', 512],
      ['The same, times that for a tenth', f[`${name} MiB`] / f[`${name} tenth MiB`], 'under', 1.25],
      ['Of the node meanwhile, MiB', f[`${name} nodeMiB`], 'under', 512]
    ]),
    ['Erase 1 record among 1,000,000 and purge, ms', f.eraseOneMs, 'under', 300_000],
    ['A read meanwhile, p99 ms', f.eraseOneReadMs, 'under', 100],
    ['Then 1,000, one call each, ms', f.eraseManyMs, 'under', 300_000],
    ['A read meanwhile, p99 ms', f.eraseManyReadMs, 'under', 100],
    ['Peak memory through both, MiB', f.erasingPeakMiB, 'under', 512],
    ['Preview an erasure, which reads every record, ms', f.erasePlanMs],
    ['Single reads, times the released rate', f.oldReadMs / f.newReadMs, 'at least', 1],
    ['Start-up, times the released speed', f.oldReadyMs / f.newReadyMs, 'at least', 1],
    ['Reading every fact, facts/s', f.readAll],
    ['The same, times the released bulk ingest', f.readAll / f.oldBulk, 'at least', 3],
    ['The same, times as long as a tenth of them', (10 * f.tenthReadAll) / f.readAll, 'under', 15],
    ['Migrating from format 1, records/s', f.migration],
    ['The same, times the rate of catching up', f.migration / f.newCatchUp, 'at least', 1],
    ['The same, times as long as a tenth of them', (10 * f.tenthMigration) / f.migration, 'under', 15],
    ['Peak memory meanwhile, MiB', f.migrationPeakMiB, 'under', 512]
  ]
}

/** The figure of each run that has one. A ratio is thus taken within a run. */
const over = (runs, figureOf) => runs.map(figureOf).filter(Number.isFinite)

function judged(runs) {
  const rows = runs.map(targets)
  return targets({}).flatMap(([what, , sense, bound], at) => {
    const figures = over(rows, (run) => run[at][1])
    if (figures.length === 0) return []
    const figure = median(figures)
    const met = sense === 'under' ? figure < bound : figure >= bound
    const verdict = sense ? [`${sense} ${bound.toLocaleString('en-US')}`, met ? 'met' : '**missed**'] : ['', '']
    const range = figures.length > 1 ? `: ${show(Math.min(...figures))} to ${show(Math.max(...figures))}` : ''
    return [[what, show(figure), figures.length + range, ...verdict]]
  })
}

/** `runs` has each run's figures by name. */
export function tables(runs) {
  const columns = ['', ...['embedded', 'released', ...PEERS].map((one) => `${one} `)]
  const compared = Object.entries({ ...COMPARED, worldBankMs: 'World Bank on three nodes, ms' })
    .map(([name, what]) => [what, ...columns.map((column) => show(median(over(runs, (run) => run[column + name]))))])
    .filter((row) => row.slice(1).some(Boolean))
  const both = [
    [['', 'Over HTTP', 'In process', 'First release', 'OrbitDB', 'Autobase', 'Hypercore'], ...compared],
    [['Measure', 'Figure', 'Runs', 'Target', ''], ...judged(runs)]
  ]
  return both
    .filter((rows) => rows.length > 1)
    .map(markdown)
    .join('\n\n')
}
