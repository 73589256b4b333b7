import { expect, onTestFinished, test } from 'vitest'
import { TcpLink } from '../../src/sim/real/tcp-link.js'
import { keyOf, sign } from '../support/keys.js'
import { converged, startTestNode, statusOn } from '../support/node.js'

const LOCKED = { level: 'fully_protected' }
const SEMI = { level: 'semi_protected', min_trust_rank: 0.5 }
const DAY_MS = 86_400_000

test('an edit that races a lock across a partition is overruled on every node, and why names the lock', async () => {
  const first = await startTestNode('commons', { discovery: false })
  const link = await TcpLink.open(Number(first.addresses[0].split('/')[4]))
  onTestFinished(() => link.close())
  const far = await startTestNode('commons', { discovery: false, peers: [`/ip4/127.0.0.1/tcp/${link.port}`] })
  const nodes = [first, far, await startTestNode('commons', { discovery: false, peers: far.addresses })]
  const claim = await first.as('alice').assert('s', 'p', 1)
  await converged(nodes)

  link.cut()
  const lock = await first.as('steward').protect(claim.id, LOCKED, 'dispute')
  const edit = await far.as('bob').supersede(claim.id, { value: 2, reason: 'wrong' })
  expect(await statusOn(far, edit)).toBe('upheld')
  link.heal()
  await converged(nodes)

  for (const { reader } of nodes) {
    const why = await reader.explain(edit.id)
    expect(why).toMatchObject({ status: 'overruled', rule: 'stewards_only', decided_by: [lock.id] })
    expect(why.explanation[0]).toContain(lock.id)
    expect((await reader.get('s', 'p')).value).toBe(1)
  }
  await first.as('steward').spare(lock.id, [edit.id])
  await converged(nodes)
  expect((await far.reader.get('s', 'p')).value).toBe(2)
})

test('a lock and a demotion change no past outcome, with more than 1,024 to spare', async () => {
  const node = await startTestNode('commons')
  const rank = await node.as('steward').trust(keyOf('bob'), 0.9, 'regular')
  const [target, open] = [
    sign('alice', 'assert', { object: 1, protection: SEMI }),
    sign('alice', 'assert', { object: 2 })
  ]
  const edits = Array.from({ length: 1100 }, () =>
    sign('bob', 'supersede', { target: target.id, under_trust: rank.id })
  )
  await node.send([target, open, ...edits, sign('bob', 'supersede', { target: open.id })])
  expect((await node.get(`/v1/plans/trust?agent=${keyOf('bob')}&rank=0`)).spares).toEqual(
    edits.map(({ id }) => id).sort()
  )

  await node.as('steward').trust(keyOf('bob'), 0, 'abuse')
  await node.as('steward').protect(target.id, LOCKED, 'settled')
  const late = sign('bob', 'supersede', { target: target.id, under_trust: rank.id, time: 1 })
  await node.send([late])
  const overruled = (await node.reader.history('s', 'p')).filter(({ status }) => status === 'overruled')
  expect(overruled.map(({ id }) => id)).toEqual([late.id])
})

test('a lock outlives an edit, and a steward who overrides it is in the audit', async () => {
  const node = await startTestNode('commons')
  const claim = await node.as('alice').assert('s', 'p', 1)
  await node.as('steward').protect(claim.id, LOCKED, 'dispute')
  const override = await node.as('steward').supersede(claim.id, { value: 2, reason: 'settled' })
  await node.as('steward').supersede((await node.as('alice').assert('t', 'p', 1)).id, { reason: 'open to anyone' })
  expect((await node.reader.audit({ type: 'override' })).entries).toMatchObject([{ id: override.id, override: true }])

  const { may_supersede: advice } = await node.reader.explain(override.replacement, keyOf('bob'))
  expect(advice).toMatchObject({ allowed: false, rule: 'stewards_only' })
  // One function words both.
  await expect(node.as('bob').supersede(override.replacement, { reason: 'no' })).rejects.toThrow(advice.message)
})

test('why tells what a pending record waits for, and what a rejected one broke', async () => {
  const node = await startTestNode('commons')
  const [waiting, refused] = [
    sign('bob', 'endorse', { target: keyOf('nothing') }),
    sign('bob', 'trust', { agent: keyOf('bob'), rank: 1 })
  ]
  await node.send([waiting, refused])
  expect(await node.reader.explain(waiting.id)).toMatchObject({ status: 'pending', decided_by: [keyOf('nothing')] })
  expect(await node.reader.explain(refused.id)).toMatchObject({
    status: 'rejected',
    explanation: [expect.stringContaining('only a steward or operator')]
  })
})

test('reverts undo edits, and three between two keys make an edit war that names them', async () => {
  const node = await startTestNode('commons')
  const [alice, bob] = [node.as('alice'), node.as('bob')]
  let edit = await bob.supersede((await alice.assert('s', 'p', 'A')).id, { value: 'B', reason: 'wrong' })
  const values = []
  for (const editor of [alice, bob, alice]) {
    expect((await alice.conflicts()).edit_wars).toEqual([])
    edit = await editor.revert(editor === bob ? edit.replacement : edit.id)
    values.push((await alice.get('s', 'p')).claims.map(({ object }) => object).join())
  }
  expect(values).toEqual(['A', 'B', 'A'])
  await bob.assert('s', 'p', 'C')
  const { contested, edit_wars: wars } = await alice.conflicts()
  expect(contested).toMatchObject([{ subject: 's', contested: true, claim_count: 2 }])
  const [a, b] = [alice.publicKey, bob.publicKey]
  expect(wars[0].reverts.map(({ by, reverted }) => [by, reverted])).toEqual([
    [a, b],
    [b, a],
    [a, b]
  ])
})

test.each([
  ['one key alone', ['bob', 'bob', 'bob', 'bob'], 1000, 0],
  ['reverts more than a day apart', ['bob', 'alice', 'bob', 'alice'], DAY_MS / 2 + 1, 0],
  ['reverts just within a day', ['bob', 'alice', 'bob', 'alice'], DAY_MS / 2, 1]
])('edit wars: %s', async (_, editors, gapMs, wars) => {
  const node = await startTestNode('enterprise')
  const claims = [0, 1, 2, 3, 4].map((turn) => sign('carol', 'assert', { object: turn % 2, time: turn * gapMs }))
  const edits = editors.map((by, turn) =>
    sign(by, 'supersede', { target: claims[turn].id, replacement: claims[turn + 1].id, time: turn * gapMs })
  )
  await node.send([...claims, ...edits])
  expect((await node.reader.conflicts()).edit_wars).toHaveLength(wars)
})

test("reassert republishes a lost key's live claims once", async () => {
  const node = await startTestNode('sovereign')
  const old = node.as('alice')
  await old.assert('kept', 'p', 1, { source: 'atlas' })
  await old.supersede((await old.assert('retracted', 'p', 2)).id, { reason: 'wrong' })
  await node
    .as('operator')
    .quarantine({ target: (await old.assert('hidden', 'p', 3)).id, reason: { type: 'flood', per_minute: 1 } })
  const renewed = node.as('alice again')
  expect([await renewed.reassert(old.publicKey), await renewed.reassert(old.publicKey)]).toEqual([
    { asserted: 1, unchanged: 0 },
    { asserted: 0, unchanged: 1 }
  ])
  const { facts } = await renewed.query({ author: renewed.publicKey })
  expect(facts).toMatchObject([{ subject: 'kept', claims: [{ author: renewed.publicKey, source: 'atlas' }, {}] }])
})
