import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { createProgram } from '../../src/cli/parsing/program.js'
import { cliInHome } from '../support/cli.js'
import { eventually } from '../support/network-parts.js'

const isRunning = (pid) => {
  try {
    return process.kill(pid, 0) && !/^State:\s+Z/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'))
  } catch {
    return false
  }
}

test('a local cluster takes writes with no flags, survives a stopped node, and leaves no process behind', async () => {
  const { run, text, json, clusterUp } = cliInHome()
  const nodes = await clusterUp('--nodes', 2, '--governance', 'sovereign')
  const claim = await json('assert', 'Curac\u0327ao', 'population', '150000')
  await text('cluster', 'stop', 2)
  expect(await run('get', 'x', '--node', 2)).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('episteme cluster start 2')
  })

  await text('key', 'new', 'bob')
  const refused = await run('supersede', claim.id.slice(0, 6), '1', '--key', 'bob')
  expect(refused).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/belongs to default.*\nTo disagree.*episteme assert 'Curaçao' population 1/)
  })
  const fix = await json('supersede', claim.id.slice(0, 6), '-5', '--type', 'temporal', '--reason', 'recount')

  const { nodes: restarted } = await json('cluster', 'start', 2)
  expect(restarted[1]).toMatchObject({ api: nodes[1].api, peer_id: nodes[1].peer_id })
  expect(await json('sync', '--wait', '--node', 2)).toMatchObject({ caught_up: true, records: 3 })
  expect(await text('--node', 2, 'get', 'Curaçao')).toMatch(
    new RegExp(`Curaçao +population +-5 +${fix.replacement.slice(0, 8)} +default`)
  )
  expect(await text('history', 'Curaçao', 'population')).toMatch(/superseded.*150000[^]*upheld.*\(temporal\): recount/)
  for (const value of ['5', '-5']) await text('assert', 'Curaçao', 'population', value, '--key', 'bob')
  const everyClaim = await text('get', 'Curaçao', '--all')
  for (const row of [/ -5 .* default +agrees/, / 5 .* bob +rival/]) expect(everyClaim).toMatch(row)

  await text('cluster', 'down')
  expect([...nodes, ...restarted].filter(({ pid }) => isRunning(pid))).toEqual([])
  expect(await run('cluster', 'up', '--governance', 'commons')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--purge')
  })
})

test('escape sequences in a claim never reach the terminal raw', async () => {
  const { text, json, clusterUp, background, home } = cliInHome()
  await clusterUp('--nodes', 1)
  const nasty = 'a\x1b[2J\x9b31m\u202e\r\nforged line\x07'
  const watching = background('watch', '--after', '0')
  const outputs = [await text('assert', nasty, nasty, nasty)]
  const { id } = await json('assert', nasty, nasty, 'rival')
  outputs.push(await text('conflicts'), await text('quarantine', id, '--policy-version', nasty))
  for (const command of [['get'], ['get', '--json'], ['history', nasty, nasty], ['audit']])
    outputs.push(await text(...command))
  await eventually(() => watching.lines.length).toBe(4)
  for (const output of [...outputs.toSpliced(2, 1), watching.lines.join('\n')]) {
    expect(output).toContain('\\u001b[2J')
    expect(output.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u)
    expect(output).not.toMatch(/^forged line/m)
  }
  expect((await json('get')).facts[0].value).toBe(nasty)
  expect(readFileSync(join(home, 'cluster/node-1/node.log'), 'utf8')).not.toContain('forged')
})

test('an irreversible quarantine asks first, and one lift clears every quarantine of a key', async () => {
  const { run, runWithInput, text, json, clusterUp } = cliInHome()
  await clusterUp('--nodes', 1, '--flood')
  const [one, two] = [await json('assert', 'one', 'p', '1'), await json('assert', 'two', 'p', '2')]
  const takedown = ['quarantine', one.id, '--order-id', '117', '--jurisdiction', 'NL', '--irreversible']
  expect(await runWithInput('n\n', ...takedown)).toMatchObject({ code: 1, stderr: expect.stringContaining('--yes') })
  expect(await runWithInput('y\n', ...takedown)).toMatchObject({ code: 0 })
  expect(await text('get', 'one')).toMatch(/1 claim is hidden by quarantine:\n.*legal_takedown.*irreversible/)
  expect(await run('lift', one.id)).toMatchObject({ code: 1, stderr: expect.stringContaining('irreversible') })

  expect(await run('quarantine', '--agent', 'default')).toMatchObject({
    stderr: expect.stringContaining('hides 2 records')
  })
  await text('quarantine', '--agent', 'default', '--automation', 'flood-detector', '--per-minute', 600)
  expect(await run('lift', two.id)).toMatchObject({ code: 1, stderr: expect.stringContaining('lift --agent default') })
  expect((await json('lift', '--agent', 'default')).results).toHaveLength(2)
  expect((await json('get')).facts).toMatchObject([{ subject: 'two' }])
})

test('every command has an example in its help', async () => {
  const all = (command) => [command, ...command.commands.flatMap(all)]
  const commands = all(await createProgram(undefined))
  expect(commands.length).toBeGreaterThan(40)
  const manual = readFileSync(join(import.meta.dirname, '../../docs/cli.md'), 'utf8')
  for (const command of commands) {
    let help = ''
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp()
    expect(help, command.name()).toMatch(/Examples?:\n\s+(\$ )?episteme /)
    expect(manual).toMatch(new RegExp(`\`(\\w+ )?${command.name()}\\b`))
    if (command.parent?.parent === null) expect((await createProgram(command.name())).commands.length).toBeLessThan(10)
  }
})
