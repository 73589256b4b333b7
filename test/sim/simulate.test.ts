import { describe, expect, test } from 'vitest'
import { MODELS } from '../../src/governance/charter.js'
import { totalBytes } from '../../src/record/bytes.js'
import { planOf } from '../../src/sim/plan.js'
import { ReferenceModel } from '../../src/sim/reference/model.js'
import { listScenarios, loadScenario } from '../../src/sim/scenario/load.js'
import { scenarioSchema } from '../../src/sim/scenario/schema.js'
import { simulate } from '../../src/sim/simulate.js'

const failuresOf = ({ summary }) => summary.checks.filter(({ passed }) => !passed)

/** Runs a small scenario that must pass, and returns its trace too, as [ms, node, event]. */
async function play(settings, seed = 1) {
  const lines = []
  const scenario = scenarioSchema.parse({
    nodes: 3,
    records: 60,
    duration: '30s',
    workload: { claims: 1 },
    ...settings
  })
  const result = await simulate(scenario, seed, { onTrace: (line) => lines.push(line) })
  expect(failuresOf(result)).toEqual([])
  const events = lines
    .map((line) => /^(\d+) (\d+) (.*)\n$/.exec(line))
    .map(([, ms, node, event]) => [+ms, +node, event])
  const countAt = (node, ms) => result.progress.get(node).findLast(([atMs]) => atMs <= ms)[1]
  const seen = (pattern) => events.filter(([, node, event]) => node <= scenario.nodes && pattern.test(event))
  return { ...result, trace: lines.join(''), countAt, seen }
}

const during = (fault) => ({ faults: [{ nodes: [1], at: '10s', for: '10s', ...fault }] })

describe('every check holds', () => {
  test.each([1, 2, 3, 4, 5, 6])('in chaos, seed %i', async (seed) => {
    expect(failuresOf(await simulate(loadScenario({ scenario: 'chaos', seed: String(seed) }), seed))).toEqual([])
  })

  test.each([21, 22, 23])('in chaos under edition 2, seed %i', async (seed) => {
    const result = await simulate(loadScenario({ scenario: 'chaos', edition: '2', seed: String(seed) }), seed)
    expect([result.plan.charter.edition, failuresOf(result)]).toEqual([2, []])
  })

  test.each(listScenarios())('in the scenario $name', async ({ name }) => {
    expect(failuresOf(await simulate(loadScenario({ scenario: name, records: '80' }), 99))).toEqual([])
  })

  test('when a node starts on a disk that is too full for its repair', async () => {
    const damage = { type: 'damage', kind: 'journal_file', running: false, nodes: [1], at: '10s', for: '2s' }
    await play({ records: 20, faults: [damage, { type: 'disk_full', nodes: [1], at: '11s', for: '5s' }] })
  })

  test('when an index loses its checkpoint, and the next write puts it back', async () => {
    const flags = { scenario: 'chaos', edition: '2', erasure: 'off', nodes: '3', records: '40', seed: '7' }
    expect(failuresOf(await simulate(loadScenario(flags), 7))).toEqual([])
  })

  test('on a lone node that crashes', async () => {
    const { summary } = await play({ nodes: 1, ...during({ type: 'crash' }) })
    expect(summary).toMatchObject({ converged: true, propagation_ms: null, records: { admitted: 60 } })
  })
})

test('the same seed gives the same trace, and another seed another', async () => {
  const faults = ['partition', 'crash', 'restore', 'churn', 'disk_full'].map((type) => ({ type }))
  const settings = {
    ...{ nodes: 4, records: 100, workload: undefined, flood_per_minute: 25, faults },
    dishonest: ['forge', 'withhold', 'replay', 'stall', 'lie'],
    network: { loss: 0.2, duplication: 0.1, reordering: 0.1 }
  }
  // Side by side, so that any reliance on the real clock or on shared state would show.
  const [first, second, other] = await Promise.all([play(settings, 5), play(settings, 5), play(settings, 6)])
  expect(first.trace.length).toBeGreaterThan(50_000)
  expect(second.trace).toBe(first.trace)
  expect(other.summary.digest).not.toBe(first.summary.digest)
})

test('records that had to wait do not flood the cluster again from every node that releases them', async () => {
  const links = 6
  const workload = { edit_wars: 1 }
  const network = { loss: 0.2, reordering: 0.5 }
  const { summary, plan } = await play({ nodes: 30, links, records: 120, duration: '3s', workload, network })
  const writtenBytes = totalBytes(plan.writes.flatMap(({ records }) => records.map(({ wire }) => wire)))
  expect(summary.pending_peak).toBeGreaterThan(1)
  expect(summary.bytes.gossip / summary.nodes).toBeLessThan(1.5 * links * writtenBytes)
})

