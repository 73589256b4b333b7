import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Client } from '../../src/client/index.js'
import { cliInHome } from '../support/cli.js'

const DATA = join(import.meta.dirname, '../../../shared/data/truth-discovery')

/** The values that tie with the winner but for the date share its point. */
function pointFor({ value, won_by: rule, claims }, truth) {
  const ranksOf = (one) => String(claims.flatMap(({ object, rank }) => (object === one ? rank : [])).sort())
  const tied = new Set([value])
  if (rule === 'date' || rule === 'id')
    for (const { object } of claims) if (ranksOf(object) === ranksOf(value)) tied.add(object)
  return tied.has(truth) ? 1 / tied.size : 0
}

test.for([
  ['population', 78],
  ['books', 86]
])(
  'earned ranks answer the %s set right at least %i times in 100',
  { timeout: 300_000 },
  async ([set, least], { skip }) => {
    skip(!existsSync(DATA), '../shared/data is absent')
    const { clusterUp, json } = cliInHome()
    const [{ api }] = await clusterUp('--nodes', 1)
    await json('import', join(DATA, `${set}-claims.tsv`), '--signer', '{source}', '--type', 'text')
    await json('trust', '--earn', '--yes')
    expect(await json('trust', '--earn', '--yes')).toMatchObject({ issued: 0 })

    const client = new Client({ api })
    const gold = readFileSync(join(DATA, `${set}-gold.tsv`), 'utf8')
      .trimEnd()
      .split('\n')
      .slice(1)
    let right = 0
    for (const [subject, predicate, truth] of gold.map((line) => line.split('\t')))
      right += pointFor(await client.get(subject, predicate, { lens: 'weighted' }), truth)
    console.info(`${set}: ${((100 * right) / gold.length).toFixed(1)}%`)
    expect((100 * right) / gold.length).toBeGreaterThanOrEqual(least)
  }
)
