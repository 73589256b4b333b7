// An empty node catches up over a slow link: a relay on loopback with this capacity and delay in each direction.
// The share is the bytes of the signed records, over what the link could carry from the node's being ready until it
// holds them all. So handshakes, ids, framing and idle time all count against it.
//   node scripts/faults/slow-link.js [--records 20000] [--bytes-per-second 50000] [--delay-ms 300]
import assert from 'node:assert/strict'
import { waitUntil } from '../../dist/cli/cluster/wait.js'
import { toJson } from '../../dist/record/json.js'
import { signRecord } from '../../dist/record/signer.js'
import { TcpLink } from '../../dist/sim/real/tcp-link.js'
import { signerNamed } from '../../dist/sim/workload/cast.js'
import { allHold, runTrial, startNode } from './harness.js'

const LEAST_SHARE = 0.7
const BATCH = 2000

/** Writes small claims, which give the ids the most weight, and returns their size as signed. */
async function fill({ client, reader }, count) {
  const signer = signerNamed('ann')
  const header = { v: 1, cluster: (await reader.status()).cluster, kind: 'assert', author: signer.publicKey }
  const firstTime = Date.now() - count
  const records = Array.from({ length: count }, (_, n) =>
    signRecord({ ...header, time: firstTime + n, subject: `place/${n}`, predicate: 'population', object: n }, signer)
  )
  for (let at = 0; at < count; at += BATCH) await client.publish(records.slice(at, at + BATCH).map(toJson))
  return records.reduce((sum, { wire }) => sum + wire.length, 0)
}

await runTrial({ records: 20_000, 'bytes-per-second': 50_000, 'delay-ms': 300 }, async (scratch, flags) => {
  const { records: count, 'bytes-per-second': capacity, 'delay-ms': delayMs } = flags
  scratch.configure(1, { node: { discovery: false } })
  const source = await startNode(scratch, 1)
  const recordBytes = await fill(source, count)

  const link = await TcpLink.open(source.port, delayMs, capacity)
  try {
    scratch.configure(2, { node: { discovery: false, peers: [`127.0.0.1:${link.port}`] } })
    const node = await startNode(scratch, 2)
    const beganMs = performance.now()
    const idealMs = (1000 * recordBytes) / capacity
    const arrived = await waitUntil(() => allHold([source, node], count), 3 * idealMs + 60_000, 100)
    const tookMs = performance.now() - beganMs
    const { records, traffic } = await node.reader.status()
    assert(arrived, `Only ${records} of ${count} records crossed in ${Math.round(tookMs / 1000)} s.`)
    const share = idealMs / tookMs
    assert(
      share >= LEAST_SHARE,
      `The records used ${(100 * share).toFixed(1)}% of the link, under ${100 * LEAST_SHARE}%.`
    )
    return {
      records,
      record_bytes: recordBytes,
      sync_bytes_both_ways: traffic.sync_bytes,
      catch_up_ms: Math.round(tookMs),
      share_of_capacity: Number(share.toFixed(3))
    }
  } finally {
    await link.close()
  }
})
