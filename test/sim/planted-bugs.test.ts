/** The checks can fail: each test breaks the node from outside in one way, and the simulator must name that way. */
import { afterEach, describe, expect, test, vi } from 'vitest'
import * as admission from '../../src/governance/admission.js'
import * as locks from '../../src/governance/locks.js'
import * as standing from '../../src/governance/standing.js'
import { Ingest } from '../../src/ingest/ingest.js'
import { PendingBuffer } from '../../src/ingest/pending.js'
import { FactHandle } from '../../src/query/fact-handle.js'
import { summaryLines } from '../../src/sim/report/words.js'
import { loadScenario } from '../../src/sim/scenario/load.js'
import { simulate } from '../../src/sim/simulate.js'
import { MemoryFiles } from '../../src/sim/world/memory-files.js'
import { TimeOrder } from '../../src/store/indexes/order/time-order.js'
import { Store } from '../../src/store/store.js'
import { GossipRelay } from '../../src/sync/gossip-relay.js'
import * as negentropy from '../../src/sync/negentropy.js'
import { replace, withParts } from './plant.js'

afterEach(() => vi.restoreAllMocks())

const SMALL = { nodes: '4', records: '120', duration: '20s', patience: '1m' }
const run = (flags) => simulate(loadScenario({ ...SMALL, ...flags }), 1)

const BUGS = [
  {
    bug: 'judging a supersession once, on arrival',
    flags: { workload: 'lock_races,demotions', partitions: '3' },
    caughtBy: 'standing',
    plant() {
      replace(standing, 'tightened', (_, law, supersession, target, terms) => terms)
    }
  },
  {
    bug: 'dropping pending records',
    flags: { workload: 'corrections', partitions: '3' },
    caughtBy: 'complete',
    plant: () => replace(PendingBuffer.prototype, 'add', () => true)
  },
  {
    bug: 'forgetting at a restart what pending records wait for',
    flags: { workload: 'corrections', gossip: 'off', crashes: '8' },
    caughtBy: 'complete',
    plant: () => replace(PendingBuffer, 'load', () => new PendingBuffer())
  },
  {
    bug: 'never flushing',
    flags: { crashes: '2' },
    caughtBy: 'durable',
    plant: () => replace(MemoryFiles.prototype, 'flush', () => undefined)
  },
  {
    bug: 'acknowledging a few milliseconds before the flush',
    flags: { workload: 'claims', crashes: '30' },
    caughtBy: 'durable',
    plant: () =>
      withParts(({ volume }) => {
        const { write } = volume.live.files
        volume.live.files.write = async (...parameters) => void write(...parameters).catch(() => undefined)
        return {}
      })
  },
  {
    bug: 'not checking signatures',
    flags: { dishonest: 'forge' },
    caughtBy: 'authorised',
    plant: () => withParts(() => ({ verifier: { verify: async (records) => new Uint8Array(records.length).fill(1) } }))
  },
  {
    bug: 'letting anyone quarantine',
    flags: { dishonest: 'forge', workload: 'claims' },
    caughtBy: 'authorised',
    plant: () =>
      replace(admission, 'admit', (admit, charter, record, lookup) =>
        record.body.kind === 'quarantine' ? { outcome: 'admitted' } : admit(charter, record, lookup)
      )
  },
  {
    bug: 'letting the order of arrival pick a winner',
    flags: { workload: 'random' },
    caughtBy: 'lenses',
    plant: () => replace(FactHandle.prototype, 'compareDates', (_, a, b) => a.seq - b.seq)
  },
  {
    bug: 'holding edits to a lock, but not rivals',
    flags: { edition: '2', workload: 'locked_edits', records: '40' },
    caughtBy: 'standing',
    plant: () =>
      replace(locks, 'isLockedOut', (real, law, binding, act) => act.kind !== 'assert' && real(law, binding, act))
  },
  {
    bug: 'letting the end of an epoch past a lock',
    flags: { edition: '2', workload: 'ended_epochs', records: '40' },
    caughtBy: 'lenses',
    plant: () => replace(locks, 'endingPasses', () => true)
  },
  {
    bug: 'admitting a writer who has no rank',
    flags: { edition: '2', writers: 'ranked', workload: 'swarms', records: '40' },
    caughtBy: 'authorised',
    plant: () =>
      replace(admission, 'admit', (admit, charter, record, admitted) =>
        admit(charter, record, { ...admitted, isRanked: () => true })
      )
  },
  {
    bug: 'fingerprints that match whatever the records',
    flags: { partitions: '3', records: '300' },
    caughtBy: 'complete',
    plant: () => replace(TimeOrder.prototype, 'fingerprint', () => Buffer.alloc(16))
  },
  {
    bug: 'taking nothing by anti-entropy',
    flags: { partitions: '3' },
    caughtBy: 'converged',
    plant: () =>
      replace(Ingest.prototype, 'submit', (submit, wires, source) => submit(source.via === 'sync' ? [] : wires, source))
  },
  {
    bug: 'fetching some records again in every round',
    flags: { records: '25' },
    caughtBy: 'quiet',
    plant() {
      replace(negentropy, 'initiate', (initiate) => initiate({ size: 0 }))
      replace(negentropy, 'advance', (advance, _set, ...rest) => advance({ size: 0, countBefore: () => 0 }, ...rest))
      replace(Store.prototype, 'has', (has, id) => id[0] > '3' && has(id))
    }
  },
  {
    bug: 'penalising a peer for a record that has to wait',
    flags: { workload: 'corrections', reordering: '0.5' },
    caughtBy: 'sound',
    plant: () =>
      replace(GossipRelay.prototype, 'check', async (check, message, peer) =>
        (await check(message, peer)) === 'accept' ? 'accept' : 'reject'
      )
  }
]

describe('the simulator catches', () => {
  test.each(BUGS)('$bug', async ({ flags, plant, caughtBy }) => {
    expect((await run(flags)).summary.passed, 'without the bug').toBe(true)
    plant()
    const { summary } = await run(flags)
    expect(summary.passed).toBe(false)
    expect(summary.checks.filter(({ passed }) => !passed).map(({ name }) => name)).toContain(caughtBy)
  })
})

test('a failure names the node, the record and the command, and recurs from its seed', async () => {
  const [{ flags, plant }] = BUGS
  plant()
  const [first, second] = [await run(flags), await run(flags)]
  expect(second.summary).toEqual(first.summary)
  const text = summaryLines(first, 'episteme simulate --seed 1').join('\n')
  expect(text).toMatch(
    /FAILED {2}each record's status.*\n +node \d, record [0-9a-f]{64}: it is \w+; the model says \w+/
  )
  expect(text).toMatch(/To replay it: episteme simulate --seed 1$/)
})
