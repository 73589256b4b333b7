// Sends a node of its own input past the limits, from clients and from peers. It must stay within 512 MiB, apart from
// mapped files, and go on answering a reader and replicating to an honest peer.
// Linux only.
//   node scripts/faults/overload.js [--clients 12] [--peers 40]
import assert from 'node:assert/strict'
import { loadConfig } from '../../dist/config/load.js'
import { watchMemory } from '../memory.js'
import { runTrial, startNode } from './harness.js'
import { overwhelm } from './overwhelm.js'

const MOST_MIB = 512

await runTrial({ clients: 12, peers: 40 }, async (scratch, flags) => {
  const { charter } = loadConfig(scratch.configure(1, {}))
  const node = await startNode(scratch, 1)
  scratch.configure(2, { node: { peers: [node.address] } })
  const honest = await startNode(scratch, 2)
  const memory = watchMemory(node.pid)
  const figures = {}
  const parties = { writer: node.client, honest: honest.reader, address: node.address, charter }
  for await (const { name, ...times } of overwhelm(parties, flags)) {
    const [tookMs, honestMs, ownMiB] = [times.tookMs, times.honestMs, memory.ownMiB].map(Math.round)
    figures[name] = `took ${tookMs} ms; slowest honest write ${honestMs} ms; peak so far ${ownMiB} MiB`
    assert(ownMiB < MOST_MIB, `${name}: the node took ${ownMiB} MiB.`)
  }
  return figures
})
