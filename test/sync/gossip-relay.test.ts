import { describe, expect, it, vi } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { silentLogger } from '../../src/runtime.js'
import { GossipRelay } from '../../src/sync/gossip-relay.js'
import { sign, testCharter } from '../support/keys.js'
import { claims, eventually, forged, sizeOf } from '../support/network-parts.js'
import { deliver, openReplica } from '../support/replica.js'

const messageOf = (...records) => Buffer.concat(records.map(({ wire }) => wire))

/** Its router, like gossipsub, will not publish a message that it has seen. */
async function openRelay({ gate = undefined, intake = {} } = {}) {
  const replica = await openReplica(testCharter('sovereign'))
  const [seen, published] = [new Set(), []]
  const antiEntropy = { nudgePeers: vi.fn(), pullSoon: vi.fn() }
  const relay = new GossipRelay({
    intake: new Proxy(replica.ingest, { get: (ingest, name) => intake[name] ?? ingest[name] }),
    holdings: replica.store,
    log: silentLogger,
    antiEntropy,
    async publish(message) {
      if (seen.has(message.toString('hex'))) return 'seen'
      published.push(message)
      await gate
      return 'sent'
    }
  })
  const hear = (message) => (seen.add(message.toString('hex')), relay.check(message, 'peer'))
  return { replica, published, antiEntropy, hear }
}

describe('publishing', () => {
  it('sends what clients write by the time they hear of it, and nothing that came another way', async () => {
    const { replica, published, hear } = await openRelay()
    const [written, synced, restored, heard] = claims(4)
    await deliver(replica, [synced], { via: 'sync', peer: 'peer' })
    await deliver(replica, [restored], { via: 'restore' })
    expect(await hear(messageOf(heard))).toBe('accept')
    await deliver(replica, [written])
    expect(published).toEqual([messageOf(written)])
  })

  it('splits to the limits', async () => {
    const { replica, published } = await openRelay()
    const records = [...claims(1100), ...claims(9, 'alice', { source: 'x'.repeat(60_000) })]
    await deliver(replica, records)
    await eventually(() => Buffer.concat(published).equals(messageOf(...records))).toBe(true)
    const next = await openRelay()
    for (const message of published) expect(await next.hear(message)).toBe('accept')
  })

  it('sends a released record although the message that brought it counts as seen', async () => {
    const { replica, published, antiEntropy, hear } = await openRelay()
    const [target] = claims(1)
    const correction = sign('alice', 'supersede', { target: target.id })
    expect(await hear(messageOf(correction))).toBe('ignore')
    expect(antiEntropy.pullSoon).toHaveBeenCalledWith('peer')
    await deliver(replica, [target], { via: 'sync', peer: 'peer' })
    await eventually(() => published).toEqual([messageOf(correction, correction)])
    const next = await openRelay()
    await deliver(next.replica, [target])
    expect(await next.hear(published[0])).toBe('accept')
  })

  it('sheds what does not fit while the router is stuck, and has peers pull instead', async () => {
    let open
    const { replica, published, antiEntropy } = await openRelay({ gate: new Promise((resolve) => (open = resolve)) })
    await deliver(replica, claims(50, 'alice', { source: 'x'.repeat(60_000) }))
    expect(antiEntropy.nudgePeers).toHaveBeenCalled()
    open()
    await eventually(() => Buffer.concat(published).length).toBeGreaterThan(LIMITS.gossipQueueBytes - 61_000)
    expect(Buffer.concat(published).length).toBeLessThanOrEqual(LIMITS.gossipQueueBytes)
  })
})

describe('checking', () => {
  const [good, held] = claims(2)

  it.each([
    ['a record that we hold', 'accept', held],
    ['a bad signature', 'reject', forged(claims(1)[0])],
    ['a bad signature on a record that we hold', 'reject', forged(held)],
    ["a correction of another's claim", 'reject', sign('mallory', 'supersede', { target: held.id })],
    ["another cluster's record", 'reject', sign('alice', 'assert', { object: 1, cluster: 'other' })],
    ['something that is no record', 'reject', { wire: Buffer.of(1) }],
    ['a record from the future', 'ignore', sign('alice', 'assert', { object: 1, time: Date.now() + 3_600_000 })],
    ['a record that must wait', 'ignore', sign('alice', 'supersede', { target: '00'.repeat(32) })]
  ])('given a good record and %s, says %s, and the good one travels on', async (_, verdict, other) => {
    const { replica, published, hear } = await openRelay()
    await deliver(replica, [held], { via: 'restore' })
    expect(await hear(messageOf(good, other))).toBe(verdict)
    expect(published).toEqual(verdict === 'accept' ? [] : [messageOf(good)])
  })

  it.each([
    ['is empty', Buffer.alloc(0)],
    ['is cut short', messageOf(good, held).subarray(0, -1)],
    ['has too many records', messageOf(...Array(LIMITS.gossipMessageRecords + 1).fill(good))],
    ['is too long', messageOf(...claims(5, 'alice', { source: 'x'.repeat(60_000) }))]
  ])('rejects a message that %s, unread', async (_, message) => {
    const { replica, hear } = await openRelay()
    expect([await hear(message), sizeOf(replica)]).toEqual(['reject', 0])
  })

  it('forwards old records only if anti-entropy has just brought them, and then once', async () => {
    const { replica, hear } = await openRelay()
    await deliver(replica, [held])
    await deliver(replica, [good], { via: 'sync', peer: 'peer' })
    const verdicts = [await hear(messageOf(held)), await hear(messageOf(good)), await hear(messageOf(held, good))]
    expect(verdicts).toEqual(['ignore', 'accept', 'ignore'])
  })

  it('drops a message when the queue is full, and pulls from its sender instead', async () => {
    const { replica, antiEntropy, hear } = await openRelay({ intake: { saturated: true } })
    expect([await hear(messageOf(good)), sizeOf(replica)]).toEqual(['ignore', 0])
    expect(antiEntropy.pullSoon).toHaveBeenCalledWith('peer')
  })

  it('holds a bounded amount while ingest is slow', async () => {
    const submit = vi.fn(() => new Promise(() => undefined))
    const { hear } = await openRelay({ intake: { submit } })
    const message = messageOf(...claims(4, 'alice', { source: 'x'.repeat(60_000) }))
    for (let n = 0; n < 50; n++) void hear(message)
    expect(submit).toHaveBeenCalledTimes(Math.floor(LIMITS.gossipCheckingBytes / message.length))
  })

  it('does not blame the sender when we cannot store', async () => {
    const { replica, hear } = await openRelay()
    await replica.ingest.stop()
    expect(await hear(messageOf(good))).toBe('ignore')
  })
})
