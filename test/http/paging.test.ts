import { expect, test } from 'vitest'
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
      cursor = page.next ? `&cursor=${page.next}` : undefined
    }
    expect(items).toEqual(whole[field])
  }
})
