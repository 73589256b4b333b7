import { describe, expect, it, onTestFinished } from 'vitest'
import { EpistemeError } from '../../src/errors.js'
import { silentLogger, systemClock } from '../../src/runtime.js'
import { AntiEntropy } from '../../src/sync/anti-entropy.js'
import { decodeRequest, encodeRequest, REFUSAL } from '../../src/sync/messages.js'
import { sign, testCharter } from '../support/keys.js'
import { claims, eventually, NEVER_MS, sizeOf } from '../support/network-parts.js'
import { deliver, openReplica } from '../support/replica.js'

const fail = () => {
  throw new EpistemeError('damaged', 'The store is damaged.')
}

/** A node whose `holdings` a test may alter. `refills` notes how many records it held at each refill. */
async function openNode({ records = [], damaged = false } = {}) {
  const replica = await openReplica(testCharter('sovereign'))
  await deliver(replica, records)
  const { store } = replica
  const holdings = { damaged, ordered: store.ordered, has: (id) => store.has(id), wireOf: (id) => store.wireOf(id) }
  const refills = []
  const onRefilled = () => {
    holdings.damaged = false
    refills.push(store.ordered.size)
  }
  const sync = new AntiEntropy({
    ...{ intake: replica.ingest, holdings, clock: systemClock, random: () => 0.5, log: silentLogger },
    intervalMs: NEVER_MS,
    refillWatch: () => (holdings.damaged ? onRefilled : undefined)
  })
  onTestFinished(() => sync.stop())
  return { replica, store, holdings, sync, refills }
}

/** `intercept` sees each request's type, and may answer in the peer's place. */
function pull(node, peer, intercept = () => undefined) {
  const exchange = async (bytes) => intercept(decodeRequest(bytes).type) ?? peer.sync.respond('node', bytes)
  node.sync.addPeer({ peer: 'peer', open: async () => ({ exchange, close: () => undefined }) })
  return node.sync.syncNow()
}

describe('a node that has lost records', () => {
  it.each([
    ['says that it is sound', undefined],
    ['does not know the question', (type) => (type === 'condition' ? REFUSAL : undefined)]
  ])('is refilled by a peer that %s', async (_, intercept) => {
    const node = await openNode({ damaged: true })
    await pull(node, await openNode({ records: claims(5) }), intercept)
    expect(node.refills).toEqual([5])
  })

  it('is not refilled by a peer that holds nothing', async () => {
    const node = await openNode({ damaged: true })
    await pull(node, await openNode())
    expect(node.refills).toEqual([])
  })

  it('takes what a damaged peer has, and is refilled soon after that peer is', async () => {
    const [node, peer] = [await openNode({ damaged: true }), await openNode({ records: claims(5), damaged: true })]
    await pull(node, peer)
    expect([sizeOf(node), node.refills]).toEqual([5, []])
    peer.holdings.damaged = false
    await eventually(() => node.refills).toEqual([5])
  })

  it('is not refilled by a peer that was damaged only in mid-round', async () => {
    const [node, peer] = [await openNode({ damaged: true }), await openNode({ records: claims(5) })]
    await pull(node, peer, (type) => void (peer.holdings.damaged = type === 'reconcile'))
    expect([sizeOf(node), node.refills]).toEqual([5, []])
  })

  it('is not refilled while a record waits, and is soon after that is admitted', async () => {
    const [target] = claims(1)
    const correction = sign('alice', 'supersede', { target: target.id })
    const [node, peer] = [await openNode({ damaged: true }), await openNode({ records: [target, correction] })]
    peer.holdings.wireOf = (id) => (id === target.id ? undefined : correction.wire)
    await pull(node, peer)
    expect(node.refills).toEqual([])
    await deliver(node.replica, [target])
    await eventually(() => node.refills).toEqual([2])
  })
})

it('does not ask about damage while it has none', async () => {
  const asked = new Set()
  await pull(await openNode(), await openNode({ records: claims(1) }), (type) => void asked.add(type))
  expect([...asked]).toEqual(['reconcile', 'fetch'])
})

describe('a read that meets damage', () => {
  it('costs a page only the bad record', async () => {
    const records = claims(5)
    const [node, peer] = [await openNode(), await openNode({ records })]
    peer.holdings.wireOf = (id) => (id === records[2].id ? fail() : peer.store.wireOf(id))
    expect([await pull(node, peer), sizeOf(node)]).toEqual([false, 4])
  })

  it('fails the round and refuses requests, and throws nowhere', async () => {
    const [node, peer] = [await openNode(), await openNode({ records: claims(5) })]
    await pull(node, peer)
    node.holdings.ordered = new Proxy({}, { get: fail })
    expect(await node.sync.syncNow()).toBe(false)
    expect(node.sync.progress('peer')).toMatchObject({ state: 'failing', problem: 'The store is damaged.' })
    expect(node.sync.respond('peer', encodeRequest({ type: 'nudge' }))).toEqual(REFUSAL)
  })
})
