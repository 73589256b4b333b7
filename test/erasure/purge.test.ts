import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { filesHolding } from '../../scripts/faults/traces.js'
import { SearchIndexer } from '../../src/ingest/search-indexer.js'
import { toJson } from '../../src/record/json.js'
import { silentLogger, systemClock } from '../../src/runtime.js'
import { keyOf, sign, testCharter } from '../support/keys.js'
import { deliver, openReplica, query, standingOf } from '../support/replica.js'
import { erasureOf, PATIENTLY, secret } from './support.js'

const CHARTER = testCharter('commons', { edition: 2, erasure: 'one_operator' })

const others = (count) =>
  Array.from({ length: count }, (_, n) => sign('bob', 'assert', { subject: `s${n}`, object: n }))

/** A claim whose text is in every index that can hold any, among other records. */
async function withSecret(options = {}, count = 700) {
  const replica = await openReplica(CHARTER, options)
  const texts = [secret(), secret(), secret(), secret()]
  const [subject, predicate, ref, source] = texts
  const claim = sign('alice', 'assert', { subject, predicate, object: { ref }, source })
  const endorsement = sign('carol', 'endorse', { target: claim.id })
  await deliver(replica, [claim, endorsement, ...others(count)])
  const indexer = new SearchIndexer({ ...replica, clock: systemClock, log: silentLogger })
  await indexer.prepare()
  await indexer.stop()
  await expect
    .poll(() => filesHolding(replica.folder, [subject]).map((file) => file.split('/')[0]))
    .toEqual(['db', 'journal'])
  return { replica, texts: [...texts, keyOf('alice')], claim, endorsement }
}

async function expectSound(replica) {
  await replica.keeper.scrubNow()
  expect(replica.keeper.repairs).toBe(0)
}

test('a purge leaves no byte of the record, keeps the writes that come meanwhile, and lasts', async () => {
  const { replica, texts, claim, endorsement } = await withSecret({}, 2000)
  await deliver(replica, erasureOf(claim))
  expect(replica.purger.purging).toBe(1)
  let [written, done] = [0, false]
  const purge = replica.purger.now().finally(() => (done = true))
  while (!done)
    await deliver(replica, [sign('bob', 'assert', { subject: 'late', predicate: `p${written++}`, object: 1 })])
  await purge
  expect(written).toBeGreaterThan(2)
  expect([replica.purger.purging, filesHolding(replica.folder, texts)]).toEqual([0, []])
  await expectSound(replica)
  const { digest } = replica.store
  await replica.close()

  expect(readdirSync(replica.folder).filter((name) => name.startsWith('db'))).toEqual(['db'])
  const again = await openReplica(CHARTER, { folder: replica.folder })
  await expectSound(again)
  expect([again.store.digest, again.purger.purging]).toEqual([digest, 0])
  expect((await query(again, { subject: 'late', limit: 10_000 })).facts).toHaveLength(written)
  expect([await standingOf(again, claim), await standingOf(again, endorsement)]).toEqual(['erased', 'admitted'])
  expect(await deliver(again, [claim])).toMatchObject([{ outcome: 'rejected', code: 'erased' }])
  expect(filesHolding(replica.folder, texts)).toEqual([])
})

test('a read that began before the erasure ends well, and the purge waits for it', async () => {
  const { replica, claim, texts } = await withSecret()
  const gate = {}
  gate.promise = new Promise((resolve) => (gate.resolve = resolve))
  const reading = replica.read(async (view) => (await gate.promise, view.find(claim.id).record.body.subject))
  await deliver(replica, erasureOf(claim))
  const purge = replica.purger.now()
  await expect.poll(() => existsSync(join(replica.folder, 'db.1/WHOLE')), PATIENTLY).toBe(true)
  expect([await standingOf(replica, claim), replica.purger.purging]).toEqual(['erased', 1])
  gate.resolve()
  expect(await reading).toBe(claim.body.subject)
  await purge
  expect([filesHolding(replica.folder, texts), replica.keeper.repairs]).toEqual([[], 0])
})

test('a scrub that is under way does not hold up a purge, or take it for damage', async () => {
  const { replica, claim } = await withSecret()
  await deliver(replica, erasureOf(claim))
  const scrub = replica.store.scrub()
  await scrub.next()
  await replica.purger.now()
  while (!(await scrub.next()).done);
  expect(replica.store.finding).toBeUndefined()
})

