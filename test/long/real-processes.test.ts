import { execFile, execFileSync } from 'node:child_process'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { describe, expect, test } from 'vitest'
import { playable } from '../../src/sim/real/playable.js'
import { loadScenario } from '../../src/sim/scenario/load.js'
import { simulate } from '../../src/sim/simulate.js'
import { cliInHome } from '../support/cli.js'
import { tempFolder } from '../support/folders.js'
import { eventually } from '../support/network-parts.js'

const KILL_9 = join(import.meta.dirname, '../../scripts/faults/kill-9.js')

const SCENARIO = `
nodes = 2
records = 80
duration = "3s"
patience = "45s"
network = { loss = 0.1, delay = "2ms" }
faults = [
  { type = "partition", nodes = [1], at = "0s", for = "1500ms" },
  { type = "restore", nodes = [2], backup_at = "500ms", at = "1s", for = "100ms" },
  { type = "skew", by = "1h", at = "0s", for = "1s" }
]`

/** A planted bug, loaded into each process: a node forgets all its records whenever it starts. */
const AMNESIA = `
import { rmSync } from 'node:fs'
for (const part of process.argv[2] === 'start' ? ['db', 'journal', 'charter.json'] : [])
  rmSync(process.argv.at(-1).replace('episteme.toml', 'data/' + part), { recursive: true, force: true })`

/** The CLI, with a temporary folder of its own, so that what it leaves behind can be seen. */
function watchedCli(plantedBug?) {
  const cli = cliInHome()
  const TMPDIR = tempFolder()
  Object.assign(cli.env, { TMPDIR })
  if (plantedBug) {
    writeFileSync(join(cli.home, 'bug.mjs'), plantedBug)
    Object.assign(cli.env, { NODE_OPTIONS: `--import ${pathToFileURL(join(cli.home, 'bug.mjs'))}` })
  }
  const commands = () => execFileSync('ps', ['-A', '-ww', '-o', 'args='], { encoding: 'utf8' }).split('\n')
  const processes = () => commands().filter((command) => command.includes(TMPDIR))
  return { ...cli, processes, traces: () => [...processes(), ...readdirSync(TMPDIR)] }
}

describe('simulate --real', () => {
  test('ends as the simulated run does, through a partition and a kill, and says what it left out', async () => {
    const cli = watchedCli()
    const scenario = join(cli.home, 'scenario.toml')
    writeFileSync(scenario, SCENARIO)
    const summary = await cli.json('simulate', '--real', '--scenario', scenario, '--report', 'run.html')
    const simulated = (await simulate(loadScenario({ scenario }), 1)).summary
    expect(summary).toMatchObject({ passed: true, digest: simulated.digest, records: simulated.records })
    expect(summary.real.left_out).toEqual(['message loss', '1 wrong clock'])
    expect(summary.propagation_ms.max, 'the partition held records back').toBeGreaterThan(1000)
    expect(summary.bytes.anti_entropy).toBeGreaterThan(0)
    expect(summary.replay).toMatch(/ --real$/)
    expect(readFileSync(join(cli.home, 'run.html'), 'utf8')).toMatch(/2 real nodes.*message loss, 1 wrong clock/s)
    expect(cli.traces()).toEqual([])
  })

  test('catches a node that loses what it acknowledged, although its peer brings it back', async () => {
    const cli = watchedCli(AMNESIA)
    const crash = 'faults = [{ type = "crash", nodes = [1], at = "2s", for = "1ms" }]'
    writeFileSync(
      join(cli.home, 'scenario.toml'),
      `nodes = 2\nrecords = 20\nduration = "200ms"\npatience = "30s"\n${crash}`
    )
    const { code, stdout } = await cli.run('simulate', '--real', '--scenario', 'scenario.toml')
    expect(stdout).toMatch(/FAILED {2}nothing acknowledged is lost\n +node 1, record \w{64}/)
    expect([code, cli.traces()]).toEqual([1, []])
  })

  test('leaves nothing behind after Ctrl-C', async () => {
    const cli = watchedCli()
    const { child, exited } = cli.background('simulate', '--real', '--nodes', '2')
    await eventually(cli.processes).toHaveLength(2)
    child.kill('SIGINT')
    expect([await exited, cli.traces()]).toEqual([[null, 'SIGINT'], []])
  })

  test('takes its nodes with it when it is killed itself', async () => {
    const cli = watchedCli()
    const { child, log } = cli.background('simulate', '--real', '--nodes', '1')
    await eventually(() => log.join()).toContain('1 node up')
    expect(cli.processes()).toHaveLength(1)
    child.kill('SIGKILL')
    await eventually(cli.processes).toEqual([])
  })

  test('names all that it leaves out of a scenario, and refuses a cluster that is too large', () => {
    const { plan, leftOut } = playable(loadScenario({ scenario: 'storm' }), 1)
    expect(leftOut).toEqual([
      ...['message loss', 'message duplication', 'message reordering', '2 dishonest peers'],
      ...['1 full disk', '1 wrong clock', 'the open direction of 1 one-way partition']
    ])
    expect(plan.faults.map(({ type }) => type)).toEqual(['partition', 'crash', 'restore', 'churn', 'partition'])
    expect(() => playable(loadScenario({ nodes: '33' }), 1)).toThrow('--real takes at most 32 nodes')
  })
})

describe('kill -9 under write load', () => {
  const killTimes = (kills, { env }) =>
    promisify(execFile)(process.execPath, [KILL_9, '--kills', String(kills)], { env })

  test('loses no acknowledged record, and leaves indexes and digest true', async () => {
    const cli = watchedCli()
    const figures = JSON.parse((await killTimes(5, cli)).stdout)
    expect(figures).toMatchObject({ kills: 5, lost: 0, verifications: 1 })
    expect(figures.acknowledged_admitted).toBeGreaterThan(500)
    expect(cli.traces()).toEqual([])
  })

  test('would notice a loss', async () => {
    await expect(killTimes(1, watchedCli(AMNESIA))).rejects.toThrow(/FAILED: \d+ acknowledged records were lost/)
  })
})
