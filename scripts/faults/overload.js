// Sends a node of its own input past the limits, from clients and from peers. It must stay within 512 MiB, and go on
// answering a reader and replicating to an honest peer. Linux only.
//   node scripts/faults/overload.js [--clients 12] [--peers 40]
import assert from 'node:assert/strict'
import { loadConfig } from '../../dist/config/load.js'
import { memoryMiB } from '../memory.js'
import { BODIES, joinBare, MISDEEDS } from './excess.js'
import { runTrial, startNode, until } from './harness.js'

const MOST_MIB = 512

await runTrial({ clients: 12, peers: 40 }, async (scratch, { clients, peers }) => {
  const { charter } = loadConfig(scratch.configure(1, {}))
  const node = await startNode(scratch, 1)
  scratch.configure(2, { node: { peers: [node.address] } })
  const honest = await startNode(scratch, 2)
  const ids = []
  while (ids.length < 20) ids.push((await node.client.assert('large', `${ids.length}`, 'x'.repeat(60_000))).id)
  const figures = {}

  /** Writes to the node and waits for the honest peer to have it, over and over, until `work` is done. */
  async function meanwhile(name, work) {
    let [done, slowestMs] = [false, 0]
    const beganMs = performance.now()
    const outcome = work.finally(() => (done = true))
    outcome.catch(() => undefined)
    do {
      const wroteMs = performance.now()
      await node.client.assert('probe', `${wroteMs}`, true)
      await until('the honest peer has the write', () => honest.reader.get('probe', `${wroteMs}`), 20)
      slowestMs = Math.max(slowestMs, performance.now() - wroteMs)
    } while (!done)
    await outcome
    const peak = memoryMiB(node.pid, 'VmHWM')
    const [tookMs, honestMs, peakMiB] = [performance.now() - beganMs, slowestMs, peak].map(Math.round)
    figures[name] = `took ${tookMs} ms; slowest honest write ${honestMs} ms; peak so far ${peakMiB} MiB`
    assert(peak < MOST_MIB, `${name}: the node took ${peakMiB} MiB.`)
  }

  for (const [name, make] of Object.entries(BODIES)) {
    const [type, body] = make()
    const post = async () => {
      const { results } = await node.reader.connection.post('v1/records', { type, bytes: body }).catch((error) => {
        // A node that refuses a body unread may close the connection before the client has read why.
        assert.match(error.code, /too_large|malformed|unreachable/)
        return { results: [] }
      })
      assert(results.every(({ outcome }) => outcome === 'rejected'))
    }
    await meanwhile(name, Promise.all(Array.from({ length: clients }, post)))
  }

  const bare = []
  try {
    while (bare.length < peers) bare.push(await joinBare(node.address, charter))
    for (const [name, misbehave] of Object.entries(MISDEEDS))
      await meanwhile(name, Promise.all(bare.map(({ connection }) => misbehave(connection, { charter, ids }))))
  } finally {
    await Promise.all(bare.map(({ stop }) => stop()))
  }
  return figures
})
