import { expect, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { keyOf, sign, testCharter } from '../support/keys.js'
import { converged, startTestNode, statusOn } from '../support/node.js'
import { deliver, openReplica, standingOf } from '../support/replica.js'

const RANKED = { model: 'enterprise', edition: 2, writers: 'ranked' }
const admission = (name) => sign('operator', 'trust', { agent: keyOf(name), rank: 0 })

test('a stranger is told how to get in, is listed, and is replicated only once admitted', async () => {
  const node = await startTestNode(RANKED)
  const peer = await startTestNode(RANKED, { peers: node.addresses })
  await expect(node.as('bob').set('s', 'p', 1)).rejects.toMatchObject({
    ...{ code: 'not_allowed', status: 403 },
    message: expect.stringContaining(`episteme trust "${keyOf('bob')}" --admit`)
  })
  const waiting = sign('carol', 'assert', { object: 2 })
  expect(await node.send([waiting])).toEqual([{ id: waiting.id, outcome: 'pending', unranked: true }])
  expect((await node.reader.waiting()).waiting).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ key: keyOf('bob'), pending: 0, refused: 1 }),
      expect.objectContaining({ key: keyOf('carol'), pending: 1, refused: 0 })
    ])
  )
  await converged([node, peer])
  expect((await peer.reader.status()).records).toBe(0)

  await peer.send([admission('carol'), admission('bob')])
  await converged([node, peer])
  expect(await statusOn(peer, waiting)).toBe('live')
  expect(await node.reader.waiting()).toEqual({ waiting: [], count: 0 })
})

test("strangers who fill their room leave the others' alone, across a restart too", { timeout: 120_000 }, async () => {
  const charter = testCharter('enterprise', RANKED)
  const first = await openReplica(charter)
  const big = 'x'.repeat(60_000)
  const flood = Array.from({ length: LIMITS.pendingBytesPerSource / big.length + 1 }, (_, n) =>
    sign(`stranger ${n % 7}`, 'assert', { object: big })
  )
  expect((await deliver(first, flood)).at(-1)).toMatchObject({
    code: 'pending_full',
    message: expect.stringContaining('--admit')
  })
  await first.close()

  const replica = await openReplica(charter, { folder: first.folder })
  const target = sign('alice', 'assert', { object: 1 })
  const early = sign('alice', 'supersede', { target: target.id, reason: big })
  expect((await deliver(replica, [admission('alice'), early])).at(-1)).toEqual({ id: early.id, outcome: 'pending' })
  await deliver(replica, [target, admission('stranger 0')])
  expect(await standingOf(replica, target)).toBe('superseded')
  expect(await standingOf(replica, flood[0])).toBe('live')
})
