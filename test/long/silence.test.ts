import { once } from 'node:events'
import { get, request } from 'node:http'
import { setTimeout as delay } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { claims } from '../support/network-parts.js'
import { startTestNode } from '../support/node.js'

function withLimits(limits) {
  const usual = { ...LIMITS }
  Object.assign(LIMITS, limits)
  onTestFinished(() => void Object.assign(LIMITS, usual))
}

test('an upload may take longer than the time-out, but may not fall silent', async () => {
  withLimits({ requestTimeoutMs: 4000 })
  const node = await startTestNode('enterprise')
  const wires = claims(50).map(({ wire }) => wire)
  const headers = { 'content-type': 'application/cbor-seq', 'content-length': Buffer.concat(wires).length }
  const upload = () => request(`${node.api}/v1/records`, { method: 'POST', headers, agent: false })
  const [slow, silent] = [upload(), upload()]
  const [answered, dropped] = [once(slow, 'response'), once(silent, 'error')]
  silent.write(wires[0])
  for (const wire of wires) await delay(200, slow.write(wire))
  slow.end()
  expect((await answered)[0].statusCode).toBe(200)
  expect((await dropped)[0].code).toBe('ECONNRESET')
  expect((await node.reader.status()).records).toBe(50)
})

test('an export waits for a reader that pauses for longer than a watcher may', async () => {
  withLimits({ eventStallMs: 200 })
  const node = await startTestNode('enterprise')
  await node.send(claims(250, 'alice', { source: 'x'.repeat(60_000) }))
  const [reply] = await once(get(`${node.api}/v1/export`), 'response')
  await delay(2000)
  expect(
    Buffer.concat(await reply.toArray())
      .toString()
      .split('\n')
  ).toHaveLength(251)
})
