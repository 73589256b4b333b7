import { expect, test, vi } from 'vitest'
import { SearchIndexer } from '../../src/ingest/search-indexer.js'
import { Dice } from '../../src/sim/dice.js'
import { BLOCK_SEQS } from '../../src/store/indexes/search/blocks.js'
import { homeIn } from '../support/damage.js'
import { sign } from '../support/keys.js'
import { startTestNode } from '../support/node.js'

const claim = (subject, predicate, object, fields = {}) =>
  sign('alice', 'assert', { subject, predicate, object, ...fields })

async function found({ reader }, words, options = {}) {
  const subjects = []
  for (let cursor; cursor !== null;) {
    const page = await reader.search(words, { claims: false, ...options, cursor })
    expect(page.complete).toBe(true)
    subjects.push(...page.facts.map(({ subject }) => subject))
    cursor = page.next
  }
  return subjects
}

const caughtUp = ({ reader }) => expect.poll(async () => (await reader.search('x')).complete).toBe(true)

test('every word must be there, whatever its case, accents or script, and the last may be a start', async () => {
  const node = await startTestNode('enterprise')
  const texts = {
    CIV: "Côte d'Ivoire",
    DEU: 'Große Straße',
    TUR: 'İstanbul',
    GRC: 'Ἑλλάς',
    POL: 'Łódź',
    USA: 'Hawaiʻi Acme™ Corp',
    JPN: '東京都の人口',
    THA: 'กรุงเทพมหานคร',
    KOR: '서울특별시',
    WIDE: 'ＡＢＣ１２',
    LONG: `${'x'.repeat(60)}a`
  }
  await node.send([
    ...Object.entries(texts).map(([subject, text]) => claim(subject, 'short_name', text)),
    claim('NUM', 'size', 54922)
  ])
  const cases = {
    ...{
      'COTE ivoire': 'CIV',
      'co\u0302te': 'CIV',
      'name civ i': 'CIV',
      strasse: 'DEU',
      istanbul: 'TUR',
      ελλασ: 'GRC',
      lodz: 'POL',
      'hawaii acme corp': 'USA'
    },
    ...{ 京都: 'JPN', 口: 'JPN', 'jpn 東京 人口': 'JPN', เทพ: 'THA', 서울: 'KOR', abc12: 'WIDE', [texts.LONG]: 'LONG' }
  }
  for (const [words, subject] of Object.entries(cases)) expect(await found(node, words), words).toEqual([subject])
  for (const words of ['ivo cote', 'voire', 'cote lodz', '都京', '54922', `${'x'.repeat(60)}b`])
    expect(await found(node, words), words).toEqual([])
  await expect(node.reader.search('?!')).rejects.toMatchObject({ code: 'bad_request' })
})

test('the best come first: a whole word, in the subject, in a short text', async () => {
  const node = await startTestNode('enterprise')
  await node.send([
    claim('a', 'p', 'one of many long words about paris and its river'),
    claim('b', 'p', 'Paris'),
    claim('parish', 'p', 1),
    claim('paris', 'p', 1),
    claim('paris metro lines', 'p', 1)
  ])
  expect(await found(node, 'paris')).toEqual(['paris', 'paris metro lines', 'b', 'parish', 'a'])
})

test('only competing values are found, and what was hidden or superseded comes back with its claim', async () => {
  const node = await startTestNode('enterprise')
  const epoch = sign('alice', 'epoch', { name: 'census' })
  const [rival, old, hidden, retired] = [
    claim('rival', 'p', 'apple'),
    claim('old', 'p', 'apple'),
    claim('hidden', 'p', 'apple'),
    claim('retired', 'p', 'apple', { epoch: epoch.id })
  ]
  const pears = ['rival', 'old', 'hidden', 'retired'].map((subject) => claim(subject, 'p', 'pear'))
  await node.send([epoch, rival, old, hidden, retired, ...pears])
  expect(await found(node, 'apple pear')).toHaveLength(4)
  const [strike, quarantine] = [
    sign('bob', 'supersede', { target: old.id }),
    sign('operator', 'quarantine', { target: hidden.id })
  ]
  await node.send([strike, quarantine, sign('alice', 'supersede', { target: epoch.id })])
  expect(await found(node, 'apple')).toEqual(['rival'])
  expect(await found(node, 'apple', { include_quarantined: true })).toEqual(['hidden', 'rival'])
  await node.send([
    sign('operator', 'lift', { quarantine: quarantine.id }),
    sign('operator', 'quarantine', { target: strike.id })
  ])
  expect(await found(node, 'apple')).toEqual(['hidden', 'old', 'rival'])
})

test('pages add up to all matches, in one order whatever the arrival, and again after a rebuild', async () => {
  const dice = new Dice('search')
  const words = ['red', 'redder', 'green', 'blue', 'b']
  const claims = Array.from({ length: 2.3 * BLOCK_SEQS }, (_, n) =>
    claim(`item ${n}`, 'colour', `${dice.pick(words)} ${dice.pick(words)}`)
  )
  const home = homeIn()
  const [first, second] = [await home.start(), await startTestNode('commons')]
  for (const part of [claims.slice(0, 10), claims.slice(10, 5000), claims.slice(5000)]) {
    await first.send(part)
    await caughtUp(first)
  }
  await second.send(dice.shuffled(claims))
  await caughtUp(second)

  const queries = { 'blue red': /^(blue red|red blue|redder blue)/, 'b green': /^(b green|green b)$/ }
  const orders = {}
  for (const [query, pattern] of Object.entries(queries)) {
    orders[query] = await found(first, query, { limit: 10_000 })
    expect(orders[query].toSorted()).toEqual(
      claims.flatMap(({ body }) => (pattern.test(body.object) ? body.subject : [])).sort()
    )
    expect(await found(second, query, { limit: 97 })).toEqual(orders[query])
  }
  expect(await found(first, 'item 77', { limit: 7 })).toEqual(await found(second, 'item 77'))

  await first.stop()
  expect((await home.verify({ rebuild: true })).damage).toEqual([])
  // Held back, as a slow start would give it time to catch up before the first search.
  const background = vi.spyOn(SearchIndexer.prototype, 'schedule').mockReturnValue()
  const rebuilt = await home.start()
  expect((await rebuilt.reader.search('blue')).complete).toBe(false)
  background.mockRestore()
  await caughtUp(rebuilt)
  expect(await found(rebuilt, 'blue red', { limit: 10_000 })).toEqual(orders['blue red'])
  expect(await rebuilt.reader.verify()).toMatchObject({ ok: true, rebuilt: false })
})
