import { expect, onTestFinished, test } from 'vitest'
import { keyOf, sign } from '../support/keys.js'
import { startTestNode } from '../support/node.js'

const claim = (by, subject, object, fields = {}) => sign(by, 'assert', { subject, object, ...fields })

async function all(items, pick = ({ subject }) => subject) {
  const picked = []
  for await (const item of items) picked.push(pick(item))
  return picked
}

test('ref finds the facts whose value refers to a subject now', async () => {
  const node = await startTestNode('commons')
  const [to, elsewhere] = [{ ref: 'NLD' }, { ref: 'NLD2' }]
  const many = { predicate: 'borders' }
  const hidden = claim('bob', 'hidden', to)
  await node.send([
    ...[claim('alice', 'ABW', to), claim('alice', 'text', 'NLD'), claim('alice', 'other', elsewhere)],
    ...[
      claim('alice', 'beaten', to),
      claim('bob', 'beaten', elsewhere),
      hidden,
      sign('operator', 'quarantine', { target: hidden.id })
    ],
    ...[claim('alice', 'BEL', to, many), claim('alice', 'BEL', elsewhere, many)],
    claim('operator', 'episteme:predicate/borders', 'many', { predicate: 'cardinality' })
  ])
  expect(await all(node.reader.facts({ ref: 'NLD', limit: 1 }))).toEqual(['ABW', 'BEL'])
  expect(await all(node.reader.facts({ ref: 'NLD', by: [keyOf('alice')], predicate: 'p' }))).toEqual(['ABW', 'beaten'])
  expect((await node.reader.query({ ref: 'NLD' })).hidden.claims).toBe(0)
})

test('by walks the facts of several keys in order, endorsed ones too', async () => {
  const node = await startTestNode('commons')
  const subjects = Array.from({ length: 900 }, (_, n) => `${['\uff5e', '\u{1f600}', 'a'][n % 3]}${n}`)
  const claims = subjects.map((subject, n) => claim(['alice', 'bob', 'carol', 'dave'][n % 4], subject, n))
  await node.send([...claims, sign('bob', 'endorse', { target: claims[2].id })])
  const wanted = (await all(node.reader.facts(), (fact) => fact)).filter(({ value }) => value % 4 < 2 || value === 2)
  expect(await all(node.reader.facts({ by: ['alice', 'bob'].map(keyOf), limit: 170 }))).toEqual(
    wanted.map(({ subject }) => subject)
  )
})

test('known_at shows what was believed, where as_of shows what was true, and diff lists the changes', async () => {
  const node = await startTestNode('commons')
  const [wrong, right] = [claim('alice', 'ABW', 1, { time: 10 }), claim('alice', 'ABW', 2, { time: 20 })]
  const [gone, same] = [claim('alice', 'gone', 1, { time: 10 }), claim('alice', 'same', 1, { time: 10 })]
  await node.send([
    ...[
      wrong,
      right,
      sign('alice', 'supersede', { target: wrong.id, time: 20 }),
      gone,
      sign('alice', 'supersede', { target: gone.id, time: 30 })
    ],
    ...[same, claim('bob', 'same', 1, { time: 20 }), claim('bob', 'new', 1, { time: 20 })]
  ])
  expect(await node.reader.get('ABW', 'p', { as_of: 19 })).toBeUndefined()
  expect((await node.reader.get('ABW', 'p', { known_at: 19 })).value).toBe(1)
  const diff = (query) => all(node.reader.diff(query), ({ subject, from, to }) => [subject, from, to])
  expect(await diff({ from: 10 })).toEqual([
    ['ABW', 1, 2],
    ['gone', 1, null],
    ['new', null, 1]
  ])
  expect(await diff({ from: 20, to: 10, author: keyOf('bob') })).toEqual([['new', 1, null]])
  expect(await diff({ from: 10, to: 19 })).toEqual([])
})

test('explain gives each claim the rule by which it wins or loses', async () => {
  const node = await startTestNode('commons')
  const tied = [claim('alice', 'id', 1, { time: 5 }), claim('bob', 'id', 2, { time: 5 })]
  const loser = claim('alice', 'date', 1)
  await node.send([
    ...[sign('steward', 'trust', { agent: keyOf('expert'), rank: 0.9 }), ...tied, claim('alice', 'only_claim', 1)],
    ...[claim('alice', 'agreed', 1), claim('bob', 'agreed', 1), loser, claim('bob', 'date', 2)],
    ...[claim('expert', 'rank', 1), claim('bob', 'rank', 2), claim('expert', 'rank', 1)],
    ...[claim('steward', 'guard', 1, { protection: { level: 'fully_protected' } }), claim('expert', 'guard', 2)]
  ])
  const verdicts = ({ subject, won_by: wonBy = null, claims }) => [
    subject,
    wonBy,
    ...claims.map(({ rule, wins }) => `${wins ? '+' : '-'}${rule}`)
  ]
  expect(await all(node.reader.facts({ explain: true }), verdicts)).toEqual([
    ['agreed', null, '+agreed', '+date'],
    ['date', 'date', '+date', '-date'],
    ['guard', 'guard', '+guard', '-guard'],
    ['id', 'id', '+id', '-id'],
    ['only_claim', null, '+only_claim'],
    ['rank', 'rank', '+rank', '+date', '-rank']
  ])
  expect((await node.reader.get('rank', 'p', { explain: true })).claims[2].why).toMatch(
    /loses to \w{64} on rank: it has a signer of rank 0, and that one has a signer of rank 0.9/
  )
  expect(
    await all(node.reader.facts({ subject: 'rank', lens: 'consensus', explain: true }), ({ won_by }) => won_by)
  ).toEqual(['date'])
  expect((await node.reader.explain(loser.id)).contest).toMatchObject({ wins: false, rule: 'date' })
})

