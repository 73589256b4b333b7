import { expect, onTestFinished, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { keyOf, sign } from '../support/keys.js'
import { startTestNode } from '../support/node.js'

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n))
/** Few dates, so that most pages end among records that only their ids put in order. */
const dated = (n) => ({ time: 1_700_000_000_000 + (n % 3) })

/** Every list has several pages, and there is a short history and a long one. */
function scene() {
  const claims = ['a', 'ab', 'b', 'c', 'd'].flatMap((subject) =>
    ['p', 'q'].flatMap((predicate) =>
      times(subject === 'b' && predicate === 'p' ? 40 : 4, (n) =>
        sign(n % 4 ? 'alice' : 'bob', 'assert', { subject, predicate, object: n, ...dated(n) })
      )
    )
  )
  const some = claims.filter((_, n) => n % 5 === 0)
  const takedowns = some.map(({ id }, n) => sign('operator', 'quarantine', { target: id, ...dated(n) }))
  return [
    ...claims,
    ...takedowns,
    ...some.map(({ id }, n) => sign('carol', 'endorse', { target: id, ...dated(n) })),
    ...some.map(({ body }, n) =>
      sign(body.author === keyOf('bob') ? 'bob' : 'alice', 'appeal', {
        quarantine: takedowns[n].id,
        statement: 'no',
        ...dated(n)
      })
    ),
    ...times(7, (n) => sign('steward', 'trust', { agent: keyOf(`key ${n}`), rank: 0.5, ...dated(n) }))
  ]
}

test.each([
  ['query', 'facts', ''],
  ['query', 'facts', 'predicate=p'],
  ['query', 'facts', 'subject_prefix=a'],
  ['query', 'facts', `author=${keyOf('alice')}`],
  ['diff', 'changes', 'from=0'],
  ['conflicts', 'contested', ''],
  ['claims', 'claims', `author=${keyOf('alice')}`],
  ['history', 'history', 'subject=a&predicate=p'],
  ['history', 'history', 'subject=b&predicate=p'],
  ['audit', 'entries', 'type=all'],
  ['appeals', 'appeals', 'state=all'],
  ['ranks', 'ranks', '']
])('the pages of /v1/%s, with their %s by %j, skip nothing and repeat nothing', async (route, field, filter) => {
  const node = await startTestNode('commons')
  await node.send(scene())
  const whole = await node.get(`/v1/${route}?${filter}&limit=1000`)
  expect([whole[field].length > 3, whole.next]).toEqual([true, null])
  for (const limit of [1, 3]) {
    const items = []
    for (let cursor = ''; cursor !== undefined && items.length <= whole[field].length;) {
      const page = await node.get(`/v1/${route}?${filter}&limit=${limit}${cursor}`)
      expect(page[field].length).toBe(Math.min(limit, whole[field].length - items.length))
      items.push(...page[field])
      expect(page.next === null).toBe(items.length === whole[field].length)
      cursor = page.next ? `&cursor=${page.next}` : undefined
    }
    expect(items).toEqual(whole[field])
  }
})

function lower(limit, value) {
  const before = LIMITS[limit]
  LIMITS[limit] = value
  onTestFinished(() => void (LIMITS[limit] = before))
}

async function pagesOf(node, path, field) {
  const pages = []
  for (let cursor = ''; cursor !== undefined && pages.length < 100;) {
    const page = await node.get(`/v1/${path}${cursor}`)
    pages.push(page[field].map(({ subject, predicate, record }) => record?.id ?? `${subject} ${predicate}`))
    cursor = page.next ? `&cursor=${page.next}` : undefined
  }
  return pages
}

test.each([
  ['query?limit=1000', 'facts', 'pageBytes', 2000],
  ['history?subject=b&predicate=p&limit=1000', 'history', 'pageBytes', 2000],
  ['query?limit=1000', 'facts', 'pageScannedFacts', 3],
  ['conflicts?limit=1000', 'contested', 'pageScannedFacts', 3]
])('a page of /v1/%s, with its %s, ends early at %s, and the next goes on', async (path, field, limit, value) => {
  const node = await startTestNode('commons')
  await node.send(scene())
  const whole = (await pagesOf(node, path, field)).flat()
  lower(limit, value)
  const pages = await pagesOf(node, path, field)
  expect(pages.length).toBeGreaterThan(2)
  expect(pages.flat()).toEqual(whole)
})

test('facts that are gathered from several lists, or from a span of time, come once and in order', async () => {
  const node = await startTestNode('enterprise')
  const subjects = times(900, (n) => `fact ${1000 + n}`)
  await node.send(subjects.map((subject, n) => sign(n % 5 ? 'alice' : 'bob', 'assert', { subject, object: 0 })))
  const pages = await pagesOf(node, `query?limit=400&by=${keyOf('alice')},${keyOf('bob')}`, 'facts')
  expect(pages.flat()).toEqual(subjects.map((subject) => `${subject} p`))

  const changed = subjects.slice(0, 3)
  await node.send(changed.map((subject) => sign('bob', 'assert', { subject, object: 1, time: Date.now() })))
  const changes = await pagesOf(node, `diff?limit=1&from=${Date.now() - 3_600_000}`, 'changes')
  expect(changes).toEqual(changed.map((subject) => [`${subject} p`]))
})

test('a hidden claim just past a full page is counted, on the next', async () => {
  const node = await startTestNode('commons')
  const [shown, hidden] = ['a', 'b'].map((subject) => sign('alice', 'assert', { subject, object: 1 }))
  await node.send([shown, hidden, sign('operator', 'quarantine', { target: hidden.id })])
  const counts = []
  for await (const page of node.reader.pages('v1/query', { predicate: 'p', limit: 1 }))
    counts.push([page.facts.length, page.hidden.claims])
  expect(counts).toEqual([
    [1, 0],
    [0, 1]
  ])
})
