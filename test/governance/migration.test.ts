import { copyFileSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { stringify } from 'smol-toml'
import { expect, test } from 'vitest'
import { startNode } from '../../src/index.js'
import { migrate } from '../../src/maintenance/migrate.js'
import { tempFolder } from '../support/folders.js'
import { keyOf, sign } from '../support/keys.js'
import { eventually } from '../support/network-parts.js'
import { ANY_PORTS, clusterOf, converged, equip, statusOn } from '../support/node.js'

const LOCKED = { level: 'fully_protected' }
const approve = async () => true
const underNewSteward = { ...clusterOf('commons'), governance: { type: 'commons', stewards: [keyOf('new steward')] } }

function configure(cluster, file = join(tempFolder(), 'episteme.toml'), peers = []) {
  writeFileSync(file, '# a comment to keep\n' + stringify({ cluster, node: { ...ANY_PORTS, peers } }))
  return file
}
const start = async (file) => equip(await startNode(file))

/** Moves two nodes that hold `records` as the manual says, then adds a fresh one. */
async function moveCluster(from, to, records) {
  const files = [configure(from), configure(from)]
  let history
  for (const file of files) {
    const node = await start(file)
    await node.send(file === files[0] ? records : records.toReversed())
    history = await node.reader.history('s', 'p')
    await node.stop()
  }

  configure(to, files[0])
  await expect(start(files[0])).rejects.toThrow(/governance migrate/)
  const migration = await migrate(files[0], { approve })
  expect(readFileSync(files[0], 'utf8')).toContain('# a comment to keep')
  const nodes = [await start(files[0])]
  const carried = basename(migration.carried_over_file)
  for (const file of [files[1], configure(to)]) {
    copyFileSync(migration.carried_over_file, join(dirname(file), carried))
    configure({ ...to, carried_over: carried }, file, nodes[0].addresses)
    if (file === files[1]) await migrate(file, { approve })
    nodes.push(await start(file))
  }
  await converged(nodes)
  for (const { reader } of nodes) {
    expect(await reader.history('s', 'p')).toEqual(history)
    expect(await reader.status()).toMatchObject({ digest: migration.digest, records: records.length })
  }
  return { nodes, migration }
}

test("from enterprise to sovereign: strangers' past edits stand, and new ones are rejected however they are dated", async () => {
  const [old, other, fixed] = [
    sign('alice', 'assert', { object: 1 }),
    sign('alice', 'assert', { object: 2 }),
    sign('bob', 'assert', { object: 3 })
  ]
  const records = [old, other, fixed, sign('bob', 'supersede', { target: old.id, replacement: fixed.id })]
  const { nodes, migration } = await moveCluster(clusterOf('enterprise'), clusterOf('sovereign'), records)
  expect(migration).toMatchObject({ carried_over: 1, standing_changed: 0, set_aside: [] })
  expect(await nodes[2].send([sign('bob', 'supersede', { target: other.id, time: 1 })])).toMatchObject([
    { code: 'not_allowed' }
  ])
})

function stewardsPast() {
  const [one, two] = [
    sign('alice', 'assert', { object: 1 }),
    sign('alice', 'assert', { object: 2, protection: LOCKED })
  ]
  const lock = sign('steward', 'protect', { target: one.id, protection: LOCKED })
  return [
    one,
    two,
    lock,
    sign('bob', 'supersede', { target: one.id }),
    sign('steward', 'supersede', { target: two.id })
  ]
}

test("replacing a steward: the old one's locks and overrides stand, and a new backdated one is rejected", async () => {
  const records = stewardsPast()
  const { nodes } = await moveCluster(clusterOf('commons'), underNewSteward, records)
  const backdated = sign('steward', 'protect', {
    target: records[0].id,
    protection: { level: 'open' },
    after: records[2].id,
    time: 1
  })
  for (const node of nodes) expect(await node.send([backdated])).toMatchObject([{ code: 'not_allowed' }])
  await nodes[2].as('new steward').protect(records[0].id, { level: 'open' }, 'reopened')
  await nodes[2].as('bob').supersede(records[0].id, { reason: 'wrong' })
  expect(await statusOn(nodes[2], records[0])).toBe('superseded')
})

test('from commons to enterprise: an edit that lost to a lock stays overruled', async () => {
  const records = stewardsPast()
  const { nodes } = await moveCluster(clusterOf('commons'), clusterOf('enterprise'), records)
  expect(await nodes[2].reader.explain(records[3].id)).toMatchObject({ status: 'overruled', rule: 'carried_over' })
})

test("a retired operator can't empty its carried-over quarantine with spares", async () => {
  const claim = sign('alice', 'assert', { object: 1 })
  const quarantine = sign('operator', 'quarantine', { key: keyOf('alice') })
  const { nodes } = await moveCluster(clusterOf('sovereign'), { ...clusterOf('sovereign'), operators: [] }, [
    claim,
    quarantine
  ])
  expect(
    await nodes[0].send([sign('operator', 'spare', { ruling: quarantine.id, records: [claim.id] })])
  ).toMatchObject([{ code: 'not_allowed' }])
})

test("distrust sets a stolen steward key's later records aside, backdated or not, and revives what they overruled", async () => {
  const file = configure(clusterOf('commons'))
  const node = await start(file)
  const [one, two] = [sign('alice', 'assert', { object: 1 }), sign('alice', 'assert', { object: 2 })]
  const [honestLock, edit] = [
    sign('steward', 'protect', { target: one.id, protection: LOCKED }),
    sign('bob', 'supersede', { target: two.id })
  ]
  await node.send([one, two, honestLock, edit])
  const since = Date.now()
  await eventually(() => Date.now()).toBeGreaterThan(since)
  const stolenLock = sign('steward', 'protect', { target: two.id, protection: LOCKED, time: 1 })
  await node.send([stolenLock])
  expect(await statusOn(node, edit)).toBe('overruled')
  await node.stop()

  const distrust = { keys: [keyOf('steward')], since }
  await expect(migrate(file, { distrust, approve })).rejects.toThrow(/still holds an office/)
  configure(underNewSteward, file)
  const config = readFileSync(file, 'utf8')
  const preview = await migrate(file, { distrust, approve: async () => false })
  expect(preview).toMatchObject({ applied: false, set_aside: [{ id: stolenLock.id }], standing_changed: 2 })
  expect(readFileSync(file, 'utf8')).toBe(config)

  const migration = await migrate(file, { distrust, approve })
  expect(JSON.parse(readFileSync(migration.set_aside_file, 'utf8')).id).toBe(stolenLock.id)
  const moved = await start(file)
  expect([await statusOn(moved, honestLock), await statusOn(moved, edit)]).toEqual(['admitted', 'upheld'])
})

test('without history, what the new rules forbid is set aside; the name can never change', async () => {
  const file = configure(clusterOf('enterprise'))
  const node = await start(file)
  const claim = sign('alice', 'assert', { object: 1 })
  await node.send([
    claim,
    sign('bob', 'supersede', { target: claim.id }),
    sign('bob', 'endorse', { target: keyOf('nothing') })
  ])
  await node.stop()
  await expect(migrate(configure({ ...clusterOf('sovereign'), name: 'other' }, file), { approve })).rejects.toThrow(
    /name can't change/
  )
  await migrate(configure(clusterOf('sovereign'), file), { rejudge: true, approve })
  expect(await migrate(file, { approve })).toBeUndefined()
  const moved = await start(file)
  expect([await statusOn(moved, claim), await moved.reader.status()]).toMatchObject([
    'live',
    { records: 1, pending: 1 }
  ])
})
