import { describe, expect, it, onTestFinished } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { Traffic, trafficOf } from '../../src/network/traffic.js'
import { silentLogger } from '../../src/runtime.js'
import { AntiEntropy } from '../../src/sync/anti-entropy.js'
import { decodeRequest } from '../../src/sync/messages.js'
import { replyTo } from '../../src/sync/responder.js'
import { dialBare, sovereign, startPeer } from '../support/network.js'
import { claimedHoldings, claims, eventually, NEVER_MS, sizeOf } from '../support/network-parts.js'
import { openReplica } from '../support/replica.js'

const STEP_MS = 100

/** Pulls `records` from each of `peers` over one link, which carries replies in turn. Time passes only as it does. */
async function pullOver(bytesPerSecond, records, peers = ['a']) {
  const replica = await openReplica(sovereign)
  const holdings = claimedHoldings(records)
  const timers = new Set()
  let nowMs = Date.now()
  const after = (delayMs, task) => {
    const timer = { dueAt: nowMs + delayMs, task }
    timers.add(timer)
    return () => timers.delete(timer)
  }
  const clock = { now: () => nowMs, after }
  const parts = { intake: replica.ingest, holdings: replica.store, clock, random: () => 0.5, log: silentLogger }
  const sync = new AntiEntropy({ ...parts, intervalMs: NEVER_MS })
  onTestFinished(() => sync.stop())

  const queue = []
  const seen = { pageMs: [], asked: 0, mostAtOnce: 0 }
  for (const peer of peers) {
    const traffic = new Traffic()
    const exchange = (bytes) =>
      new Promise((resolve) => {
        const request = decodeRequest(bytes)
        const reply = replyTo(request, holdings, nowMs)
        if (request.ids) seen.pageMs.push((1000 * reply.length) / bytesPerSecond)
        seen.asked += request.ids?.length ?? 0
        queue.push({ traffic, left: reply.length, arrive: () => resolve(reply) })
        seen.mostAtOnce = Math.max(seen.mostAtOnce, queue.length)
      })
    sync.addPeer({ peer, open: async () => ({ exchange, close: () => undefined }), excuse: () => traffic.excuse() })
  }
  while (!peers.every((peer) => ['in_sync', 'failing'].includes(sync.progress(peer).state))) {
    await new Promise(setImmediate)
    const reply = queue.shift()
    if (!reply) continue
    const bytes = Math.min(reply.left, (bytesPerSecond * STEP_MS) / 1000)
    reply.traffic.received += bytes
    nowMs += STEP_MS
    for (const timer of timers) if (timer.dueAt <= nowMs && timers.delete(timer)) timer.task()
    if ((reply.left -= bytes) > 0) queue.push(reply)
    else reply.arrive()
  }
  return { ...seen, held: sizeOf(replica), progress: sync.progress(peers[0]) }
}

describe('on a slow link', () => {
  it('waits for a page that takes minutes, and blames neither the peer nor its clock', async () => {
    const { held, pageMs, progress } = await pullOver(5000, claims(20, 'alice', { source: 'x'.repeat(60_000) }))
    expect(Math.max(...pageMs)).toBeGreaterThan(LIMITS.syncFruitlessMs)
    expect([held, progress]).toMatchObject([20, { state: 'in_sync', clock_skew_ms: 0 }])
  })

  it('asks for short pages, two at a time', async () => {
    const { held, pageMs, mostAtOnce } = await pullOver(10_000, claims(1500))
    expect([held, mostAtOnce]).toEqual([1500, 2])
    expect(Math.max(...pageMs)).toBeLessThan(LIMITS.syncReplyTimeoutMs / 1.5)
  })

  it('fetches each record once from peers that share it', async () => {
    expect(await pullOver(10_000, claims(600), ['a', 'b', 'c'])).toMatchObject({ held: 600, asked: 600 })
  })

  it('gives up on a trickle', async () => {
    const { progress } = await pullOver(LIMITS.slowestBytesPerSecond / 4, claims(100))
    expect(progress).toMatchObject({ state: 'failing', problem: 'The peer did not answer within 15 s.' })
  })

  it('waits behind what it has sent itself, but only while it hears the peer', () => {
    const traffic = Object.assign(new Traffic(), { sent: 1_000_000 })
    const excuse = traffic.excuse()
    traffic.received++
    expect([excuse(15_000), excuse(30_000)]).toEqual([true, false])
    traffic.confirm(traffic.sent)
    const later = traffic.excuse()
    traffic.received++
    expect(later(15_000)).toBe(false)
  })
})

it.each(['127.0.0.1:0', 'ws://127.0.0.1:0'])('counts the traffic of a real connection to %s', async (address) => {
  const { connection, greet } = await dialBare(await startPeer({ listen: [address] }))
  const hello = await greet()
  const traffic = trafficOf(connection)
  await eventually(() => Math.min(traffic.sent, traffic.received)).toBeGreaterThan(JSON.stringify(hello.charter).length)
})