test('erasures in a row share a purge', async () => {
  const replica = await openReplica(CHARTER, { clock: { ...systemClock, after: () => () => undefined } })
  const claims = others(20)
  await deliver(replica, claims)
  for (const claim of claims) await deliver(replica, erasureOf(claim))
  expect(replica.purger.purging).toBe(20)
  await replica.purger.now()
  expect([replica.purger.purges, replica.store.size]).toEqual([1, 40])
})

test('pending records, rejections and what was set aside are purged too, and the rest of them stays', async () => {
  const replica = await openReplica(testCharter('sovereign', { edition: 2, erasure: 'one_operator' }))
  const texts = [secret(), secret(), secret()]
  const [claim, kept] = [texts[0], 'kept'].map((object) => sign('alice', 'assert', { object }))
  const waiting = sign('dave', 'supersede', { target: 'ab'.repeat(32), reason: texts[1] })
  const refused = sign('bob', 'supersede', { target: claim.id })
  const ruling = sign('operator', 'trust', { agent: keyOf('bob'), rank: 1 })
  await deliver(replica, [claim, waiting, refused])
  expect([await standingOf(replica, waiting), await standingOf(replica, refused)]).toEqual(['pending', 'rejected'])
  const aside = join(replica.folder, 'set-aside')
  const lines = (records) => records.map((record) => JSON.stringify(toJson(record)) + '\n').join('')
  mkdirSync(join(aside, 'damaged/db'), { recursive: true })
  writeFileSync(join(aside, 'damaged/db/000005.ldb'), texts[2])
  writeFileSync(join(aside, 'left.jsonl'), lines([claim, kept, ruling]))

  await deliver(
    replica,
    [claim, waiting, ruling].flatMap((record) => erasureOf(record))
  )
  await replica.purger.now()
  expect(filesHolding(replica.folder, [...texts, keyOf('dave')])).toEqual([])
  expect(readFileSync(join(aside, 'left.jsonl'), 'utf8')).toBe(lines([kept, ruling]))
  expect([replica.ingest.pending, await standingOf(replica, waiting)]).toEqual([0, 'erased'])
  await expect(standingOf(replica, refused)).rejects.toMatchObject({ code: 'not_found' })
})

test.each(['before', 'after'])(
  'a repair %s the purge does not bring the record back, and loses nothing',
  async (when) => {
    const { replica, texts, claim, endorsement } = await withSecret({}, 10)
    await deliver(replica, erasureOf(claim))
    if (when === 'after') await replica.purger.now()
    const { digest } = replica.store
    await replica.close()
    writeFileSync(join(replica.folder, 'db/CURRENT'), 'garbage')

    const repaired = await openReplica(CHARTER, { folder: replica.folder })
    expect(repaired.keeper.lastRepair).toMatchObject({ state: 'repaired', lost_records: 0 })
    expect([repaired.store.digest, await standingOf(repaired, endorsement)]).toEqual([digest, 'admitted'])
    await repaired.purger.now()
    expect(filesHolding(replica.folder, texts)).toEqual([])
  }
)

test('a lost erasure counts as a loss, although the record that it removed is still in the journal', async () => {
  const { replica, claim } = await withSecret({ clock: { ...systemClock, after: () => () => undefined } }, 10)
  await deliver(replica, erasureOf(claim))
  await deliver(replica, others(1))
  await replica.close()
  const file = join(replica.folder, 'journal/000000000000000.log')
  const bytes = readFileSync(file)
  bytes[bytes.indexOf('court order')] ^= 1
  writeFileSync(file, bytes)
  const repaired = await openReplica(CHARTER, { folder: replica.folder })
  await repaired.keeper.scrubNow()
  expect(repaired.keeper.damage).toMatchObject({ state: 'refilling', lost_records: 1 })
})

test('a purge that the disk refuses says so, leaves the node serving, and goes on later', async () => {
  let isFull = false
  const prepare = (volume) => {
    const create = volume.live.createIndexCopy.bind(volume.live)
    volume.live.createIndexCopy = () => (isFull ? Promise.reject(new Error('No space left on device')) : create())
    return volume
  }
  const { replica, claim, texts } = await withSecret({ prepare }, 10)
  isFull = true
  await deliver(replica, erasureOf(claim))
  await expect(replica.purger.now()).rejects.toThrow('No space')
  expect([replica.purger.purging, replica.purger.report.problem]).toEqual([1, 'No space left on device'])
  expect(await deliver(replica, others(1))).toMatchObject([{ outcome: 'admitted' }])
  isFull = false
  await replica.purger.now()
  expect([replica.purger.report, filesHolding(replica.folder, texts)]).toEqual([null, []])
})
