import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { cliInHome } from '../support/cli.js'
import { keyOf, sign } from '../support/keys.js'
import { startTestNode, statusOn } from '../support/node.js'
import { generate } from './sources.js'

const SOURCES = generate(1, { facts: 120, honest: 5, accuracy: [0.8, 0.9], wrong: 9, blocs: [{ size: 6, right: 0.4 }] })
const claims = () =>
  SOURCES.flatMap((values, key) => values.map((object, n) => sign(`k${key}`, 'assert', { subject: `f${n}`, object })))
const SEMI = { level: 'semi_protected', min_trust_rank: 0.6 }

test.for([1, 2])('edition %i: the count of changes is exact, and a given rank is left alone', async (edition) => {
  const node = await startTestNode({ model: 'commons', edition })
  const steward = node.quickly('steward')
  await node.send(claims())
  await steward.trust(keyOf('k0'), 0.3, 'by review')
  await steward.trust(keyOf('k1'), 0, 'admitted: new')
  const proposal = await steward.proposeRanks()
  expect(proposal).toMatchObject({ given: 1, facts: 120, ranks: { length: 10 } })
  const bloc = [5, 6, 7, 8, 9, 10].map((n) => keyOf(`k${n}`))
  expect(proposal.ranks.filter(({ reason }) => bloc.includes(reason.split('; copies ')[1]))).toHaveLength(5)
  const answers = async (lens) =>
    (await steward.query({ lens, limit: 1000, claims: false })).facts.map(({ value }) => value)
  const before = { trust: await answers('trust'), weighted: await answers('weighted') }
  expect(await steward.issueRanks(proposal)).toEqual({ issued: 10, overtaken: [] })
  for (const [lens, values] of Object.entries(before))
    expect((await answers(lens)).filter((value, n) => value !== values[n])).toHaveLength(proposal.changed[lens])
  expect(await steward.issueRanks(proposal)).toMatchObject({ issued: 0, overtaken: { length: 10 } })
})

test('a demotion spares what passed, a promotion is flagged, and a second run issues nothing', async () => {
  const node = await startTestNode({ model: 'commons', edition: 2 })
  const steward = node.quickly('steward')
  await node.send(claims())
  await steward.trust(keyOf('k5'), 0.9, 'earned: long ago')
  await steward.lock({ subject: 'locked' }, SEMI, 'dispute')
  const { id } = await node.quickly('k5').assert('locked', 'p', 1)
  await node.quickly('k0').propose('locked', 'p', 2)
  const old = await node.quickly('k1').assert('kept', 'p', 1, { protection: SEMI })
  const edit = await node.quickly('k5').supersede(old.id, { reason: 'wrong' })

  const proposal = await steward.proposeRanks()
  expect(proposal.ranks.filter((one) => one.would_pass === 0.6)).toHaveLength(5)
  await steward.issueRanks(proposal)
  expect(await steward.record(id)).toMatchObject({ locked_out: false })
  expect(await statusOn(node, edit)).toBe('upheld')
  expect(await steward.issueRanks(await steward.proposeRanks())).toMatchObject({ issued: 0 })
})

test('a guarded value is known; settings, many values and hidden claims are no evidence', async () => {
  const node = await startTestNode('commons')
  const rivals = (fields) => ['a', 'b', 'c'].map((by) => sign(by, 'assert', { object: by === 'a', ...fields }))
  const [guarded, hidden] = [rivals({}), rivals({ subject: 'hidden' })]
  await node.send([
    ...[...guarded, ...hidden, ...rivals({ predicate: 'tag' }), ...rivals({ subject: 'episteme:x' })],
    ...hidden.map(({ id }) => sign('operator', 'quarantine', { target: id })),
    sign('steward', 'protect', { target: guarded[0].id, protection: { level: 'fully_protected' } }),
    sign('steward', 'assert', { subject: 'episteme:predicate/tag', predicate: 'cardinality', object: 'many' })
  ])
  const { facts, ranks } = await node.reader.proposeRanks()
  expect(facts).toBe(1)
  expect(ranks).toMatchObject([{ agent: keyOf('a'), right: 1 }, { right: 0 }, { right: 0 }])
})

test('a table of sources is imported as those sources, which then earn ranks', async () => {
  const cli = cliInHome()
  await cli.clusterUp('--nodes', 1, '--writers', 'ranked', '--flood', 12_000)
  const rows = SOURCES.flatMap((values, key) => values.map((value, n) => `f${n},p,${value},site\u001b${key}`))
  const save = (lines) => writeFileSync(join(cli.home, 't.csv'), ['subject,predicate,object,site', ...lines].join('\n'))
  const IMPORT = ['import', 't.csv', '--signer', '{site}']
  save(['other,p,1,elsewhere'])
  expect(await cli.run(...IMPORT)).toMatchObject({ code: 1, stderr: expect.stringMatching(/1 signer wait.*--admit/) })
  save(rows)
  const admitting = [...IMPORT, '--admit', '--update', '--key', 'operator']
  expect(await cli.json(...admitting)).toMatchObject({ asserted: 1320, failed: 0 })
  save(rows.with(0, 'f0,p,77,site\u001b0'))
  expect(await cli.json(...admitting)).toEqual({ asserted: 0, superseded: 1, unchanged: 1319, failed: 0 })

  const declined = await cli.run('trust', '--earn')
  expect(declined.code).toBe(1)
  expect(declined.stderr).toMatch(/"site\\u001b\d+".*\d+ of 120[^]*answers would change/)
  expect(await cli.json('trust', '--earn', '--dry-run')).toMatchObject({ issued: 0, ranks: { length: 11 } })
  expect(await cli.json('trust', '--earn', '--yes')).toMatchObject({ issued: 11 })
  expect(await cli.text('trust', '--earn')).toMatch(/0 keys would get a new ruling/)
})
