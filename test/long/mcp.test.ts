import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { tryMcp } from '../../scripts/try-mcp.js'
import { processExists } from '../../src/cli/cluster/folder.js'
import { MAIN } from '../support/cli.js'
import { tempFolder } from '../support/folders.js'
import { agentIn, homeForAgents } from '../support/mcp.js'

const ROOT = join(import.meta.dirname, '../..')
const FACT = { subject: 'api', predicate: 'port' }
const ANY_PORTS = ['--api', '127.0.0.1:0', '--listen', '127.0.0.1:0']
const SLOW = { timeout: 300_000 }

const agentsIn = (cli, ...keys) => Promise.all(keys.map((key) => agentIn(cli, ['--key', key])))
const valueFor = async ({ call }) => (await call('get', FACT)).facts[0]?.value

test("the manual's recipe: two agents on a new home share one node, which outlives them", SLOW, async () => {
  const page = readFileSync(join(ROOT, 'docs/agents.md'), 'utf8')
  const { command, args } = JSON.parse(/```json\n(.*)\n```/.exec(page)[1]).mcpServers.memory
  expect([command, ...args]).toEqual(['episteme', 'mcp', '--key', 'researcher'])
  const cli = homeForAgents()
  const [researcher, reviewer] = await agentsIn(cli, 'researcher', 'reviewer')
  const steps = [...page.matchAll(/^(researcher|reviewer): (\w+) (.*)\n +-> (.*)/gm)]
  expect(steps.length).toBeGreaterThan(5)
  for (const [line, name, tool, input, result] of steps)
    expect(await { researcher, reviewer }[name].call(tool, JSON.parse(input)), line).toMatchObject(JSON.parse(result))

  await Promise.all([researcher.client.close(), reviewer.client.close()])
  expect((await cli.json('cluster', 'status')).nodes).toMatchObject([{ running: true }])
  expect(await cli.text('history', 'billing', 'port')).toMatch(/researcher[^]*reviewer/)
  const log = readFileSync(join(cli.home, 'cluster/node-1/node.log'), 'utf8')
  expect(log.match(/node started/g)).toHaveLength(1)
})

test("a stopped sovereign cluster is resumed, and neither agent can remove the other's claim", SLOW, async () => {
  const cli = homeForAgents()
  await cli.clusterUp('--nodes', 2, '--governance', 'sovereign')
  await cli.text('cluster', 'down')
  const [ann, ben] = await agentsIn(cli, 'ann', 'ben')
  const anns = await ann.call('set', { ...FACT, value: 80 })
  const bens = await ben.call('set', { ...FACT, value: 81 })
  expect(bens).toMatchObject({ superseded: [], kept: 1, contested: true, note: expect.stringContaining('`why`') })
  for (const [agent, { id }] of [
    [ann, bens],
    [ben, anns]
  ]) {
    expect(await agent.refusal('retract', { id, reason: 'wrong' })).toMatch(/`assert`.*\n.*sovereign/)
    expect((await agent.call('conflicts')).facts).toMatchObject([{ claim_count: 2, won_by: 'date' }])
    expect((await agent.call('why', FACT)).claims).toMatchObject([
      { author_name: 'ben', wins: true },
      { author_name: 'ann', why: expect.stringContaining(`It loses to ${bens.id} on dates`) }
    ])
  }
  expect((await cli.json('cluster', 'status')).nodes).toMatchObject([{ running: true }, { running: true }])
})

