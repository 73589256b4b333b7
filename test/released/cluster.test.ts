/** Released and current nodes in one cluster. */
import { expect, test } from 'vitest'
import { expectSame, wholeList } from './support/answers.js'
import { current, eventually, homeFor, MIXED_PAIRS, released } from './support/builds.js'
import { crowdedHistory, plainHistory } from './support/crowds.js'
import { converged, get, holdings, send } from './support/http.js'

async function admittedVia(node, via) {
  const metrics = await (await fetch(`${node.api}/metrics`)).text()
  const line = new RegExp(`^episteme_ingested_records_total{via="${via}",outcome="admitted"} (\\d+)`, 'm')
  return Number(metrics.match(line)?.[1] ?? 0)
}

const expectSameFacts = (nodes) => expectSame(nodes, (node) => wholeList(node, '/v1/query', {}), 'facts')

test.for(MIXED_PAIRS)('anti-entropy alone levels both when the $caller.name node dials', async ({ caller, server }) => {
  const [one, other] = [crowdedHistory(1, 'commons', 2500), plainHistory(1, 'commons', 1500)]
  const dialled = await server.start(homeFor(one.charter, { gossip: false }))
  await send(dialled, one.records)
  const { records: before } = await holdings(dialled)
  const dialler = await caller.start(homeFor(one.charter, { gossip: false, peers: dialled.addresses }))
  const nodes = caller === released ? [dialler, dialled] : [dialled, dialler]
  await send(dialler, other.records)

  await converged(nodes)
  expect((await holdings(dialled)).records).toBeGreaterThan(before + 500)
  for (const node of nodes) expect(await admittedVia(node, 'sync')).toBeGreaterThan(500)
  await expectSameFacts(nodes)
  for (const node of nodes)
    await eventually(async () => (await get(node, '/v1/status')).peers).toMatchObject([{ state: 'in_sync' }])
})

test.for(MIXED_PAIRS)('gossip goes both ways when the $caller.name node dials', async ({ caller, server }) => {
  const history = plainHistory(2, 'commons', 300)
  const settings = { sync_interval: '1h' }
  const dialled = await server.start(homeFor(history.charter, settings))
  const dialler = await caller.start(homeFor(history.charter, { ...settings, peers: dialled.addresses }))

  // No one batch is sure to come by gossip: the mesh may not have formed, or a prompted pull may be quicker.
  let written = 0
  for (const [from, to] of [
    [dialler, dialled],
    [dialled, dialler]
  ]) {
    const claim = () => history.write('ben', 'assert', { subject: from.name, predicate: 'p', object: written++ })
    await eventually(async () => {
      await send(from, [claim(), claim(), claim()])
      return admittedVia(to, 'gossip')
    }).toBeGreaterThanOrEqual(30)
  }
})

test('nodes of both builds find each other through one, and converge on records scattered among them', async () => {
  const { charter, records, dice } = plainHistory(4, 'commons', 600)
  const settings = { sync_interval: '500ms' }
  const first = await current.start(homeFor(charter, settings))
  const others = await Promise.all(
    [released, current, released].map((build) => build.start(homeFor(charter, { ...settings, peers: first.addresses })))
  )
  const nodes = [first, ...others]
  const alone = await released.start(homeFor(charter))
  await send(alone, records)

  for (let at = 0; at < records.length; at += 10) await send(dice.pick(nodes), records.slice(at, at + 10))
  await converged([alone, ...nodes])
  for (const node of nodes) {
    await expectSameFacts([alone, node])
    await eventually(async () => (await get(node, '/v1/status')).peers.map(({ state }) => state)).toEqual(
      Array(3).fill('in_sync')
    )
  }
})
