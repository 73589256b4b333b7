import { readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { Level } from 'level'
import { expect, test } from 'vitest'
import { factKey, keys } from '../../src/store/keys.js'
import { contentsOf, fixtureHome, flip, healthyPeer, homeIn, JOURNAL, LOCAL_LOG } from '../support/damage.js'
import { filler, neverSent, reaches, scrubbed, story, storyHome, waiting } from '../support/damage.js'
import { sign } from '../support/keys.js'

const HARMS = {
  altered: (file) => flip(file, Math.floor(statSync(file).size / 3)),
  cut: (file) => truncateSync(file, statSync(file).size - 9),
  deleted: (file) => rmSync(file)
}
const each = (...files) => files.flatMap((file) => Object.keys(HARMS).map((harm) => [file, harm]))

/** The stored folder has an empty log, so some of its entries are written again. */
async function formerHomeWithLog() {
  const home = fixtureHome(1)
  const level = new Level(home.at('db'), { keyEncoding: 'buffer', valueEncoding: 'buffer' })
  for (const [key, value] of await level.iterator({ limit: 10 }).all()) await level.put(key, value)
  await level.close()
  return home
}

async function expectAnswers(node, expected) {
  for (const [path, reply] of Object.entries(expected)) expect(await node.get(path), path).toMatchObject(reply)
}

test('the stored folder of data format 2 opens, whole', async () => {
  const home = fixtureHome(2)
  expect(await home.verify()).toMatchObject({ ok: true, damage: [] })
  const node = await home.start()
  await expectAnswers(node, home.expected)
  expect((await node.get('/v1/status')).last_repair).toBeNull()
})

test.each(each('ldb', 'log', 'MANIFEST', 'CURRENT'))(
  "the index's %s file, %s, is reported and set aside untouched, and nothing is lost",
  async (kind, harm) => {
    const home = fixtureHome(2)
    HARMS[harm](home.at(home.indexFile(new RegExp(kind))))
    const damaged = contentsOf(home.at('db'))
    expect(await home.verify()).toMatchObject({ ok: false, lost_records: 0 })
    expect(contentsOf(home.at('db'))).toEqual(damaged)

    const node = await home.start()
    await expectAnswers(node, home.expected)
    const { last_repair: repair } = await node.get('/v1/status')
    expect(repair).toMatchObject({ state: 'repaired', lost_records: 0, lost_pending: 0 })
    expect(contentsOf(home.at(repair.set_aside, 'db'))).toEqual(damaged)
  }
)

test.each([...each('MANIFEST', 'CURRENT'), ['log', 'altered'], ['log', 'deleted'], ['ldb', 'altered']])(
  'in data format 1 the %s file, %s, is reported and set aside, and no answer is wrong',
  async (kind, harm) => {
    const home = kind === 'log' ? await formerHomeWithLog() : fixtureHome(1)
    HARMS[harm](home.at(home.indexFile(new RegExp(kind))))
    const damaged = contentsOf(home.at('db'))
    expect((await home.verify()).ok).toBe(false)
    expect(contentsOf(home.at('db'))).toEqual(damaged)

    const node = await home.start()
    const { last_repair: repair, damage } = await node.get('/v1/status')
    expect(contentsOf(home.at(repair.set_aside, 'db'))).toMatchObject(damaged)
    expect(damage !== null).toBe(kind === 'log' || kind === 'ldb')
    if (damage) expect((await node.http('GET', '/v1/query')).status).toBe(503)
    else await expectAnswers(node, home.expected)
  }
)

test.each(['cut', 'deleted'])('in data format 1 a table that held the charter, %s, costs no file', async (harm) => {
  const home = fixtureHome(1)
  HARMS[harm](home.at(home.indexFile(/ldb/)))
  const damaged = contentsOf(home.at('db'))
  await expect(home.start()).rejects.toThrow(/lost its record of the charter.*--accept-loss/)
  expect(contentsOf(home.at('db'))).toEqual(damaged)
  expect(await home.verify({ acceptLoss: true })).toMatchObject({ ok: true, rebuilt: true })
  expect((await (await home.start()).http('GET', '/v1/query')).status).toBe(200)
})

test('in data format 1 a write whose length is altered is not taken for one that a crash cut short', async () => {
  const home = await formerHomeWithLog()
  const log = readFileSync(home.at(home.indexFile(/log/)))
  log.writeUInt16LE(log.length, 4)
  writeFileSync(home.at(home.indexFile(/log/)), log)
  expect(await home.verify()).toMatchObject({ ok: false, awaits_refill: true })
})

test.each(Object.keys(HARMS))('a journal that is %s is refilled by a peer', async (harm) => {
  const [home, peer] = [await storyHome(), await healthyPeer()]
  if (harm === 'cut') truncateSync(home.at(JOURNAL), readFileSync(home.at(JOURNAL)).indexOf(filler.at(-1).wire))
  else HARMS[harm](home.at(JOURNAL))
  const node = await home.start({ peers: peer.addresses })
  await reaches(node, { digest: home.digest, pending: 3, damage: null, last_repair: { state: 'repaired' } })
  const { lost_records: lost, recovered_records: recovered } = (await node.get('/v1/status')).last_repair
  expect([lost, recovered]).toEqual(harm === 'deleted' ? [46, 46] : [1, 1])
})

test.each([
  ['lost', (level, key) => level.del(key)],
  ['stale', (level, key, old) => level.put(key, old)],
  ['altered', async (level, key) => level.put(key, (await level.get(key)).reverse())]
])('the scrub finds an index entry that is %s, though LevelDB is sound', async (_, change) => {
  const home = await storyHome()
  async function inIndex(work) {
    const level = new Level(home.at('db'), { valueEncoding: 'buffer' })
    rmSync(home.at('db/SEAL'))
    return work(level).finally(() => level.close())
  }
  const key = keys.head(factKey(story.price.body))
  const old = await inIndex((level) => level.get(key))
  const writer = await home.start()
  await writer.send([sign('alice', 'assert', { subject: 'invoice', object: 'EUR 1740' })])
  const right = await writer.get('/v1/query?subject=invoice')
  await writer.stop()
  await inIndex((level) => change(level, key, old))

  const node = await home.start()
  await reaches(node, { damage: null, last_repair: { lost_records: 0 } })
  expect(await node.get('/v1/query?subject=invoice')).toEqual(right)
})

test('a read that meets an altered record answers 503, and the node repairs itself as it runs', async () => {
  const [home, peer] = [await storyHome(), await healthyPeer()]
  const node = await home.start({ peers: peer.addresses })
  await scrubbed(node)
  flip(home.at(JOURNAL), 'EUR 1739')
  expect(await node.http('GET', '/v1/query?subject=invoice')).toMatchObject({
    status: 503,
    text: expect.stringContaining('"damaged"')
  })
  await reaches(node, { digest: home.digest, damage: null, last_repair: { lost_records: 1, recovered_records: 1 } })
  expect(await node.get('/v1/query?subject=invoice')).toEqual(await peer.get('/v1/query?subject=invoice'))
  expect((await node.http('GET', '/metrics')).text).toMatch(/^episteme_store_repairs_total 1$/m)
  expect((await node.send(neverSent)).map(({ outcome }) => outcome)).toEqual(neverSent.map(() => 'admitted'))
  await reaches(node, { pending: 0, records: 52 })
})

test("an altered record that a peer's fetch meets holds up no other", async () => {
  const home = await storyHome()
  const node = await home.start()
  await scrubbed(node)
  flip(home.at(JOURNAL), filler[5].wire)
  const fresh = await homeIn().start({ peers: node.addresses, sync_interval: '200ms' })
  await reaches(fresh, { records: 45 })
  await reaches(node, { records: 45, last_repair: { lost_records: 1 } })
})

test('the scrub comes round again, and finds damage that no read has met', async () => {
  const home = await storyHome()
  const node = await home.start({ scrub_interval: '100ms' })
  await scrubbed(node)
  flip(home.at(home.indexFile(/ldb/)), 50)
  await reaches(node, { digest: home.digest, damage: null, last_repair: { found: [expect.stringMatching(/ldb/)] } })
})

test.each([
  ['altered', 1, (file) => flip(file, waiting[1].wire)],
  ['cut', 1, HARMS.cut],
  ['deleted', 3, HARMS.deleted]
])('when the local log is %s, the lost pending records are counted and reads go on', async (_, lost, harm) => {
  const home = await storyHome()
  harm(home.at(LOCAL_LOG))
  const node = await home.start()
  await reaches(node, { pending: 3 - lost, damage: null, last_repair: { lost_pending: lost, lost_records: 0 } })
})

test('a record that has stopped waiting neither waits again nor hides a loss, when the note of that is lost', async () => {
  const home = await storyHome()
  const writer = await home.start()
  const removalAt = statSync(home.at(LOCAL_LOG)).size
  await writer.send([neverSent[0]])
  await writer.stop()
  flip(home.at(LOCAL_LOG), removalAt + 30)
  flip(home.at(LOCAL_LOG), waiting[1].wire)
  const status = await (await home.start()).get('/v1/status')
  expect(status).toMatchObject({ records: 48, pending: 1, last_repair: { lost_pending: 1 } })
})

test('one copy of the charter restores the other, and with both lost the node refuses to start', async () => {
  const home = await storyHome()
  const charter = readFileSync(home.at('charter.json'))
  flip(home.at('charter.json'), 'commons')
  await (await home.start()).stop()
  expect(readFileSync(home.at('charter.json'))).toEqual(charter)

  for (const name of ['charter.json', 'db']) rmSync(home.at(name), { recursive: true })
  await expect(home.start()).rejects.toThrow(/lost its record of the charter.*--accept-loss/)
  expect(await home.verify({ acceptLoss: true })).toMatchObject({ ok: true, digest: home.digest, lost_records: 0 })
  await reaches(await home.start(), { digest: home.digest, pending: 3, damage: null })
})

test.each([1, 2])('a damaged format.json of format %i is a refusal that says what to write there', async (format) => {
  const home = fixtureHome(format)
  for (const text of ['{}', '', 'null', '{"format":"2"}', '{"format":0}', '{"form', undefined]) {
    if (text === undefined) rmSync(home.at('format.json'))
    else writeFileSync(home.at('format.json'), text)
    const before = contentsOf(home.at())
    await expect(home.start(), text).rejects.toThrow(new RegExp(`format.json is .*write {"format":${format}}`))
    expect(contentsOf(home.at())).toEqual(before)
  }
})

test('a damaged peer.key is a refusal that names the remedy, even where it is still a key', async () => {
  const home = fixtureHome(2)
  for (const text of ['', 'garbage', '1'.repeat(64)]) {
    writeFileSync(home.at('peer.key'), text)
    await expect(home.start()).rejects.toThrow(/peer\.key.*--new-identity/)
  }
  rmSync(home.at('peer.key'))
  await expect(home.start()).rejects.toThrow(/peer\.key.*--new-identity/)
})

test('a folder of format 1 that is labelled 2 is refused untouched, and not taken for one that has lost its journal', async () => {
  const home = fixtureHome(1)
  writeFileSync(home.at('format.json'), '{"format":2}')
  const before = contentsOf(home.at())
  await expect(home.verify({ acceptLoss: true })).rejects.toThrow(/write {"format":1}/)
  expect(contentsOf(home.at())).toEqual(before)
})

test('no write is acknowledged into a journal file that has been deleted', async () => {
  const home = await storyHome()
  const node = await home.start()
  await node.as('alice').assert('before', 'p', 1)
  await scrubbed(node)
  rmSync(home.at(JOURNAL))
  await expect(node.as('alice').assert('after', 'p', 1)).rejects.toMatchObject({ status: 503 })
  await reaches(node, { damage: { state: 'refilling' } })
  await node.as('alice').assert('new', 'p', 1)
  expect((await node.reader.status()).damage.message).not.toMatch(/, and 1 has come back/)
})
