// A program with a node inside, as the peers are measured. It takes one step at a time from `in-process.js`.
import assert from 'node:assert/strict'
import { startNode } from '../../dist/index.js'
import { CLUSTER, factOf, seedOf } from './records.js'

/** The same in every process of a machine. */
const nowMs = () => Number(process.hrtime.bigint()) / 1e6

let client, events
let written = 0
const write = (n = written++) => client.assert(...Object.values(factOf(n)), 54922 + n)

const steps = {
  async start(data, peers) {
    const node = await startNode({
      cluster: { name: CLUSTER, governance: 'commons' },
      node: { data, peers, api: '127.0.0.1:0', listen: ['/ip4/127.0.0.1/tcp/0'] }
    })
    client = node.client({ key: seedOf('alice') })
    await client.sync()
    return node.addresses
  },

  async writeEach(records, writers) {
    const [beganMs, total] = [nowMs(), written + records]
    const writer = async () => {
      while (written < total) await write()
    }
    await Promise.all(Array.from({ length: writers }, writer))
    const elapsedMs = nowMs() - beganMs
    assert.equal((await client.status()).records, total)
    return (records / elapsedMs) * 1000
  },

  async writeOne() {
    const beganMs = nowMs()
    await write()
    return beganMs
  },

  async awaitOne() {
    await (events ??= client.watch({ after: '0' })).next()
    return nowMs()
  }
}

process.on('message', async ([step, ...words]) => process.send({ result: await steps[step](...words) }))
process.on('disconnect', () => process.exit())
