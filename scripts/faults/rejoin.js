// A node's only peer is killed and stays down for minutes of real time. The node must find it again by itself.
//   node scripts/faults/rejoin.js [--down-seconds 120]
import assert from 'node:assert/strict'
import { setTimeout as delay } from 'node:timers/promises'
import { allHold, runTrial, startNode, until } from './harness.js'

await runTrial({ 'down-seconds': 120 }, async (scratch, { 'down-seconds': downSeconds }) => {
  // The peer knows no address and learns none, so only the node's own redialling can bring them together.
  scratch.configure(1, { node: { discovery: false } })
  const peer = await startNode(scratch, 1)
  scratch.configure(1, { node: { discovery: false, listen: [`/ip4/127.0.0.1/tcp/${peer.port}`] } })
  scratch.configure(2, { node: { peers: [peer.address] } })
  const node = await startNode(scratch, 2)
  await node.client.assert('written', 'before the outage', true)
  await until('both hold the first record', () => allHold([node, peer], 1))

  await peer.kill()
  await node.client.assert('written', 'during the outage', true)
  await delay(downSeconds * 1000)
  const states = (await node.reader.status()).peers.map(({ state }) => state)
  assert.deepEqual(states, ['unreachable'])

  const returned = await startNode(scratch, 1)
  const [rejoinMs] = await Promise.all([
    until('the node has rejoined', () => allHold([node, returned], 3)),
    returned.client.assert('written', 'after the outage', true)
  ])
  return { down_seconds: downSeconds, same_digest_after_ms: rejoinMs }
})
