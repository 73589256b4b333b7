import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { cliInHome } from '../support/cli.js'

const SMALL = ['simulate', '--nodes', 3, '--records', 50]

test('two processes give the same JSON, trace and report for one seed', async () => {
  const { json, home } = cliInHome()
  const faults = ['--loss', '20%', '--partitions', 1, '--crashes', 1, '--skew', '-1h', '--dishonest', 'forge,lie']
  const run = (name) =>
    json(...SMALL, ...faults, '--governance', 'sovereign', '--seed', 7, '--trace', name, '--report', `${name}.html`)
  const [first, second] = await Promise.all([run('a'), run('b')])
  expect(first).toMatchObject({ passed: true, converged: true, digest: expect.stringMatching(/^[0-9a-f]{32}$/) })
  expect(first).toMatchObject({ nodes: 3, seed: 7, governance: 'sovereign', records: { written: 50 } })
  expect(second).toEqual(first)
  const read = (name) => readFileSync(join(home, name), 'utf8')
  expect(read('a')).toMatch(/^\d+ 0 fault begins: node \d crashed$/m)
  expect(read('b')).toBe(read('a'))
  expect(read('a.html')).toContain(first.digest)
  expect(read('b.html')).toBe(read('a.html'))
})

test('the flags of edition 2 shape the run and its replay', async () => {
  const flags = '--edition 2 --writers ranked --default-lens weighted'
  const summary = await cliInHome().json(...SMALL, ...flags.split(' '))
  expect(summary).toMatchObject({ passed: true, replay: expect.stringContaining(flags) })
})

test('a failed check exits 1 and prints a command that fails the same way', async () => {
  const { run, home } = cliInHome()
  // Without gossip, nodes that sync once an hour are still apart when patience runs out.
  writeFileSync(join(home, 'slow.toml'), 'gossip = false\nsync_interval = "1h"\npatience = "5s"')
  const { code, stdout, stderr } = await run(...SMALL, '--scenario', 'slow.toml')
  expect(code).toBe(1)
  expect(stderr).toMatch(/writing, 3 nodes up/)
  expect(stdout).toMatch(/FAILED {2}every honest node ends with the same digest\n +node 2, record [0-9a-f]{64}: /)
  const [, replay] = /To replay it: episteme (.*)/.exec(stdout)
  expect(await run(...replay.split(' '))).toMatchObject({ code, stdout })
})

test('built-in scenarios are found from any folder, and mistakes get a short message', async () => {
  const { run, text } = cliInHome()
  const [list, usage, path] = await Promise.all([
    text('simulate', '--list'),
    run('simulate', '--nodes', 'many'),
    run(...SMALL, '--report', 'no/such/folder.html')
  ])
  expect(list).toMatch(/^storm +One of every fault/m)
  expect(usage).toMatchObject({ code: 2, stdout: '', stderr: expect.stringMatching(/^--nodes: .*\n$/) })
  expect(path).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(/^Can't write no\/such.*\n$/) })
})
