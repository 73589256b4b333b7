// Input past the limits, from clients and then from peers, while an honest writer and an honest peer go on.
import assert from 'node:assert/strict'
import { BODIES, joinBare, MISDEEDS } from './excess.js'
import { until } from './harness.js'

/** `writer` is a client of the node with a key, and `honest` one of its peer. Yields after each sort of excess. */
export async function* overwhelm({ writer, honest, address, charter }, { clients, peers }) {
  const ids = []
  while (ids.length < 20) ids.push((await writer.assert('large', `${ids.length}`, 'x'.repeat(60_000))).id)

  /** Writes to the node and waits for the honest peer to have it, over and over, until `work` is done. */
  async function meanwhile(name, work) {
    let [done, honestMs] = [false, 0]
    const beganMs = performance.now()
    const outcome = work.finally(() => (done = true))
    outcome.catch(() => undefined)
    do {
      const wroteMs = performance.now()
      await writer.assert('probe', `${wroteMs}`, true)
      await until('the honest peer has the write', () => honest.get('probe', `${wroteMs}`), 20)
      honestMs = Math.max(honestMs, performance.now() - wroteMs)
    } while (!done)
    await outcome
    return { name, tookMs: performance.now() - beganMs, honestMs }
  }

  for (const [name, make] of Object.entries(BODIES)) {
    const [type, body] = make()
    const post = async () => {
      const { results } = await writer.connection.post('v1/records', { type, bytes: body }).catch((error) => {
        // A node that refuses a body unread may close the connection before the client has read why.
        assert.match(error.code, /too_large|malformed|unreachable/)
        return { results: [] }
      })
      assert(results.every(({ outcome }) => outcome === 'rejected'))
    }
    yield meanwhile(name, Promise.all(Array.from({ length: clients }, post)))
  }

  const bare = []
  try {
    while (bare.length < peers) bare.push(await joinBare(address, charter))
    for (const [name, misbehave] of Object.entries(MISDEEDS))
      yield meanwhile(name, Promise.all(bare.map(({ connection }) => misbehave(connection, { charter, ids }))))
  } finally {
    await Promise.all(bare.map(({ stop }) => stop()))
  }
}
