// Many real nodes on one host, each told only of the first, with the anti-entropy timer out of play. Every node writes,
// and /metrics must show that every other node got each record by gossip.
//   node scripts/faults/gossip.js [--nodes 20] [--writes 10]
import assert from 'node:assert/strict'
import { LIMITS } from '../../dist/limits.js'
import { ingested } from '../../dist/sim/real/readings.js'
import { allHold, runTrial, startNode, statusesOf, until } from './harness.js'

await runTrial({ nodes: 20, writes: 10 }, async (scratch, { nodes: count, writes }) => {
  const start = (number, peers) => {
    scratch.configure(number, { node: { peers, sync_interval: '20d' } })
    return startNode(scratch, number)
  }
  const first = await start(1, [])
  const others = Array.from({ length: count - 1 }, (_, index) => start(index + 2, [first.address]))
  const nodes = [first, ...(await Promise.all(others))]

  // Each new connection begins with a round of anti-entropy, so the writing waits until nobody seeks more peers.
  const sought = Math.min(count - 1, LIMITS.soughtPeers)
  const settled = ({ peers }) => peers.length >= sought && peers.every(({ state }) => state === 'in_sync')
  await until(`each node has ${sought} peers`, async () => (await statusesOf(nodes)).every(settled), 1000)

  for (let round = 1; round <= writes; round++) {
    await Promise.all(nodes.map(({ client }, index) => client.assert(`node-${index + 1}`, `round-${round}`, round)))
    await until(`round ${round} is on every node`, () => allHold(nodes, round * count))
  }

  const admittedBy = (via) => Promise.all(nodes.map(({ reader }) => ingested(reader, via, 'admitted')))
  const [byGossip, bySync] = [await admittedBy('gossip'), await admittedBy('sync')]
  assert(
    byGossip.every((records) => records === writes * (count - 1)),
    `Not all came by gossip. By gossip, node by node: ${byGossip}. By anti-entropy: ${bySync}.`
  )
  const peerCounts = (await statusesOf(nodes)).map(({ peers }) => peers.length)
  const sum = (counts) => counts.reduce((total, records) => total + records, 0)
  return {
    nodes: count,
    records: writes * count,
    admitted_by_gossip: sum(byGossip),
    admitted_by_anti_entropy: sum(bySync),
    fewest_peers: Math.min(...peerCounts),
    most_peers: Math.max(...peerCounts)
  }
})
