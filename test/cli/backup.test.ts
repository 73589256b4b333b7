import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { stringify } from 'smol-toml'
import { expect, test } from 'vitest'
import { loadConfig } from '../../src/config/load.js'
import { startNode } from '../../src/index.js'
import { verifyStore } from '../../src/maintenance/verify.js'
import { fromJson } from '../../src/record/json.js'
import { factKey, keys } from '../../src/store/keys.js'
import { encodeStanding, UNTOUCHED } from '../../src/store/values.js'
import vectors from '../fixtures/records.json'
import { cliInHome } from '../support/cli.js'
import { tempFolder } from '../support/folders.js'
import { sign } from '../support/keys.js'
import { claims } from '../support/network-parts.js'
import { ANY_PORTS, clusterOf, converged, equip, startTestNode } from '../support/node.js'
import { openReplica } from '../support/replica.js'

const records = vectors.records.map(({ json }) => fromJson(json))

function configIn(folder, peers = []) {
  writeFileSync(
    join(folder, 'episteme.toml'),
    stringify({ cluster: clusterOf('commons'), node: { ...ANY_PORTS, peers } })
  )
  return join(folder, 'episteme.toml')
}

/** A stopped node's config, with these records in its data folder. */
async function stoppedNode(folder, held = records) {
  const node = equip(await startNode(configIn(folder)))
  for (const batch of [held.slice(0, 14), held.slice(14)]) await node.send(batch)
  await node.stop()
  return configIn(folder)
}

/** Changes the index as a bug would: with every checksum right. */
async function tamper(folder, change) {
  const replica = await openReplica(loadConfig(configIn(folder)).charter, { folder: join(folder, 'data') })
  await replica.ingest.change((transaction) => {
    transaction.setNote('tampered', true)
    for (const [key, value] of change(transaction.index)) transaction.index.set(key, value)
  })
  await replica.close()
}

test('a backup holds quarantined records too, and restores to the same digest, running or stopped', async () => {
  const { json, run, home } = cliInHome()
  const source = await startTestNode('commons')
  const hidden = sign('alice', 'assert', { object: 'hidden' })
  await source.send([...records, ...claims(300), hidden, sign('operator', 'quarantine', { target: hidden.id })])
  const { digest, records: count } = await source.reader.status()
  expect(await json('export', 'backup.jsonl', '--api', source.api)).toMatchObject({ records: count, digest })

  const fresh = await startTestNode('commons')
  expect(await json('restore', 'backup.jsonl', '--api', fresh.api)).toMatchObject({ admitted: count, digest })
  expect((await fresh.reader.record(hidden.id)).quarantined).toBe(true)

  const lines = readFileSync(join(home, 'backup.jsonl'), 'utf8').split('\n')
  const stranger = JSON.stringify({ ...vectors.records[1].json, signature: '0'.repeat(128) })
  writeFileSync(join(home, 'damaged.jsonl'), ['{"cut', stranger, ...lines].join('\r\n'))
  const restored = await run('restore', 'damaged.jsonl', '--config', configIn(home), '--json')
  expect(restored).toMatchObject({ code: 1, stderr: expect.stringMatching(/line 1: .*JSON.*\nline 2: .*signature/) })
  expect(JSON.parse(restored.stdout)).toMatchObject({ admitted: count, rejected: 2, digest })
})

test('verify names a damaged record, a rebuild drops it, and a peer refills it', async () => {
  const { json, run, home } = cliInHome()
  await stoppedNode(home)
  expect(await json('verify')).toMatchObject({ ok: true, damage: [], digest: vectors.digest })
  // The frame's checksum is made to match, so that only the signature can tell.
  const file = join(home, 'data/journal', readdirSync(join(home, 'data/journal')).sort()[0])
  const journal = readFileSync(file)
  const start = journal.lastIndexOf(Buffer.of(0xf8, 0xe5), journal.indexOf('ABW'))
  const frame = journal.subarray(start, start + 23 + journal.readUInt32BE(start + 6))
  frame.write('ABX', frame.indexOf('ABW'))
  frame.writeUInt32BE(crc32(frame.subarray(6), start), 2)
  writeFileSync(file, journal)
  expect(await run('verify')).toMatchObject({ code: 1, stdout: expect.stringMatching(/entry 2: the signature/) })
  expect((await json('verify', '--rebuild')).records).toBeLessThan(records.length)

  const peer = await startTestNode('commons')
  await peer.send(records)
  await converged([peer, equip(await startNode(configIn(home, peer.addresses)))])
})

test.each([
  ['id index: 1 missing', () => [[keys.id(records[3].id), undefined]]],
  ['current claims: 1 missing', () => [[keys.head(factKey(records[1].body)), undefined]]],
  ['standing: 1 stray', () => [[keys.standing(4), encodeStanding({ ...UNTOUCHED, quarantined: true })]]],
  [
    'sync order and digest: it is wrong',
    (database) => [[keys.orderSummary(0), Buffer.from(database.get(keys.orderSummary(0))).fill(7, 40, 41)]]
  ]
])('verify finds "%s", and a rebuild mends it', async (fault, change) => {
  const folder = tempFolder()
  const config = loadConfig(await stoppedNode(folder))
  await tamper(folder, change)
  expect((await verifyStore(config, { rebuild: true })).damage).toEqual([expect.stringContaining(fault)])
  expect(await verifyStore(config)).toMatchObject({ damage: [], digest: vectors.digest })
})

test("a rebuild salvages a folder whose LevelDB can't be opened", async () => {
  const folder = tempFolder()
  const file = await stoppedNode(folder)
  for (const name of readdirSync(join(folder, 'data/db')))
    if (name.startsWith('MANIFEST')) writeFileSync(join(folder, 'data/db', name), 'noise')
  expect(await verifyStore(loadConfig(file))).toMatchObject({
    ok: false,
    damage: [expect.stringContaining('MANIFEST')]
  })
  expect(await verifyStore(loadConfig(file), { rebuild: true })).toMatchObject({ digest: vectors.digest })
})

test('a data folder from a newer version is refused untouched', async () => {
  const folder = tempFolder()
  const file = await stoppedNode(folder)
  writeFileSync(join(folder, 'data/format.json'), '{"format":3}')
  const contents = () =>
    readdirSync(join(folder, 'data/db')).map((name) => [name, readFileSync(join(folder, 'data/db', name), 'hex')])
  const before = contents()
  await expect(startNode(file)).rejects.toThrow(/data format 3.*Upgrade/)
  await expect(verifyStore(loadConfig(file), { rebuild: true })).rejects.toThrow(/data format 3/)
  expect(contents()).toEqual(before)
})

test('the stored folder of data format 1 opens, whole', async () => {
  const folder = tempFolder()
  cpSync(join(import.meta.dirname, '../fixtures/data-format-1'), folder, { recursive: true })
  const expected = JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8'))
  const file = join(folder, 'episteme.toml')
  expect((await verifyStore(loadConfig(file))).damage).toEqual([])
  const node = equip(await startNode(file))
  for (const [path, reply] of Object.entries(expected)) expect(await node.get(path), path).toMatchObject(reply)
})
