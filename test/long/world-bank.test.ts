import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Client } from '../../src/client/index.js'
import { cliInHome } from '../support/cli.js'

const DATA = join(import.meta.dirname, '../../../shared/data/world-bank-population')
const TEMPLATES = ['--subject', '{Country Code}', '--predicate', 'population/{Year}', '--object', '{Value}']
const EDITIONS = [
  ['2020.csv', { asserted: 15_409, superseded: 0, unchanged: 0, failed: 0 }],
  ['2023.csv', { asserted: 991, superseded: 12_139, unchanged: 3270, failed: 0 }],
  ['2026.csv', { asserted: 795, superseded: 13_268, unchanged: 3132, failed: 0 }]
]
const RECORDS = 68_009

async function converged(nodes) {
  const clients = nodes.map(({ api }) => new Client({ api }))
  const statuses = () => Promise.all(clients.map((client) => client.status()))
  const counts = async () => (await statuses()).map(({ records }) => records)
  await expect.poll(counts, { timeout: 300_000, interval: 100 }).toEqual(nodes.map(() => RECORDS))
  expect(new Set((await statuses()).map(({ digest }) => digest)).size).toBe(1)
}

test(
  'three editions of a table, each through another node, end the same on all',
  { timeout: 900_000 },
  async ({ skip }) => {
    skip(!existsSync(DATA), '../shared/data is absent')
    const { clusterUp, json, text } = cliInHome()
    const nodes = await clusterUp('--nodes', 3, '--governance', 'sovereign')

    const startMs = performance.now()
    const times = []
    for (const [index, [file, counts]] of EDITIONS.entries()) {
      expect(await json('import', join(DATA, file), ...TEMPLATES, '--update', '--node', index + 1)).toEqual(counts)
      times.push(Date.now())
    }
    await converged(nodes)
    console.info(`The imports and convergence took ${((performance.now() - startMs) / 1000).toFixed(1)} s.`)

    const grown = await clusterUp('--nodes', 4)
    expect(grown).toHaveLength(4)
    await converged(grown)
    for (const { node } of grown)
      expect(await text('get', 'ABW', 'population/1960', '--node', node)).toMatch(/\b54922\b/)

    for (const [edition, value] of [54211, 54608, 54922].entries())
      expect((await json('get', 'ABW', 'population/1960', '--known-at', times[edition])).facts[0].value).toBe(value)
    expect((await json('diff', times[0], times[1], '--node', 4)).changes).toHaveLength(13_130)

    const { history } = await json('history', 'ABW', 'population/1960', '--node', 4)
    const valueOf = (id) => history.find((entry) => entry.id === id).record.object
    const corrections = history.filter(({ kind }) => kind === 'supersede')
    expect(
      corrections.map(({ status, record }) => [status, valueOf(record.target), valueOf(record.replacement)])
    ).toEqual([
      ['upheld', 54211, 54608],
      ['upheld', 54608, 54922]
    ])
  }
)
