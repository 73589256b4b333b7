/** The two builds take the same records and must say the same. `SEED=7 npm run test:released` tries other histories. */
import { expect, test } from 'vitest'
import { expectSame, expectSameAnswers, expectSameEvents, expectKept, LENSES, wholeList } from './support/answers.js'
import { copyOf, current, homeFor, released } from './support/builds.js'
import { crowdedHistory, plainHistory, shuffledBatches } from './support/crowds.js'
import { get, send } from './support/http.js'

const SEED = Number(process.env.SEED ?? 1)

const HISTORIES = [
  ['random', 'commons', () => plainHistory(SEED, 'commons', 400)],
  ['random', 'sovereign', () => plainHistory(SEED, 'sovereign', 300)],
  ['random', 'enterprise', () => plainHistory(SEED, 'enterprise', 300)],
  ['crowded', 'commons', () => crowdedHistory(SEED, 'commons', 300)],
  ['crowded', 'sovereign', () => crowdedHistory(SEED, 'sovereign', 200)],
  // More claims than a reply lists for one fact.
  ['very crowded', 'enterprise', () => crowdedHistory(SEED, 'enterprise', 1400)]
]

/** A reader that is halfway through a list when its node is upgraded goes on where it was. */
async function expectCursorsToCarryOver(nodes, { subject, predicate }) {
  const lists = [['query'], ['conflicts'], ['audit'], ['ranks'], ['history', { subject, predicate }]]
  for (const [route, parameters] of lists) {
    const path = `/v1/${route}`
    const { next: cursor } = await get(nodes[0], path, { ...parameters, limit: 2 })
    if (cursor) await expectSame(nodes, (node) => wholeList(node, path, { ...parameters, cursor }), `rest of ${path}`)
  }
}

test.for(HISTORIES)(`a %s history under the %s model reads the same (seed ${SEED})`, async ([, , generate]) => {
  const history = generate()
  const { charter, records, dice } = history
  const [old, fresh] = await Promise.all([released, current].map((build) => build.start(homeFor(charter))))
  const nodes = [old, fresh]

  const batches = shuffledBatches(history)
  for (const [at, batch] of batches.entries()) {
    await expectSame(nodes, (node) => send(node, batch), `results of batch ${at}`)
    // Reads between the writes catch whatever is kept from one read to the next and goes stale.
    const query = { lens: dice.pick(LENSES), include_quarantined: dice.chance(0.3) }
    await expectSame(nodes, (node) => wholeList(node, '/v1/query', query), `${JSON.stringify(query)} after batch ${at}`)
    if (at === Math.floor(batches.length * 0.7)) await expectSameAnswers(nodes, batches.slice(0, at + 2).flat(), 20)
  }
  await expectSameAnswers(nodes, records)
  await expectSameEvents(nodes)
  await expectCursorsToCarryOver(nodes, records.find(({ body }) => body.kind === 'assert').body)
  expect((await get(old, '/v1/status')).records).toBeGreaterThan(records.length / 3)
})

test('a crowded folder of the released build reads the same once upgraded, and as more arrives', async () => {
  const history = crowdedHistory(SEED + 1000, 'commons', 300)
  const batches = shuffledBatches(history)
  const later = batches.splice(Math.floor(batches.length * 0.8))
  const writer = await released.start(homeFor(history.charter))
  for (const batch of batches) await send(writer, batch)
  await writer.stop()

  const nodes = await Promise.all([released.start(copyOf(writer.home)), current.start(writer.home)])
  await expectSameAnswers(nodes, history.records)
  for (const batch of later) await expectSame(nodes, (node) => send(node, batch), 'results')
  await nodes[1].kill()
  await expectSameAnswers([nodes[0], await current.start(writer.home)], history.records)
})

test('the comparison lets a reply gain a field, and nothing else', () => {
  const before = { history: [{ id: 'a', time: 1 }], next: null }
  expectKept({ history: [{ id: 'a', time: 1, locked_out: false }], next: null, more: 1 }, before)
  for (const history of [[], [{ id: 'a' }], [{ id: 'a', time: '1' }], [{ id: 'a', time: 1, record: {} }]])
    expect(() => expectKept({ history, next: null }, before)).toThrow()
  expect(() => expectKept({ ...before, history: [...before.history, ...before.history] }, before)).toThrow()
})
