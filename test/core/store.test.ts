import { hash } from 'node:crypto'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { toHex } from '../../src/record/bytes.js'
import { byTimeThenId } from '../../src/record/order.js'
import { KIND_TAGS } from '../../src/store/keys.js'
import { keyOf, sign, testCharter } from '../support/keys.js'
import { deliver, openReplica, query, wrapIndex } from '../support/replica.js'

const enterprise = testCharter('enterprise')

/** Negentropy's fingerprint by the book, for fewer than 16,384 ids. */
function slowFingerprint(ids) {
  const littleEndian = (hex) => hex.match(/../g).reverse().join('')
  const sum = ids.reduce((sum, id) => sum + BigInt('0x' + littleEndian(id)), 0n) % 2n ** 256n
  const count = ids.length < 128 ? [ids.length] : [128 + (ids.length >> 7), ids.length % 128]
  const bytes = Buffer.concat([
    Buffer.from(littleEndian(sum.toString(16).padStart(64, '0')), 'hex'),
    Buffer.from(count)
  ])
  return hash('sha256', bytes).slice(0, 32)
}

test('kept range sums equal sums from scratch, whatever the order and batching, and after a restart', async () => {
  const times = fc.array(fc.array(fc.nat(40), { minLength: 1, maxLength: 300, size: 'max' }), {
    minLength: 2,
    maxLength: 8
  })
  const property = fc.asyncProperty(
    times,
    fc.array(fc.tuple(fc.nat(), fc.nat()), { minLength: 30 }),
    async (batches, ranges) => {
      const first = await openReplica(enterprise)
      const records = []
      for (const batch of batches) {
        const signed = batch.map((time, n) => sign('alice', 'assert', { time, object: records.length + n }))
        records.push(...signed)
        await deliver(first, signed)
        expect(first.store.digest).toBe(slowFingerprint(records.map(({ id }) => id)))
      }
      await first.close()
      const { ordered } = (await openReplica(enterprise, { folder: first.folder })).store
      const ids = records.sort(byTimeThenId).map(({ id }) => id)
      for (const range of ranges) {
        const [begin, end] = range.map((position) => position % (ids.length + 1)).sort((a, b) => a - b)
        expect(ordered.items(begin, end).map(({ id }) => toHex(id))).toEqual(ids.slice(begin, end))
        expect(toHex(ordered.fingerprint(begin, end))).toBe(slowFingerprint(ids.slice(begin, end)))
        if (records[begin])
          expect(ordered.countBefore(records[begin].body.time, Buffer.from(ids[begin], 'hex'))).toBe(begin)
      }
      expect(ordered.countBefore(Infinity, new Uint8Array())).toBe(ids.length)
    }
  )
  await fc.assert(property, { seed: 3, numRuns: 6 })
})

test('every index pages through the same facts as a plain filter, with awkward names too', async () => {
  const names = ['a', 'a\0', 'a\0b', 'a\x01', 'ab', 'é', '\ud7ff', '\ue000', '🌍', '\u{10ffff}', '\u{10ffff}x']
  const records = names.flatMap((subject, s) =>
    names
      .slice(0, 5)
      .map((predicate, p) => sign((s + p) % 3 ? 'alice' : 'bob', 'assert', { subject, predicate, object: 1 }))
  )
  const replica = await openReplica(enterprise)
  await deliver(replica, records)
  const bytewise = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b))
  const sorted = records
    .map(({ body }) => body)
    .sort((a, b) => bytewise(a.subject, b.subject) || bytewise(a.predicate, b.predicate))

  const name = fc.constantFrom(...names)
  const filters = fc.record(
    { subject: name, predicate: name, subject_prefix: name, author: fc.constant(keyOf('bob')) },
    { requiredKeys: [] }
  )
  const property = fc.asyncProperty(filters, fc.integer({ min: 1, max: 7 }), async (filter, limit) => {
    const found = []
    for (let cursor; cursor !== null;) {
      const page = await query(replica, { ...filter, limit, cursor })
      expect(page.facts.length).toBe(page.next ? limit : Math.min(limit, page.facts.length))
      found.push(...page.facts.map(({ subject, predicate }) => [subject, predicate]))
      cursor = page.next
    }
    const { subject_prefix: prefix = '', ...equal } = filter
    const matching = sorted.filter(
      (body) =>
        body.subject.startsWith(prefix) && Object.entries(equal).every(([field, value]) => body[field] === value)
    )
    expect(found).toEqual(matching.map(({ subject, predicate }) => [subject, predicate]))
  })
  const sparse = [
    {},
    { author: keyOf('bob') },
    ...names.flatMap((name) => [{ subject: name }, { predicate: name }, { subject_prefix: name }])
  ]
  await fc.assert(property, { seed: 4, numRuns: 200, examples: sparse.map((filter) => [filter, 2]) })
})

test('a long name of multi-byte characters is found, wherever one falls on the edge of a buffer', async () => {
  for (const lead of ['', 'a', 'aa']) {
    const replica = await openReplica(enterprise)
    const subject = lead + '東'.repeat(300)
    await deliver(replica, [sign('alice', 'assert', { subject, object: 1 })])
    await replica.close()
    const reopened = await openReplica(enterprise, { folder: replica.folder })
    expect((await query(reopened, { subject, predicate: 'p' })).facts).toHaveLength(1)
  }
})

test('reading a fact takes the same reads behind 500 revisions as behind none, and a query by predicate reads no other', async () => {
  let reads = 0
  const counting = (rows) => ({
    ...rows,
    get: (key) => (reads++, rows.get(key)),
    scan: (...scan) => rows.scan(...scan).then((found) => ((reads += found.length), found))
  })
  const replica = await openReplica(enterprise, {
    prepare: (volume) =>
      wrapIndex(volume, (database) => ({ ...database, snapshot: () => counting(database.snapshot()) }))
  })
  const revisions = Array.from({ length: 501 }, (_, object) => sign('alice', 'assert', { subject: 'old', object }))
  const edits = revisions
    .slice(1)
    .map(({ id }, n) => sign('alice', 'supersede', { target: revisions[n].id, replacement: id }))
  const others = Array.from({ length: 200 }, (_, n) =>
    sign('bob', 'assert', { subject: `other ${n}`, predicate: 'q', object: n })
  )
  await deliver(replica, [...revisions, ...edits, ...others, sign('carol', 'assert', { subject: 'fresh', object: 1 })])
  const readsOf = async (request) => ((reads = 0), await query(replica, request), reads)
  expect(await readsOf({ subject: 'old', predicate: 'p' })).toBe(await readsOf({ subject: 'fresh', predicate: 'p' }))
  for (const request of [{ predicate: 'p' }, { author: keyOf('carol') }, { subject_prefix: 'fr' }])
    expect(await readsOf(request)).toBeLessThan(20)
})

test('a store refuses another charter, and says what differs', async () => {
  const replica = await openReplica(enterprise)
  await replica.close()
  await expect(openReplica(testCharter('sovereign'), { folder: replica.folder })).rejects.toThrow(
    /governance model is "sovereign" here and "enterprise" in the data folder[^]*governance migrate/
  )
})

test('no two kinds share a letter in the index', () => {
  const tags = Object.values(KIND_TAGS)
  expect([...new Set(tags)]).toEqual(tags)
})
