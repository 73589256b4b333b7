/** Damaged disks: the node comes through each kind, and the checks catch a node that would not. */
import { afterEach, describe, expect, test, vi } from 'vitest'
import { Keeper } from '../../src/repair/keeper.js'
import { playable } from '../../src/sim/real/playable.js'
import { DAMAGE_KINDS, scenarioSchema } from '../../src/sim/scenario/schema.js'
import { simulate } from '../../src/sim/simulate.js'
import * as checkpoint from '../../src/store/indexes/checkpoint.js'
import { decodeFrame } from '../../src/store/journal/frames.js'
import { Journal } from '../../src/store/journal/journal.js'
import { Store } from '../../src/store/store.js'

afterEach(() => vi.restoreAllMocks())

const SMALL = { nodes: 3, records: 40, duration: '6s', patience: '30s' }
const strike = (kind, more) => ({ type: 'damage', kind, nodes: [1], at: '5s', for: '1s', running: true, ...more })
const ALONE = { type: 'partition', nodes: [1], at: '4500ms', for: '15s' }

async function run(faults, settings) {
  let trace = ''
  const scenario = scenarioSchema.parse({ ...SMALL, ...settings, faults })
  const { summary } = await simulate(scenario, 1, { onTrace: (line) => (trace += line) })
  const failures = summary.checks.flatMap(({ name, failure }) => (failure ? `${name}: ${failure.message}` : []))
  return { failures, trace }
}

describe('a node notices and comes through', () => {
  const kinds = DAMAGE_KINDS.filter((kind) => kind !== 'index_end')
  test.each(kinds.flatMap((kind) => [true, false].map((running) => ({ kind, running }))))(
    '$kind, running: $running',
    async ({ kind, running }) => {
      const { failures, trace } = await run([strike(kind, { running, at: '7s', times: 3 })], {
        workload: { random: 1 }
      })
      expect(failures).toEqual([])
      expect(trace).toMatch(/ 1 log store repaired/)
    }
  )

  test('the loss of both copies of the charter, with its operator', async () => {
    const { failures, trace } = await run(
      ['charter_file', 'index_file'].map((kind) => strike(kind, { running: false }))
    )
    expect(failures).toEqual([])
    expect(trace).toContain('the operator restores the charter')
  })

  test("the loss of the journal's end with the index's, when no peer has what they held", async () => {
    const ends = ['index_end', 'journal_file'].map((kind) => strike(kind, { running: false }))
    const { failures, trace } = await run([{ ...ALONE, at: '4s', for: '2s' }, ...ends])
    expect(failures).toEqual([])
    expect(trace).toMatch(/ 1 log store answers again/)
  })

  test('the loss of every journal, with its operator and its clients', async () => {
    const { failures, trace } = await run([strike('journal_file', { nodes: [1, 2, 3], running: false })])
    expect(failures).toEqual([])
    expect(trace).toContain('the operator accepts the loss')
  })
})

test('an index that ends early needs no repair', async () => {
  const { failures, trace } = await run([strike('index_end', { running: false })])
  expect(failures).toEqual([])
  expect(trace).not.toContain('store repaired')
})

/** Reads a frame of the journal without a look at its checksum. */
function skipFrameChecksum() {
  vi.spyOn(Journal.prototype, 'read').mockImplementation(function ({ position, length }) {
    const bytes = this.files.read(this.fileAt(position).name, position, length)
    const header = { type: bytes[10] & 0x3f, seq: bytes.readUIntBE(11, 6), number: bytes.readUIntBE(17, 6) }
    return decodeFrame(bytes, position) ?? { ...header, payload: bytes.subarray(23), position, length }
  })
}

const BUGS = [
  {
    bug: 'skipping the checksum of a frame, for a reader',
    faults: [strike('journal_bit', { times: 4 })],
    caught: /^sound: it gave a reader an altered copy/m,
    plant: skipFrameChecksum
  },
  {
    bug: 'skipping the checksum of a frame, for a peer',
    faults: [{ type: 'churn', nodes: [2], at: '3s', for: '2001ms' }, strike('journal_bit', { times: 2 })],
    settings: { nodes: 2 },
    caught: /^sound: it had an altered copy for a peer/m,
    plant: skipFrameChecksum
  },
  {
    bug: 'answering reads after a loss',
    faults: [ALONE, strike('journal_file')],
    caught: /^durable: it was acknowledged as admitted, and is now unknown/m,
    plant: () => vi.spyOn(Keeper.prototype, 'demandWhole').mockImplementation(() => undefined)
  },
  {
    bug: 'never ending a refill',
    faults: [strike('journal_file')],
    caught: /^converged: it did not end whole/m,
    plant: () => vi.spyOn(Keeper.prototype, 'endRefill').mockResolvedValue(undefined)
  },
  {
    bug: "a scrub that does not add up the index's entries",
    faults: [strike('index_entry', { at: '7s' })],
    caught: /^converged: it did not end whole/m,
    plant: () => vi.spyOn(checkpoint, 'checkEntries').mockImplementation(async function* () {})
  },
  {
    bug: 'finding damage where there is none',
    faults: [],
    caught: /^sound: it logged: store damaged/m,
    plant: () =>
      vi.spyOn(Store.prototype, 'scrub').mockImplementationOnce(function () {
        const finding = this.alarm({ file: 'db', problem: 'it looks odd' })
        return { next: () => Promise.reject(finding) }
      })
  }
]

describe('the simulator catches', () => {
  test.each(BUGS)('$bug', async ({ faults, settings, plant, caught }) => {
    expect((await run(faults, settings)).failures, 'without the bug').toEqual([])
    plant()
    expect((await run(faults, settings)).failures.join('\n')).toMatch(caught)
  })
})

test('a run on real processes names the damage that it leaves out', () => {
  const { plan, leftOut } = playable(
    scenarioSchema.parse({ ...SMALL, faults: [strike('index_stale'), strike('journal_bit')] }),
    1
  )
  expect(plan.faults).toMatchObject([{ kind: 'journal_bit', running: false }])
  expect(leftOut).toEqual(['1 lost or old index row', 'running on through 1 damaged disk'])
})