test("names are those of office holders, the latest winning, and a stranger can't strike one", async () => {
  const node = await startTestNode('commons')
  const name = (by, key, text) => claim(by, `episteme:key/${key}`, text, { predicate: 'name' })
  const [old, latest] = [name('steward', keyOf('alice'), 'al'), name('operator', keyOf('alice'), 'Alice')]
  await node.send([
    old,
    latest,
    sign('steward', 'trust', { agent: keyOf('steward'), rank: 1 }),
    sign('mallory', 'supersede', { target: latest.id })
  ])
  await node.send([
    name('mallory', keyOf('alice'), 'liar'),
    name('mallory', keyOf('mallory'), 'Alice'),
    name('steward', 'nobody', 'x')
  ])
  expect([...(await node.reader.names())]).toEqual([[keyOf('alice'), 'Alice']])
})

/** Reads a stream up to the record that is written to end it. */
async function replay(node, options) {
  const end = claim('alice', `${options.subject ?? options.subject_prefix ?? ''}`.padEnd(1, '~'), 'end', {
    predicate: options.predicate ?? 'end'
  })
  await node.send([end])
  const events = []
  for await (const event of node.reader.watch({ after: '0', ...options })) {
    if (event.id === end.id || event.winner === end.id) return events
    if ((event.record?.object ?? event.value) !== 'end') events.push(event)
  }
}

test('events are filtered, and a hidden record matches no name', async () => {
  const node = await startTestNode('commons')
  const [one, two, hidden] = [claim('alice', 'ab', 1), claim('bob', 'b', 2), claim('bob', 'ac', 3)]
  const strike = sign('bob', 'supersede', { target: one.id })
  await node.send([
    one,
    two,
    hidden,
    sign('operator', 'quarantine', { target: hidden.id }),
    sign('alice', 'endorse', { target: hidden.id })
  ])
  await node.send([strike])
  const ids = async (options) => (await replay(node, options)).map(({ type, id }) => `${type} ${id}`)
  expect(await ids({ subject_prefix: 'a' })).toEqual([`record ${one.id}`, `record ${strike.id}`, `standing ${one.id}`])
  expect(await ids({ subject: 'b' })).toEqual([`record ${two.id}`])
  expect(await ids({ author: keyOf('alice'), kind: 'assert' })).toEqual([`record ${one.id}`, `standing ${one.id}`])
})

test('a fact event comes for each change of winner, and resuming from any event skips none', async () => {
  const node = await startTestNode('commons')
  const alice = node.as('alice')
  for (const value of [1, 2, 3]) await alice.set('s', 'p', value)
  const loser = claim('bob', 's', 0)
  await node.send([loser])
  await node.send([sign('bob', 'supersede', { target: loser.id })])
  await alice.unset('s', 'p')
  const events = await replay(node, { facts: true })
  const values = (some) => some.flatMap(({ type, value }) => (type === 'fact' ? [value] : []))
  expect(values(events)).toEqual([1, 2, 3, null])
  for (const [at, { cursor }] of events.entries())
    expect(values(await replay(node, { kind: 'fact', after: cursor }))).toEqual(values(events.slice(at + 1)))
})

test('so it does when a ruling, a quarantine or the end of an epoch changes a winner', async () => {
  const node = await startTestNode('commons')
  const epoch = sign('alice', 'epoch', { name: 'census' })
  const secret = claim('bob', 'secret', 1)
  await node.send([
    epoch,
    secret,
    claim('alice', 'ranked', 1),
    claim('bob', 'ranked', 2),
    claim('alice', 'calm', 1),
    claim('bob', 'retired', 1, { epoch: epoch.id })
  ])
  const stop = new AbortController()
  onTestFinished(() => stop.abort())
  const marker = claim('bob', 'marker', 1)
  await node.send([marker])
  const after = (await replay(node, {})).at(-1).cursor
  const events = node.reader.watch({ kind: 'fact', predicate: 'p', after, signal: stop.signal })
  for (const [record, expected] of [
    [sign('steward', 'trust', { agent: keyOf('alice'), rank: 0.5 }), { subject: 'ranked', value: 1 }],
    [sign('alice', 'supersede', { target: epoch.id }), { subject: 'retired', value: null }],
    [sign('operator', 'quarantine', { target: secret.id }), { subject: null, winner: null, claim: secret.id }]
  ]) {
    await node.send([record])
    expect((await events.next()).value).toMatchObject(expected)
  }
})

test('a fact whose winner is quarantined is still named by a claim that is not', async () => {
  const node = await startTestNode('commons')
  const old = await node.as('alice').set('s', 'p', 1)
  const winner = await node.as('bob').assert('s', 'p', 2)
  await node.as('alice').supersede(old.id, { reason: 'wrong' })
  const after = (await replay(node, {})).at(-1).cursor
  await node.send([sign('operator', 'quarantine', { target: winner.id })])
  expect(await replay(node, { kind: 'fact', after })).toMatchObject([{ subject: 's', predicate: 'p', winner: null }])
})
