import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { planOf } from '../../src/sim/plan.js'
import { reportPage } from '../../src/sim/report/page.js'
import { loadScenario, replayCommand } from '../../src/sim/scenario/load.js'
import { simulate } from '../../src/sim/simulate.js'
import { tempFolder } from '../support/folders.js'

function scenarioFile(text) {
  const path = join(tempFolder(), 'mine.toml')
  writeFileSync(path, text)
  return path
}

test("flags replace a file's settings and add to its faults", () => {
  const scenario = scenarioFile('nodes = 9\n[network]\ndelay = "1s"\n[[faults]]\ntype = "crash"\nat = "2m"')
  expect(loadScenario({ scenario, nodes: '4', loss: '25%', skew: '-1h', gossip: 'off' })).toMatchObject({
    ...{ nodes: 4, gossip: false, network: { delay: 1000, loss: 0.25 } },
    faults: [
      { type: 'crash', at: 120_000 },
      { type: 'skew', by: -3_600_000 }
    ]
  })
})

test('a scenario file is read as a config file is', () => {
  const scenario = scenarioFile('\ufeffgovernance = "Commons"\rdefault_protection = "author_only"\r')
  expect(loadScenario({ scenario })).toMatchObject({
    governance: 'commons',
    default_protection: { level: 'author_only' }
  })
})

test('the settings of edition 2 reach the charter, and chaos varies them', () => {
  const charterOf = (flags) => planOf(loadScenario({ records: '1', ...flags }), 1).charter
  expect(charterOf({})).toMatchObject({ edition: 1, writers: 'anyone', defaultLens: 'trust' })
  const flags = { edition: '2', writers: 'ranked', defaultLens: 'weighted', erasure: 'two_operators' }
  expect(charterOf(flags)).toMatchObject({ ...flags, edition: 2 })
  expect(replayCommand(flags)).toBe(
    'episteme simulate --edition 2 --writers ranked --default-lens weighted --erasure two_operators --seed 1'
  )
  const drawn = Array.from({ length: 60 }, (_, seed) =>
    loadScenario({ scenario: 'chaos', edition: '2', seed: `${seed}` })
  )
  expect(new Set(drawn.map(({ writers, default_lens }) => `${writers} ${default_lens}`)).size).toBe(8)
  expect(new Set(drawn.map(({ erasure }) => erasure)).size).toBe(3)
})

describe('a mistake is named', () => {
  const usage = (message) => expect.objectContaining({ code: 'usage', message: expect.stringMatching(message) })

  test.each([
    [{ nodes: '0' }, /^--nodes: .*>=1/],
    [{ nodes: '0x10' }, /^--nodes: expected number/],
    [{ loss: '20' }, /^--loss: .*0\.9/],
    [{ governance: 'anarchy' }, /^--governance: must be one of enterprise, sovereign, commons/],
    [{ edition: '3' }, /^--edition: must be one of 1, 2/],
    [{ writers: 'ranked' }, /^--writers: needs edition 2/],
    [{ defaultLens: 'weighted' }, /^--default-lens: needs edition 2/],
    [{ workload: 'swarms' }, /^--workload: needs edition 2/],
    [{ duration: '60' }, /^--duration: must be a duration such as/],
    [{ skew: '-soon' }, /^--skew: must be a duration such as/],
    [{ workload: 'claims,edit-wars' }, /^--workload: has no "edit-wars". Did you mean "edit_wars"/],
    [{ dishonest: 'forge,cheat' }, /^--dishonest: must be one of forge, /],
    [{ nodes: '1', partitions: '1' }, /^--partitions: must leave a node on the other side/],
    [{ erasure: 'one_operator' }, /^--erasure: needs edition 2/],
    [{ edition: '2', erasure: 'on' }, /^--erasure: must be .*one_operator/],
    [{ edition: '2', workload: 'erasures' }, /^--workload: needs erasure/],
    [{ scenario: 'chaos', seed: '1.5' }, /^--seed must be a whole number/],
    [{ scenario: 'strom' }, /^No scenario "strom".* storm/],
    [{ scenario: 'storm', nodes: '7' }, /^storm, faults #6 nodes: must be from 1 to 7/]
  ])('in %o', (flags, message) => {
    expect(() => loadScenario(flags)).toThrow(usage(message))
  })

  test.each([
    ['nodez = 3', /mine.toml: has no "nodez". Did you mean "nodes"/],
    ['[network]\nlos = 0.1', /network: has no "los". Did you mean "loss"/],
    ['[[faults]]\ntype = "meteor"', /faults #1 type: .*partition.*crash/],
    ['[[faults]]\ntype = "crash"\nfor = 5', /faults #1 for: must be a duration/],
    ['[[faults]]\ntype = "crash"\none_way = true', /faults #1: has no "one_way"\.$/],
    ['[[faults]]\ntype = "restore"\nat = "1s"\nbackup_at = "2s"', /faults #1 backup_at: /],
    ['[workload]\nclaims = 0', /workload: must give some workload a weight/],
    ['\nnodes = ', /mine.toml, line 2, column \d+: /]
  ])('in a file that says %j', (text, message) => {
    expect(() => loadScenario({ scenario: scenarioFile(text) })).toThrow(usage(message))
  })
})

test('the replay command has the seed and whatever shapes the run, quoted for a shell', () => {
  expect(replayCommand({ scenario: "Al's $run.toml", loss: '20%', skew: '-1h', report: 'out.html' })).toBe(
    `episteme simulate --scenario 'Al'\\''s $run.toml' --loss 20% --skew -1h --seed 1`
  )
})

test("the report plots each node and fault, fetches nothing, and keeps a file's text as text", async () => {
  const scenario = scenarioFile('description = "<script>alert(1)</script>"\nnodes = 3\nrecords = 30')
  const page = reportPage(await simulate(loadScenario({ scenario, crashes: '2' }), 1), '<img src=x>')
  expect(page.match(/<path class="node" d="M[\d. HVM]+"/g)).toHaveLength(3)
  expect(page.match(/<g class="fault".*crashed/g)).toHaveLength(2)
  expect(page).toContain('&#60;script&#62;alert(1)')
  expect(page).not.toMatch(/<script|<img|<link|url\(|https?:|NaN|undefined/)
})
