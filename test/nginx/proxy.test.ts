import { once } from 'node:events'
import { existsSync, statSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { stringify } from 'smol-toml'
import { describe, expect, onTestFinished, test } from 'vitest'
import { Access } from '../../src/api/access.js'
import { startApi } from '../../src/api/server.js'
import { Client } from '../../src/index.js'
import { toJson } from '../../src/record/json.js'
import { silentLogger, systemClock } from '../../src/runtime.js'
import { cliInHome } from '../support/cli.js'
import { seedOf, sign } from '../support/keys.js'
import { ANY_PORTS, clusterOf } from '../support/node.js'
import { withDefaults, withSample } from './nginx.js'

const TOKEN = 'a-token-for-the-test'

const bulky = (count, bytes) =>
  Array.from({ length: count }, (_, n) =>
    toJson(sign('alice', 'assert', { subject: `${n}`, object: 'x'.repeat(bytes) }))
  )

async function serveNode(cli, settings) {
  const node = { ...ANY_PORTS, listen: ['/ip4/127.0.0.1/tcp/0/ws'], log_level: 'warn', ...settings }
  writeFileSync(join(cli.home, 'episteme.toml'), stringify({ cluster: clusterOf('enterprise'), node }))
  const running = await cli.serve('start')
  return { ...running, direct: new Client({ api: running.api, key: seedOf('alice'), token: node.tokens?.[0].token }) }
}

/** The port of a relay to a node's API. It passes on a megabyte of a reply, and the rest once the node is gone. */
async function heldUntilExit({ api, exited }) {
  const relay = createServer((near) => {
    const far = connect(Number(new URL(api).port), '127.0.0.1')
    near.on('error', () => far.destroy()).pipe(far)
    const passOn = async () => {
      for await (const chunk of far) {
        near.write(chunk)
        if (near.bytesWritten > 2 ** 20) await exited
      }
    }
    passOn().then(
      () => near.end(),
      () => near.resetAndDestroy()
    )
  })
  onTestFinished(() => void relay.close())
  await once(relay.listen(0, '127.0.0.1'), 'listening')
  return relay.address().port
}

describe.each([
  ['its defaults', withDefaults],
  ['the sample config', withSample]
])('behind nginx with %s', (_, startNginx) => {
  async function proxiedNode(settings = {}, portTo = (node) => new URL(node.api).port) {
    const cli = cliInHome()
    const node = await serveNode(cli, settings)
    const proxy = await startNginx({ apiPort: await portTo(node), peerPort: node.addresses[0].split('/')[4] })
    Object.assign(cli.env, { EPISTEME_API: proxy.api }, proxy.caFile && { EPISTEME_CA_FILE: proxy.caFile })
    return { cli, node, proxy, client: (options = {}) => new Client({ api: proxy.api, ca: proxy.ca, ...options }) }
  }

  test.each(['SIGTERM', 'SIGKILL'])('an export that %s cuts fails, and leaves no file', async (signal) => {
    // nginx buffers whole replies by default, so only a hold on its side keeps the node from finishing first.
    const { cli, node } = await proxiedNode({}, heldUntilExit)
    await node.direct.publish(bulky(1500, 50_000))
    const file = join(cli.home, 'backup.jsonl')
    const exporting = cli.background('export', file)
    const written = () => statSync(`${file}.partial`, { throwIfNoEntry: false })?.size ?? 0
    await expect.poll(written, { interval: 10 }).toBeGreaterThan(0)
    node.child.kill(signal)
    expect((await exporting.exited)[0]).toBe(3)
    expect(exporting.log.join()).toMatch(/cut short/)
    expect([existsSync(file), written()]).toEqual([false, 0])
  })

  test('a node that demands no token warns once', async () => {
    const { node, client } = await proxiedNode({ tokens: [{ token: TOKEN }] })
    for (const reader of [client(), client()]) await reader.status()
    node.child.kill()
    await node.exited
    expect(node.log.filter((line) => line.includes('require_token'))).toHaveLength(1)
  })

  test('require_token keeps out callers who have none', async () => {
    const { client } = await proxiedNode({ tokens: [{ token: TOKEN }], require_token: true })
    await expect(client().status()).rejects.toMatchObject({ code: 'bad_token' })
    expect((await client({ token: TOKEN }).status()).records).toBe(0)
  })

  test('watch gets each event as it comes, and resumes after the node was down', async () => {
    const { cli, node, client } = await proxiedNode()
    const watching = cli.background('watch', '--after', '0', '--json')
    const seen = () => watching.lines.map((line) => JSON.parse(line).id)
    const first = await node.direct.assert('s', 'p', 1)
    await expect.poll(seen).toEqual([first.id])
    node.child.kill('SIGKILL')
    await node.exited
    await expect(client().status()).rejects.toThrow(/proxy .* answered 502/)
    const second = await (await serveNode(cli, { api: new URL(node.api).host })).direct.assert('s', 'p', 2)
    await expect.poll(seen).toEqual([first.id, second.id])
  })

  test('publish, import and restore get megabytes through, and an export comes back whole', async () => {
    const { cli, client } = await proxiedNode()
    expect(new Set((await client().publish(bulky(300, 10_000))).map(({ outcome }) => outcome))).toEqual(
      new Set(['admitted'])
    )
    const rows = Array.from({ length: 2000 }, (_, n) => `${String(n).padEnd(600, 'y')},p,${n}\n`)
    writeFileSync(join(cli.home, 'rows.csv'), `subject,predicate,object\n${rows.join('')}`)
    await cli.text('key', 'new', 'default')
    expect(await cli.json('import', 'rows.csv')).toMatchObject({ asserted: 2000, failed: 0 })
    const { digest } = await client().status()
    expect(await cli.json('export', 'backup.jsonl')).toMatchObject({ records: 2300, digest })
    expect((await client().query({ limit: 10_000 })).facts).toHaveLength(2300)

    const other = await proxiedNode()
    expect(await other.cli.json('restore', join(cli.home, 'backup.jsonl'))).toMatchObject({ admitted: 2300, digest })
  })

  test('peers sync both ways over a WebSocket on the port of the API', async () => {
    const { node, proxy, client } = await proxiedNode()
    await node.direct.publish(bulky(500, 5000))
    const cli = cliInHome()
    if (proxy.caFile) cli.env.NODE_EXTRA_CA_CERTS = proxy.caFile
    const peer = await serveNode(cli, { listen: [], discovery: false, peers: [proxy.peers] })
    await peer.direct.assert('from', 'the peer', true)
    const counts = () => Promise.all([client(), peer.direct].map(async (one) => (await one.status()).records))
    await expect.poll(counts).toEqual([501, 501])
  })
})

test("a call that outlasts nginx's limit on silence is answered", async () => {
  const access = new Access({ host: '127.0.0.1', hostNames: [], tokens: [] })
  const services = { clock: systemClock, sync: () => delay(12_000, true) }
  const server = await startApi({ services, access, address: { host: '127.0.0.1', port: 0 }, log: silentLogger })
  onTestFinished(() => server.stop())
  const { port } = new URL(server.url)
  const { api } = await withDefaults({ apiPort: port, peerPort: port }, 'proxy_read_timeout 6s;')
  const [unasked, answer] = await Promise.all([
    fetch(`${api}/v1/sync`, { method: 'POST' }),
    new Client({ api, timeoutMs: 6000 }).sync()
  ])
  expect([unasked.status, answer]).toEqual([504, true])
})
