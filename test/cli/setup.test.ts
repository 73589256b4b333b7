import { once } from 'node:events'
import { appendFileSync, cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { inflateSync } from 'node:zlib'
import { expect, onTestFinished, test } from 'vitest'
import { cliInHome } from '../support/cli.js'
import { call } from '../support/node.js'

const ANY_PORTS = ['--api', '127.0.0.1:0', '--listen', '127.0.0.1:0']

test('init, invite and join make a cluster of two; no secret is in the invitation or a log; SIGTERM stops cleanly', async () => {
  const [first, second] = [cliInHome(), cliInHome()]
  await first.text('init', '--governance', 'commons', '--flood', ...ANY_PORTS)
  const token = 'a-token-that-must-stay-secret'
  appendFileSync(
    join(first.home, 'episteme.toml'),
    `\n[[node.tokens]]\ntoken = "${token}"\nkey_file = "keys/default.key"\n`
  )
  const founder = await first.serve('start')
  expect(founder.addresses).toEqual([expect.stringMatching(new RegExp(`/p2p/${founder.peer_id}$`))])
  await call(
    founder.api,
    'POST',
    '/v1/assert',
    { subject: 's', predicate: 'p', object: 1 },
    { authorization: `Bearer ${token}` }
  )

  const { invitation } = await first.json('invite', '--api', founder.api)
  expect(await second.run('join', invitation.slice(0, -9))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('whole invitation')
  })
  const joiner = await second.serve('join', invitation, '--start', ...ANY_PORTS)
  expect(await second.json('sync', '--wait', '--api', joiner.api)).toMatchObject({ records: 1 })

  founder.child.kill('SIGTERM')
  expect(await founder.exited).toEqual([0, null])
  expect(founder.log.map((line) => JSON.parse(line).msg)).toEqual(
    expect.arrayContaining(['node started', 'node stopped'])
  )
  const keyFiles = [...readdirSync(join(first.home, 'keys')).map((name) => `keys/${name}`), 'data/peer.key'].map(
    (name) => join(first.home, name)
  )
  const published = founder.log.join() + inflateSync(Buffer.from(invitation.slice(10), 'base64url'))
  for (const secret of [token, ...keyFiles.map((file) => readFileSync(file, 'utf8').trim())])
    expect(published).not.toContain(secret)
  expect(keyFiles.map((file) => statSync(file).mode & 0o777)).toEqual(Array(5).fill(0o600))
})

test('an invitation carries WebSocket addresses where an older node will skip them', async () => {
  const [first, second] = [cliInHome(), cliInHome()]
  writeFileSync(
    join(first.home, 'episteme.toml'),
    '[node]\napi = "127.0.0.1:0"\nlisten = ["127.0.0.1:0", "ws://127.0.0.1:0"]'
  )
  const { api, addresses } = await first.serve('start')
  const { invitation } = await first.json('invite', '--api', api)
  const { peers } = JSON.parse(inflateSync(Buffer.from(invitation.slice(10), 'base64url')))
  expect(peers).toEqual([addresses.find((address) => !address.includes('/ws/'))])
  await second.text('join', invitation, '--listen', '[::1]:7471')
  const config = readFileSync(join(second.home, 'episteme.toml'), 'utf8')
  for (const address of [...addresses, '/ip6/::1/tcp/7471']) expect(config).toContain(address)
})

test('sync --wait on a copied folder fails at once, with the remedy', async () => {
  const [first, copy] = [cliInHome(), cliInHome()]
  await first.text('init', ...ANY_PORTS)
  cpSync(first.home, copy.home, { recursive: true })
  const { addresses } = await first.serve('start')
  writeFileSync(
    join(copy.home, 'episteme.toml'),
    `[node]\ndata = "data"\napi = "127.0.0.1:0"\nlisten = []\npeers = ["${addresses[0]}"]`
  )
  const { api } = await copy.serve('start')
  expect(api).toBeDefined()
  expect(await copy.run('sync', '--wait', '--api', api)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/waiting won't help[^]*--new-identity/)
  })
})

test('what goes wrong gets a short message, the right exit code and no stack trace', async () => {
  const { run, serve, home } = cliInHome()
  const blocker = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1')
  onTestFinished(() => void blocker.close())
  await once(blocker, 'listening')
  const busy = blocker.address().port
  const config = (name, { api = 0, listen = 0, more = '' }) => {
    writeFileSync(
      join(home, name),
      `[node]\ndata = "${name}.data"\napi = "127.0.0.1:${api}"\nlisten = ["/ip4/127.0.0.1/tcp/${listen}"]\n${more}`
    )
    return ['start', '--config', name]
  }
  const { api } = await serve(...config('running', {}))

  const cases = [
    [config('typo', { more: 'peer = []' }), 1, /unknown setting node.peer. Did you mean node.peers/],
    [config('peers', { more: 'peers = ["localhost"]' }), 1, /peers/],
    [config('api', { api: busy }), 1, /port is in use.*node.api/],
    [config('listen', { listen: busy }), 1, /in use/],
    [config('running', {}), 1, /locked by another running node/],
    [['start', '--config', 'absent.toml'], 1, /absent.toml does not exist/],
    [['assert', 's', 'p', '1', '--api', api, '--key', 'nobody'], 1, /episteme key new nobody/],
    [['why', 'abcdef', '--api', api], 1, /no record whose id starts with abcdef/],
    [['get', 's', '--api', `127.0.0.1:${busy}`], 3, /Can't reach the node/],
    [['assert', 's'], 2, /missing required argument/],
    [['get', '--as-of', '2026-01-31T14:00'], 2, /time with its zone/],
    [['key', 'new', '../escape'], 2, /can't name a key/]
  ]
  const results = await Promise.all(cases.map(([words]) => run(...words)))
  for (const [at, { code, stderr }] of results.entries()) {
    expect([code, stderr]).toEqual([cases[at][1], expect.stringMatching(cases[at][2])])
    expect(stderr).toMatch(/^(?![^]*\n\s+at )[^]{1,400}$/)
  }
})

test("a home config that can't be read is reported, and no other node is tried in its place", async () => {
  const { home, run } = cliInHome()
  writeFileSync(join(home, 'episteme.toml'), Buffer.from('# Cura\xe7ao', 'latin1'))
  expect(await run('status')).toMatchObject({ code: 1, stderr: expect.stringContaining('is not UTF-8') })
})

test('the tour ends with three equal digests and the commands for a cluster of your own', async () => {
  const tour = await cliInHome().text('demo')
  const digests = [...tour.matchAll(/node \d: ([0-9a-f]{32}) \(8 records\)/g)].map(([, digest]) => digest)
  expect(digests).toEqual(Array(3).fill(digests[0] ?? 'missing'))
  expect(tour).toMatch(/as pending[^]*superseded[^]*Not allowed[^]*caught up[^]*episteme cluster up/)
})