describe('faults take effect', () => {
  test('a partition keeps both sides apart until it heals', async () => {
    const { countAt, seen } = await play(during({ type: 'partition', for: '15s' }))
    const fromPeers = seen(/^admitted \w+ by (gossip|sync)/).filter(([ms]) => ms > 10_020 && ms < 25_000)
    expect(new Set(fromPeers.map(([, node]) => node))).toEqual(new Set([2, 3]))
    expect(countAt(2, 24_999)).toBeLessThan(48)
    expect(seen(/^disconnected/).length).toBe(2)
  })

  test('across a one-way partition, the unheard node still hears', async () => {
    const { seen } = await play(during({ type: 'partition', one_way: true }))
    const heard = seen(/^gossip/).filter(([ms]) => ms > 10_020 && ms < 20_000)
    const routes = new Set(heard.map(([, node, event]) => `${/from (\d)/.exec(event)[1]} to ${node}`))
    expect([...routes].sort()).toEqual(['2 to 1', '2 to 3', '3 to 1', '3 to 2'])
  })

  test.each([
    [{ type: 'crash' }, 20],
    [{ type: 'restore', backup_at: '5s' }, 10],
    [{ type: 'churn' }, 0]
  ])('after %o a node starts with %i records', async (fault, records) => {
    const { countAt, seen } = await play(during(fault))
    expect(countAt(1, 15_000)).toBe(null)
    expect(
      seen(/^started/)
        .at(-1)
        .slice(1)
    ).toEqual([1, `started with ${records}`])
  })

  test.each([{ type: 'skew', by: '-1h' }, { type: 'disk_full' }])('under %o a node falls behind', async (fault) => {
    const { countAt } = await play(during(fault))
    expect(countAt(1, 19_900)).toBeLessThan(30)
    expect(countAt(2, 19_900)).toBeGreaterThanOrEqual(39)
  })

  test('what only a replaced disk held is sent again', async () => {
    const faults = [
      { type: 'partition', nodes: [1], at: '0s', for: '20s' },
      { type: 'churn', nodes: [1], at: '15s', for: '1s' }
    ]
    const { summary, seen } = await play({ faults })
    expect(summary.records.admitted).toBe(60)
    expect(seen(/^answered/).length).toBeGreaterThan(60)
  })

  test('anti-entropy brings what gossip loses, and alone is enough', async () => {
    const networks = [{}, { network: { loss: 0.5 } }, { gossip: false }]
    const [clean, lossy, silent] = await Promise.all(networks.map((settings) => play(settings)))
    const synced = ({ seen }) => seen(/^admitted \w+ by sync/).length
    expect(synced(clean)).toBeLessThan(10)
    expect(synced(lossy)).toBeGreaterThan(20)
    expect([synced(silent), silent.summary.bytes.gossip]).toEqual([120, 0])
    expect(new Set([clean, lossy, silent].map(({ summary }) => summary.digest)).size).toBe(1)
  })

  test('reordering makes records wait', async () => {
    const settings = { workload: { edit_wars: 1 }, nodes: 2, duration: '3s' }
    const waits = async (network) => (await play({ ...settings, network })).seen(/: ignore$/).length
    expect(await waits({ reordering: 0.5 })).toBeGreaterThan(await waits({}))
  })

  test.each([
    ['forge', /^log invalid records/],
    ['stall', /did not answer/],
    ['replay', /sent a reply that can't be used/],
    ['lie', /sent a reply that can't be used/]
  ])('a peer told to %s is noticed', async (lie, sign) => {
    const { seen } = await play({ dishonest: [lie, lie], gossip: false, sync_interval: '1s' })
    expect(seen(sign).length).toBeGreaterThan(0)
  })

  test('a peer told to withhold takes records and passes none on', async () => {
    const { trace, seen } = await play({ dishonest: ['withhold'] })
    expect(trace).toMatch(/^\d+ 4 admitted/m)
    expect(seen(/^gossip \w+ from 4/)).toEqual([])
  })
})

describe('workloads do what they are named for', () => {
  function outcomes(name, governance) {
    const { charter, writes } = planOf(scenarioSchema.parse({ governance, records: 90, workload: { [name]: 1 } }), 1)
    const records = writes.flatMap((write) => write.records)
    const model = new ReferenceModel(charter, records)
    expect(model.records.size).toBe(90)
    return records.map(
      ({ id, body }) => `${body.kind} ${model.stateOf(id).status}${model.stateOf(id).quarantined ? '!' : ''}`
    )
  }
  const inEveryModel = (name, expected) => MODELS.map((model) => [name, model, expected])

  test.each([
    ...inEveryModel('claims', ['assert live', 'endorse admitted', 'withdraw admitted']),
    ...inEveryModel('corrections', ['assert superseded', 'supersede upheld']),
    ...inEveryModel('takedowns', ['assert live!', 'quarantine admitted']),
    ...inEveryModel('appeals', ['appeal admitted', 'lift admitted', 'dismiss admitted']),
    ...inEveryModel('stolen_keys', ['assert live', 'assert live!', 'supersede upheld!']),
    ['edit_wars', 'enterprise', ['supersede upheld']],
    ['edit_wars', 'sovereign', ['supersede rejected']],
    ['lock_races', 'commons', ['supersede overruled', 'supersede upheld', 'spare admitted']],
    ['demotions', 'commons', ['supersede overruled', 'supersede upheld', 'trust admitted']]
  ])('%s, %s', (name, governance, expected) => {
    expect(outcomes(name, governance)).toEqual(expect.arrayContaining(expected))
  })

  test('a flood trips the detectors, whose quarantines join the model', async () => {
    const { summary, seen } = await play({ records: 40, workload: { floods: 1 }, flood_per_minute: 25 })
    expect(seen(/^log flood detected/).length).toBeGreaterThan(0)
    expect(summary.records.admitted).toBeGreaterThan(40)
  })
})
