import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { stringify } from 'smol-toml'
import { expect, test } from 'vitest'
import { loadConfig, readSettings } from '../../src/config/load.js'
import { startNode } from '../../src/index.js'
import { migrate } from '../../src/maintenance/migrate.js'
import { verifyStore } from '../../src/maintenance/verify.js'
import { tempFolder } from '../support/folders.js'
import { keyOf, sign } from '../support/keys.js'
import { ANY_PORTS, clusterOf, converged, equip } from '../support/node.js'

const COMMONS = { model: 'commons', edition: 2 }
const SEMI = { level: 'semi_protected', min_trust_rank: 0.5 }

const claim = (by, subject, object, fields = {}) => sign(by, 'assert', { subject, object, ...fields })
const strike = (by, target) => sign(by, 'supersede', { target: target.id })
const answersOf = async ({ reader }) => (await reader.query()).facts.map(({ subject, value }) => [subject, value])

/** A stopped node with these records, and a way to move it to other settings and start it. */
async function stoppedNode(charter, records) {
  const file = join(tempFolder(), 'episteme.toml')
  const write = (cluster) => writeFileSync(file, stringify({ cluster, node: ANY_PORTS }))
  write(clusterOf(charter))
  const first = equip(await startNode(file))
  for (const record of records) await first.send([record])
  const answers = await answersOf(first)
  await first.stop()
  async function moveTo(cluster, options = {}) {
    write(cluster)
    const migration = await migrate(file, { approve: async () => true, ...options })
    expect(await verifyStore(loadConfig(file), {})).toMatchObject({ ok: true, digest: migration.digest })
    return { migration, node: equip(await startNode(file)) }
  }
  return { file, answers, moveTo }
}

test('a cluster moves to edition 2 with no answer changed, and never back', async () => {
  const old = claim('alice', 'a', 1)
  const { answers, moveTo } = await stoppedNode('commons', [old, claim('bob', 'a', 2), strike('bob', old)])
  const { migration, node } = await moveTo(clusterOf(COMMONS))
  expect(migration).toMatchObject({ carried_over: 0, standing_changed: 0, changes: ['edition is 2 here and 1 before'] })
  expect(await answersOf(node)).toEqual(answers)
  await node.stop()
  await expect(moveTo(clusterOf('commons'))).rejects.toThrow(/can't go back/)
})

test('ranking writers pins what strangers wrote, and keeps what a later ruling admits, for new nodes too', async () => {
  const [early, strangers] = [claim('alice', 'a', 1), claim('bob', 'b', 1)]
  const admission = sign('operator', 'trust', { agent: keyOf('alice'), rank: 0 })
  const { file, answers, moveTo } = await stoppedNode('commons', [early, strangers, admission])
  const { migration, node } = await moveTo(clusterOf({ ...COMMONS, writers: 'ranked' }))
  expect(migration).toMatchObject({ records: 3, carried_over: 1, unranked: [{ key: keyOf('bob'), records: 1 }] })
  expect(await answersOf(node)).toEqual(answers)
  expect(await node.send([claim('bob', 'b', 2)])).toMatchObject([{ outcome: 'pending' }])
  const exported = (await node.http('GET', '/v1/export')).text.trim().split('\n')
  expect(exported.map((line) => JSON.parse(line).id)).toEqual([admission.id, early.id, strangers.id])

  const cluster = { ...readSettings(file).cluster, carried_over: migration.carried_over_file }
  const fresh = equip(await startNode({ cluster, node: { ...ANY_PORTS, data: tempFolder(), peers: node.addresses } }))
  await converged([node, fresh])
  expect(await answersOf(fresh)).toEqual(answers)
})

function lockedHistory() {
  const eras = ['ended', 'held'].map((name) => sign('alice', 'epoch', { name }))
  const [retired, held, unlocked] = [
    ['la', 0],
    ['lb', 1],
    ['free', 1]
  ].map(([subject, era]) => claim('alice', subject, 1, { epoch: eras[era].id }))
  const kept = claim('alice', 'lc', 1)
  const lock = sign('steward', 'lock', { prefix: 'l', protection: SEMI, spares: [retired.id, held.id, kept.id] })
  const edits = [
    claim('steward', 'ld', 1),
    claim('bob', 'le', 1),
    strike('bob', kept),
    strike('steward', eras[0]),
    strike('bob', eras[1])
  ]
  return [...eras, retired, held, unlocked, kept, lock, ...edits]
}

test.each([
  ['another steward', { ...clusterOf(COMMONS), governance: { type: 'commons', stewards: [{ key: keyOf('heir') }] } }],
  ['a higher default rank', clusterOf({ ...COMMONS, default_trust_rank: 0.9 })],
  ['another model', clusterOf({ model: 'enterprise', edition: 2 })]
])('what locks let in and kept out stays so under %s', async (_, cluster) => {
  const { answers, moveTo } = await stoppedNode(COMMONS, lockedHistory())
  expect(answers).toEqual([
    ['lb', 1],
    ['lc', 1],
    ['ld', 1]
  ])
  const { migration, node } = await moveTo(cluster)
  expect(migration.standing_changed).toBe(0)
  expect(await answersOf(node)).toEqual(answers)
  expect(Object.keys(JSON.parse(readFileSync(migration.carried_over_file)).outcomes).length).toBeLessThan(6)
})

test("a thief's lock is dropped, and what it kept out comes in", async () => {
  const lock = sign('steward', 'lock', { subject: 's', protection: SEMI })
  const { moveTo } = await stoppedNode(COMMONS, [lock, claim('alice', 's', 1)])
  const cluster = { ...clusterOf(COMMONS), governance: { type: 'commons', stewards: [{ key: keyOf('heir') }] } }
  const { node } = await moveTo(cluster, { distrust: { keys: [keyOf('steward')], since: 0 } })
  expect(await answersOf(node)).toEqual([['s', 1]])
})

test('a key whose records were only carried over earns no rank, since that would admit it', async () => {
  const admission = sign('operator', 'trust', { agent: keyOf('alice'), rank: 0, reason: 'admitted: known' })
  const { moveTo } = await stoppedNode('commons', [claim('alice', 'a', 1), claim('bob', 'a', 1), admission])
  const { node } = await moveTo(clusterOf({ ...COMMONS, writers: 'ranked' }))
  expect((await node.reader.proposeRanks()).ranks.map(({ agent }) => agent)).toEqual([keyOf('alice')])
})
