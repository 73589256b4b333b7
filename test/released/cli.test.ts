/** Every command of the released CLI, in each build's CLI against the other's node. */
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { tempFolder } from '../support/folders.js'
import { expectKept } from './support/answers.js'
import { current, editConfig, eventually, MIXED_PAIRS, released } from './support/builds.js'

const ANY_PORTS = ['--api', '127.0.0.1:0', '--listen', '127.0.0.1:0']
/** These talk to no node that another build could be running. */
const LOCAL_COMMANDS = ['cluster', 'demo', 'init', 'simulate', 'start', 'verify']

const commandsIn = (help) =>
  [...help.replace(/^Arguments:[^]*?\n\n/m, '').matchAll(/^ {2}([a-z]+)(?: [[<]\S+)* {2,}\S/gm)]
    .map(([, name]) => name)
    .filter((name) => name !== 'help')

test.for(MIXED_PAIRS)('the $caller.name CLI works against the $server.name node', async ({ caller, server }) => {
  const home = tempFolder()
  await released.text(home, 'init', '--governance', 'commons', ...ANY_PORTS)
  const node = await server.start(home)
  editConfig(home, (config) => (config.node.api = new URL(node.api).host))
  const used = new Set(['watch', 'join', ...LOCAL_COMMANDS])
  const json = (...words) => (used.add(words[0]), caller.json(home, ...words))
  const text = (...words) => (used.add(words[0]), caller.text(home, ...words))
  const short = ({ id }) => id.slice(0, 10)
  const capital = async (...flags) => (await json('get', 'ABW', 'capital', ...flags)).facts[0]?.value
  const watcher = caller.background(home, 'watch', '--after', '0', '--include-quarantined', '--json')

  for (const name of ['bob', 'heir']) await text('key', 'new', name)
  const epoch = await json('epoch', 'census', '--protection', 'author_only')
  const first = await json('assert', 'ABW', 'capital', 'Oranjestad', '--source', 'atlas', '--confidence', 0.9)
  await text('assert', 'ABW', 'code', '533', '--type', 'text', '--epoch', short(epoch))
  await text('endorse', short(first), '--key', 'bob')
  expect(await text('get', 'ABW')).toMatch(/capital +Oranjestad .*default \+1/)
  await text('withdraw', short(first), '--key', 'bob')
  const edit = await json('supersede', short(first), 'Noord', '--type', 'temporal', '--key', 'bob')
  expect(await capital()).toBe('Noord')
  const restored = { id: (await json('revert', short(edit), '--reason', 'vandalism')).replacement }
  const rival = await json('assert', 'ABW', 'capital', 'Savaneta', '--key', 'bob')
  await text('trust', 'default', 0.8)
  expect([await capital(), await capital('--lens', 'recency')]).toEqual(['Oranjestad', 'Savaneta'])
  await text('protect', short(restored), '--level', 'semi_protected', '--min-rank', 0.5)
  expect(await caller.run(home, 'supersede', short(restored), '--key', 'bob')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('episteme assert ABW capital')
  })

  await text('quarantine', short(rival), '--order-id', 117, '--jurisdiction', 'NL')
  expect(await text('get', 'ABW', 'capital')).toMatch(/1 claim is hidden/)
  const appeal = await json('appeal', short(rival), '--statement', 'it is public', '--key', 'bob')
  expect((await json('appeals')).appeals).toMatchObject([{ id: appeal.id, state: 'open' }])
  await text('dismiss', short(appeal))
  await text('lift', short(rival))
  expect(await json('quarantine', '--agent', 'bob', '--since', 'now', '--dry-run')).toMatchObject({ hides: 0 })
  const ofKey = await json('quarantine', '--agent', 'bob', '--yes')
  expect(ofKey).toMatchObject({ hides: 5, hides_supersessions: 1 })
  await text('spare', short(ofKey), short(rival))
  expect(await capital('--lens', 'recency')).toBe('Savaneta')
  await text('lift', '--agent', 'bob')
  expect(await json('reassert', '--from', 'default', '--key', 'heir')).toMatchObject({ asserted: 2, unchanged: 0 })

  const importing = (rows, ...flags) => {
    writeFileSync(join(home, 'table.csv'), `code,people\n${rows}`)
    return json('import', 'table.csv', '--subject', '{code}', '--predicate', 'people', '--object', '{people}', ...flags)
  }
  expect(await importing('ABW,54211\nAND,13411\n')).toMatchObject({ asserted: 2, failed: 0 })
  expect(await importing('ABW,54608\nAND,13411\nAGO,5\n', '--update')).toMatchObject({
    asserted: 1,
    superseded: 1,
    unchanged: 1
  })

  // What the released CLI makes of this node's replies is the standard for the current one.
  const reads = [
    [/ABW +people +54608/, 'get', '--predicate', 'people', '--as-of', '2100-01-01', '--lens', 'consensus'],
    [/Savaneta/, 'get', '--prefix', 'AB', '--author', 'bob', '--all', '--include-quarantined'],
    [/--cursor/, 'get', '--limit', 1],
    [/Oranjestad[^]*Noord[^]*Savaneta/, 'history', 'ABW', 'capital'],
    [/Noord/, 'history', short(first)],
    [/ABW +capital/, 'conflicts'],
    [/superseded/, 'why', short(first), '--agent', 'bob'],
    [/semi_protected/, 'audit', '--type', 'protect'],
    [/it is public/, 'appeals', '--all'],
    [/default +0.8/, 'trust'],
    [/commons/, 'governance'],
    [/0 pending/, 'status']
  ]
  for (const [shown, ...words] of reads) {
    const replies = await Promise.all([current, released].map((build) => build.json(home, ...words)))
    expectKept(...replies, words.join(' '))
    expect(await text(...words)).toMatch(shown)
  }

  const { records, digest } = await json('status')
  expect(await json('export', 'backup.jsonl')).toMatchObject({ records, digest })
  expect(await json('restore', 'backup.jsonl')).toMatchObject({ duplicate: records, rejected: 0, digest })
  await eventually(() => watcher.lines.filter((line) => JSON.parse(line).type === 'record').length).toBe(records)

  for (const inviter of [caller, server]) {
    const { invitation } = await inviter.json(home, 'invite')
    used.add('invite')
    const joiner = await caller.start(tempFolder(), ['join', invitation, '--start', ...ANY_PORTS])
    expect(await json('sync', '--wait', '--api', joiner.api)).toMatchObject({ caught_up: true, records, digest })
    expect(await json('sync', '--wait')).toMatchObject({ caught_up: true, digest })
  }
  expect([...used].sort()).toEqual(commandsIn(await released.text(home, '--help')).sort())
})

