import { expect, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { keyOf } from '../support/keys.js'
import { startTestNode } from '../support/node.js'
import { answers, claim, LOCKED, ORDER, strike } from './vandalism.js'

test('undo goes by arrival as well as by date, unless told otherwise', async () => {
  const node = await startTestNode('enterprise')
  await node.as('mallory').assert('early', 'p', 1)
  const since = Date.now() + 1
  await expect.poll(Date.now).toBeGreaterThan(since)
  await node.send([claim('mallory', 'backdated', 1)])
  await node.as('mallory').assert('late', 'p', 1)
  const subjects = async (order) =>
    (await node.as('alice').undo({ ...ORDER, since, dry_run: true, ...order })).changes.map(({ subject }) => subject)
  expect(await subjects({})).toEqual(['backdated', 'late'])
  expect(await subjects({ by_date: true })).toEqual(['late'])
})

test('undo lists what it leaves alone or cannot mend, and never asserts a hidden claim', async () => {
  const node = await startTestNode('commons')
  const [alice, bob, mallory, steward] = ['alice', 'bob', 'mallory', 'steward'].map(node.as)
  const ids = {}
  for (const subject of ['mended', 'hidden', 'locked', 'twice', 'endorsed'])
    ids[subject] = (await alice.assert(subject, 'p', 'true')).id
  for (const subject of ['mended', 'hidden', 'twice']) await mallory.set(subject, 'p', 'junk')
  await mallory.set('locked', 'p', 'junk', { protection: LOCKED })
  for (const subject of ['mended', 'twice']) await bob.set(subject, 'p', 'better')
  await mallory.set('twice', 'p', 'junk')
  await bob.assert('endorsed', 'p', 'later')
  await steward.trust(keyOf('mallory'), 0.9, 'seemed sound')
  await mallory.endorse(ids.endorsed)
  await node
    .as('operator')
    .quarantine({ target: ids.hidden, reason: { type: 'safety_violation', policy_version: '1' } })
  const epoch = await alice.epoch('census')
  await mallory.supersede(epoch.id, { reason: 'spite' })

  expect(await node.as('carol').undo(ORDER)).toMatchObject({
    changes: [
      { subject: 'hidden', to: null },
      { subject: 'twice', to: 'better' }
    ],
    left_alone: [
      { subject: 'locked', obstacle: 'not_allowed' },
      { subject: 'mended', obstacle: 'edited_since' }
    ],
    different: [{ subject: 'endorsed', from: 'true', to: 'later' }],
    epochs: [epoch.id]
  })
  await steward.undo(ORDER)
  const { locked, mended, twice, hidden } = await answers(node)
  expect([locked, mended, twice, hidden]).toEqual([
    ...['true', 'better', 'better'].map((value) => ({ value, contested: false })),
    undefined
  ])
})

test('more rivals on one fact than a write takes are undone too', async () => {
  const node = await startTestNode('enterprise')
  const right = claim('alice', 's', 'true')
  const rivals = Array.from({ length: LIMITS.supersededAtOnce + 5 }, (_, object) => claim('mallory', 's', object))
  await node.send([right, strike('mallory', right), ...rivals])
  expect(await node.quickly('alice').undo(ORDER)).toMatchObject({
    retracted: rivals.length,
    restored: 1,
    different: []
  })
  expect(await node.reader.get('s', 'p')).toMatchObject({ value: 'true', claim_count: 1 })
})

test('a key that undoes its own edits twice writes once', async () => {
  const node = await startTestNode('commons')
  await node.send([claim('alice', 's', 1)])
  const mallory = node.as('mallory')
  await mallory.set('s', 'p', 2)
  expect(await mallory.undo(ORDER)).toMatchObject({ retracted: 1, restored: 1, different: [] })
  expect(await mallory.undo(ORDER)).toMatchObject({ retracted: 0, restored: 0, different: [] })
})
