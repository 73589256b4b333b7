/** What the released build stored opens whole. Each build gets a copy of one folder, and the two must say the same. */
import { copyFileSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { OPERATORS, STEWARDS } from '../../src/sim/workload/cast.js'
import { expectKept, expectSame, expectSameAnswers, expectSamePast } from './support/answers.js'
import { configOf, copyOf, current, editConfig, homeFor, released } from './support/builds.js'
import { plainHistory, shuffledBatches } from './support/crowds.js'
import { eventsAfter, get, holdings, send, timesOfReceipt } from './support/http.js'

const KINDS = 'appeal assert dismiss endorse epoch lift protect quarantine spare supersede trust withdraw'.split(' ')
const [FEW, MANY] = [20, 250]

function removeFromOffice(home, key) {
  editConfig(home, ({ cluster }) => {
    cluster.operators = cluster.operators.filter((other) => other !== key)
    cluster.governance.stewards = cluster.governance.stewards.filter((other) => other !== key)
  })
}

/** A running released node that has lived through a change of charter, and has records waiting for `awaited`. */
async function seasonedNode() {
  const startMs = Date.now()
  const history = plainHistory(3, 'commons', 500)
  const [early, late] = [history.records.slice(0, 350), history.records.slice(350)]
  const home = homeFor(history.charter)
  let node = await released.start(home)
  for (const batch of shuffledBatches({ records: early, dice: history.dice })) await send(node, batch)

  const awaited = history.draft('gil', 'assert', { subject: 'late', predicate: 'b', object: 1 })
  const endorsement = history.write('hal', 'endorse', { target: awaited.id })
  const waiting = [endorsement, history.write('hal', 'withdraw', { target: endorsement.id })]
  expect(await send(node, waiting)).toMatchObject([{ outcome: 'pending' }, { outcome: 'pending' }])
  await node.stop()

  const midwayMs = Date.now()
  removeFromOffice(home, history.keyOf(STEWARDS[1]))
  expect((await released.json(home, 'governance', 'migrate')).carried_over).toBeGreaterThan(0)
  node = await released.start(home)
  for (const batch of shuffledBatches({ records: late, dice: history.dice })) await send(node, batch)
  return { node, home, history, awaited, waiting, midwayMs, span: [startMs, Date.now()] }
}

async function stoppedTwins() {
  const seasoned = await seasonedNode()
  await seasoned.node.stop()
  return { ...seasoned, homes: [copyOf(seasoned.home), seasoned.home] }
}

const startEach = (homes) => Promise.all([released.start(homes[0]), current.start(homes[1])])

async function expectSameReceipts(nodes, { history, span }, names = ['ada', 'dov']) {
  for (const name of names) {
    const times = await expectSame(
      nodes,
      (node) => timesOfReceipt(node, history.keyOf(name), span),
      `receipts of ${name}`
    )
    expect(times).not.toEqual([])
  }
}

async function expectSameFolder(nodes, seasoned, sample = FEW) {
  await expectSameAnswers(nodes, seasoned.history.records, sample)
  await expectSameReceipts(nodes, seasoned)
  return expectSamePast(nodes)
}

test.for(['a clean stop', 'kill -9'])('a folder left by %s opens whole', async (ending) => {
  const seasoned = await seasonedNode()
  const { node, home, history, awaited, waiting } = seasoned
  const acknowledged = await eventsAfter(node, 0)
  if (ending === 'kill -9') {
    const claim = (object) => history.write('ivy', 'assert', { subject: 'cut', predicate: 'b', object })
    const batches = Array.from({ length: 40 }, (_, at) => [claim(at), claim(-at - 1)])
    const writes = batches.map((batch) => send(node, batch))
    await Promise.any(writes)
    await Promise.all([node.kill(), Promise.allSettled(writes)])
  } else await node.stop()

  const nodes = await startEach([copyOf(home), home])
  const events = await expectSameFolder(nodes, seasoned, MANY)
  expect(events.slice(0, acknowledged.length)).toEqual(acknowledged)
  expect([...new Set(events.map(({ data }) => data.kind))].sort()).toEqual(KINDS)
  expect(events.map(({ event }) => event)).toContain('standing')
  expect((await get(nodes[1], '/v1/audit')).rejections).not.toEqual([])

  // The second start finds the folder as the current build leaves it.
  await nodes[1].stop()
  nodes[1] = await current.start(home)
  await expectSamePast(nodes)

  await expectSame(nodes, (one) => send(one, [awaited]), 'results')
  const resumed = await eventsAfter(nodes[1], events.at(-1).id)
  expect(resumed.map(({ data }) => data.id)).toEqual([awaited, ...waiting].map(({ id }) => id))
  await expectSameReceipts(nodes, seasoned, ['hal'])
  await expectSameAnswers(nodes, [...history.records.slice(-50), awaited], FEW)
  await nodes[1].stop()
  expect(await current.json(home, 'verify')).toMatchObject({ ok: true, digest: (await holdings(nodes[0])).digest })
})

test('a released backup restores into a running node and into a stopped one', async () => {
  const { node, home, history } = await seasonedNode()
  const { records, digest } = await released.json(home, 'export', 'backup.jsonl', '--api', node.api)
  const restored = { admitted: records, duplicate: 0, pending: 0, rejected: 0, digest }
  const emptyHome = () => {
    const [empty, { cluster }] = [homeFor(history.charter), configOf(home)]
    editConfig(empty, (config) => (config.cluster = cluster))
    for (const file of ['backup.jsonl', cluster.carried_over]) copyFileSync(join(home, file), join(empty, file))
    return empty
  }

  const running = await startEach([emptyHome(), emptyHome()])
  for (const [at, build] of [released, current].entries())
    expect(await build.json(home, 'restore', 'backup.jsonl', '--api', running[at].api)).toMatchObject(restored)
  await expectSameAnswers(running, history.records, FEW)

  const stopped = emptyHome()
  expect(await current.json(stopped, 'restore', 'backup.jsonl', '--config', 'episteme.toml')).toMatchObject(restored)
  await expectSameAnswers([running[0], await current.start(stopped)], history.records, FEW)

  await node.stop()
  expect(await current.json(home, 'restore', 'backup.jsonl', '--config', 'episteme.toml')).toMatchObject({
    ...restored,
    admitted: 0,
    duplicate: records
  })
})

/** Runs a command of each build in its own home, and compares what the two print and set aside. */
async function expectSameCommand(homes, ...words) {
  const [before, now] = await Promise.all(
    [released, current].map(async (build, at) => {
      const result = await build.json(homes[at], ...words)
      const contents = (file) => file && readFileSync(file, 'utf8').trim().split('\n').sort()
      return {
        ...result,
        set_aside_file: result.set_aside_file && contents(result.set_aside_file).map((line) => JSON.parse(line)),
        carried_over_file: contents(result.carried_over_file)
      }
    })
  )
  expectKept(now, before, words.join(' '))
  return now
}

test.for([['verify'], ['verify', '--config', 'episteme.toml', '--rebuild']].map((words) => [words.join(' '), words]))(
  '%s takes a released folder',
  async ([, words]) => {
    const seasoned = await stoppedTwins()
    expect(await expectSameCommand(seasoned.homes, ...words)).toMatchObject({ ok: true, damage: [] })
    await expectSameFolder(await startEach(seasoned.homes), seasoned)
  }
)

test.for(['--yes', '--rejudge', '--distrust KEY --since TIME', '--distrust KEY --since TIME --by-date'])(
  'governance migrate %s takes a released folder',
  async (flags) => {
    const seasoned = await stoppedTwins()
    const { homes, history, midwayMs } = seasoned
    const key = history.keyOf(OPERATORS[0])
    const since = flags.includes('--by-date') ? history.records[250].body.time : midwayMs
    const time = new Date(since).toISOString()
    const words = ['governance', 'migrate', ...flags.replace('KEY', key).replace('TIME', time).split(' ')]
    for (const home of homes) removeFromOffice(home, key)

    expect(await expectSameCommand([homes[0], copyOf(homes[1])], ...words, '--dry-run')).toMatchObject({
      applied: false
    })
    const { applied, set_aside } = await expectSameCommand(homes, ...words)
    expect([applied, set_aside.length > 0]).toEqual([true, flags !== '--yes'])
    await expectSameFolder(await startEach(homes), seasoned)
  }
)

test("a released folder follows a released node's change of charter, given its carried-over file", async () => {
  const seasoned = await stoppedTwins()
  const [first, second] = seasoned.homes
  removeFromOffice(first, seasoned.history.keyOf(OPERATORS[0]))
  const { fingerprint, digest } = await released.json(first, 'governance', 'migrate')
  for (const file of ['episteme.toml', configOf(first).cluster.carried_over])
    copyFileSync(join(first, file), join(second, file))

  expect(await current.run(second, 'start')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('governance migrate')
  })
  expect(await current.json(second, 'governance', 'migrate')).toMatchObject({ applied: true, fingerprint, digest })
  await expectSameFolder(await startEach(seasoned.homes), seasoned)
})