test('every released command and flag is still there', async () => {
  const home = tempFolder()
  const flagsIn = (help) =>
    [...help.matchAll(/^ {2}(?:(-\w), )?(--[\w-]+)/gm)].flatMap(([, ...names]) => names.filter(Boolean))
  async function compare(...command) {
    const [before, now] = await Promise.all([released, current].map((build) => build.text(home, ...command, '--help')))
    expect(now).toContain(['Usage: episteme', ...command].join(' '))
    expect(flagsIn(now), command.join(' ')).toEqual(expect.arrayContaining(flagsIn(before)))
    let compared = 1
    for (const name of commandsIn(before)) compared += await compare(...command, name)
    return compared
  }
  expect(await compare()).toBeGreaterThan(40)
})

test('a local cluster that the released CLI made is stopped, resumed and grown by the current one', async () => {
  const home = tempFolder()
  onTestFinished(() => current.run(home, 'cluster', 'down'))
  const { nodes } = await released.json(home, 'cluster', 'up', '--nodes', 2, '--governance', 'sovereign', '--flood')
  const claim = await released.json(home, 'assert', 's', 'p', 1)

  await current.text(home, 'cluster', 'stop', 1)
  await current.text(home, 'cluster', 'start', 1)
  await current.text(home, 'supersede', claim.id, 2, '--node', 1)
  expect(await released.json(home, 'sync', '--wait', '--node', 2)).toMatchObject({ records: 3 })

  await current.text(home, 'cluster', 'down')
  const grown = await current.json(home, 'cluster', 'up', '--nodes', 3)
  expect(grown.nodes.slice(0, 2)).toMatchObject(nodes.map(({ api, peer_id }) => ({ api, peer_id })))
  await current.text(home, 'sync', '--wait', '--node', 3)
  expect((await current.json(home, 'get', 's', '--node', 3)).facts).toMatchObject([{ value: 2 }])
})