test('four processes that each make 50 calls at once lose no write, and a killed node comes back', SLOW, async () => {
  const cli = homeForAgents()
  // Two of them race to make one key.
  const agents = await agentsIn(cli, 'ann', 'ben', 'twin', 'twin')
  const calls = agents.flatMap(({ call }, agent) =>
    Array.from({ length: 50 }, (_, n) => {
      const value = agent * 50 + n
      const fact = [{ subject: 'own', predicate: `p${value}` }, FACT, { subject: 'hot', predicate: 'spot' }][n % 3]
      return call(fact === FACT ? 'assert' : 'set', { ...fact, value })
    })
  )
  const ids = (await Promise.all(calls)).map(({ id }) => id)
  const [{ pid }] = (await cli.json('cluster', 'status')).nodes
  process.kill(pid, 'SIGKILL')
  await expect.poll(async () => (await cli.json('cluster', 'status')).nodes[0].running, { timeout: 30_000 }).toBe(false)

  const counts = await Promise.all(agents.map(async ({ call }) => (await call('get', FACT)).facts[0].claim_count))
  expect(counts).toEqual([68, 68, 68, 68])
  await cli.text('export', 'all.jsonl')
  const records = readFileSync(join(cli.home, 'all.jsonl'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  const claims = new Map(records.filter(({ kind }) => kind === 'assert').map((claim) => [claim.id, claim]))
  expect(ids.map((id) => claims.get(id)?.object)).toEqual(ids.map((_, n) => n))
  expect(new Set([...claims.values()].map(({ author }) => author)).size).toBe(3)
  expect(readdirSync(join(cli.home, 'keys')).sort()).toEqual([
    'ann.key',
    'ben.key',
    'default.key',
    'operator.key',
    'twin.key'
  ])
})

test(
  'the node of init is resumed, or used where it runs, and one that is run by hand is left to its owner',
  SLOW,
  async () => {
    const cli = homeForAgents()
    const { cluster } = await cli.json('init', '--governance', 'commons', ...ANY_PORTS)
    const config = readFileSync(join(cli.home, 'episteme.toml'), 'utf8')
    const first = await agentIn(cli)
    await first.call('set', { ...FACT, value: 80 })
    expect((await first.call('get', FACT)).facts[0].claims[0].author_name).toBe('agent')
    expect(await cli.json('status')).toMatchObject({ cluster, records: 1 })
    const { pid } = JSON.parse(readFileSync(join(cli.home, 'run.json'), 'utf8'))
    expect(await cli.text('cluster', 'down', '--purge')).toContain('Its data is kept')
    await expect.poll(() => processExists(pid), { timeout: 30_000 }).toBe(false)

    const byHand = await cli.serve('start')
    expect(await valueFor(first)).toBe(80)
    byHand.child.kill('SIGKILL')
    await byHand.exited
    expect(await first.refusal('get', FACT)).toContain('ask your user to start it')
    expect(await valueFor(await agentIn(cli))).toBe(80)
    expect(await valueFor(first)).toBe(80)
    expect(existsSync(join(cli.home, 'cluster'))).toBe(false)
    expect(readFileSync(join(cli.home, 'episteme.toml'), 'utf8')).toBe(config)
  }
)

test('an agent that is killed while it starts the node holds nobody up', SLOW, async () => {
  const cli = homeForAgents()
  const { child, exited } = cli.background('mcp')
  await expect.poll(() => existsSync(join(cli.home, 'cluster/node-1/run.json')), { timeout: 60_000 }).toBe(true)
  child.kill('SIGKILL')
  await exited
  expect(await (await agentIn(cli)).call('set', { ...FACT, value: 80 })).toMatchObject({ wins: true })
})

test('bad flags are refused at once, and a bad config by each call, with nothing replaced', SLOW, async () => {
  const cli = homeForAgents()
  const secret = 'ab'.repeat(32)
  await cli.text('key', 'add', 'bob', 'cd'.repeat(32))
  for (const [flag, value, cause] of [
    ['--key', secret, "a key's name or the path"],
    ['--key', 'bob', "someone else's public key"],
    ['--api', 'ftp://node', "not a node's URL"]
  ]) {
    const { code, stdout, stderr } = await cli.run('mcp', flag, value)
    expect([code > 0, stdout, stderr.includes(cause), stderr.includes(secret)], stderr).toEqual([true, '', true, false])
  }
  writeFileSync(join(cli.home, 'episteme.toml'), '[cluster')
  const agent = await agentIn(cli, ['--key', 'new/agent.key'])
  expect(await agent.refusal('get', FACT)).toContain('Bad config')
  expect(['new/agent.key', 'cluster'].map((path) => existsSync(join(cli.home, path)))).toEqual([true, false])
})

test('the check of an installed package passes on this build', SLOW, () => tryMcp(MAIN, tempFolder()))

test('the commands that end the tour run as printed, and load sources that disagree', SLOW, async () => {
  const cli = homeForAgents()
  mkdirSync(join(cli.home, 'bin'))
  symlinkSync(MAIN, join(cli.home, 'bin/episteme'))
  const commands = (await cli.text('demo')).match(/(?<=^ {3})episteme .*/gm)
  expect(commands.slice(-2)).toEqual(['episteme open', 'episteme cluster down'])
  const env = { ...cli.env, PATH: `${cli.home}/bin:${cli.env.PATH}` }
  // The last of these is `open`, which must start no browser here.
  const script = `${commands.slice(0, -1).join('\n')} --print`
  const { stdout } = await promisify(execFile)('sh', ['-ec', script], { cwd: cli.home, env })
  const explorer = await fetch(stdout.match(/http:\/\/127\.0\.0\.1\S+/g).at(-1))
  expect([explorer.status, await explorer.text()]).toEqual([200, expect.stringContaining('<html')])
  expect(stdout).toMatch(/contested[^]*Example Atlas/)
  expect((await cli.json('get', 'Everest', 'height_m')).facts).toMatchObject([{ value: 8849 }])
  const { contested } = await cli.json('conflicts')
  expect(contested.map(({ subject }) => subject)).toEqual(['Bolivia', 'Eiffel Tower', 'Everest', 'Mont Blanc', 'Nile'])
  expect(new Set(contested[0].claims.map(({ author }) => author)).size).toBe(3)
  expect((await cli.json('get', '--ref', 'Everest')).facts).toMatchObject([{ subject: 'Nepal' }])
})
