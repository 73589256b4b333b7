import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { NONE, numbered, setUp } from '../import/importer.js'

async function setUpWithFiles(...flags) {
  const cluster = await setUp(...flags)
  const { cli, client } = cluster
  function importText(text, ...words) {
    writeFileSync(join(cli.home, 'input'), text)
    return cli.json('import', 'input', ...words)
  }
  const facts = async () =>
    (await client.query()).facts.map(({ subject, predicate }) => `${subject} ${predicate}`).sort()
  return { ...cluster, importText, facts }
}

test("--update makes a key's values of a many-valued predicate equal to the file's", async () => {
  const { cli, clientOf, importRows, valuesOf, records } = await setUp()
  await cli.text('predicate', 'p', '--many', '--key', 'operator')
  await clientOf('operator').assert('a', 'p', 9)
  const first = await importRows(['a,p,1', 'b,p,1', 'a,p,2', 'a,p,2'], '--update')
  expect(first).toEqual({ ...NONE, code: 0, stderr: '', asserted: 3, unchanged: 1 })

  // The two rows on a are in different batches.
  const rows = ['a,p,2', ...numbered(LIMITS.importBatchRows, 1), 'a,p,3']
  const counts = { ...NONE, asserted: LIMITS.importBatchRows + 1, unchanged: 1, retracted: 1 }
  expect(await importRows(rows, '--update', '--dry-run')).toMatchObject({
    ...counts,
    retractions: [{ subject: 'a', object: 1 }]
  })
  expect(await importRows(rows, '--update')).toMatchObject(counts)
  expect([await valuesOf('a'), await valuesOf('b')]).toEqual([[2, 3, 9], [1]])
  const before = await records()
  await importRows(rows, '--update')
  expect(await records()).toBe(before)
})

test('--prune retracts only what the templates could make, and nothing after a row that could not be read', async () => {
  const { cli, client, clientOf, importText, importRows, facts } = await setUpWithFiles()
  const flags = ['--wide', '--subject', 'city/{id}', '--update', '--prune']
  await importText('id,a,b\n1,x,x\n2,x,x', ...flags)
  await client.assert('town/1', 'a', 1)
  await client.assert('city/1', 'other', 1)
  await clientOf('operator').assert('city/3', 'a', 1)
  expect(await importText('id,a,b\n1,y,', ...flags)).toEqual({ ...NONE, superseded: 1, retracted: 3 })
  const left = ['city/1 a', 'city/1 other', 'city/3 a', 'town/1 a']
  expect(await facts()).toEqual(left)

  for (const rows of [['city/1,a,y', 'town/1,a,"1,5"'], []]) {
    const { retracted, stderr } = await importRows(rows, '--update', '--prune')
    expect([retracted, stderr]).toEqual([0, expect.stringContaining('Nothing is retracted')])
  }
  expect((await cli.run('import', 'input', '--prune')).stderr).toContain('--prune goes with --update')
  expect(await facts()).toEqual(left)
})

test('--prune goes through pages of claims, for each signer, and spares settings', async () => {
  const { cli, importRows, importText, facts } = await setUpWithFiles()
  await cli.text('predicate', 'q', '--many', '--key', 'operator')
  const count = LIMITS.importBatchRows + 5
  await importRows(numbered(count, 1), '--key', 'operator')
  expect(await importRows(['item/0,p,1'], '--key', 'operator', '--update', '--prune')).toMatchObject({
    retracted: count - 1
  })

  const flags = ['--wide', '--signer', '{site}', '--update', '--prune']
  await importText('subject,site,p\na,north,1\nb,north,1\nc,south,1', ...flags)
  expect(await importText('subject,site,p\na,north,1\nd,south,1', ...flags)).toMatchObject({ retracted: 2 })
  expect((await facts()).filter((fact) => !fact.startsWith('episteme:'))).toEqual(['a p', 'd p', 'item/0 p'])
  expect(await cli.text('get', 'episteme:predicate/q')).toContain('many')
})

test('--update --dry-run shows old and new values, but no hidden one, and writes nothing', async () => {
  const { cli, client, clientOf, save, importRows, records } = await setUp()
  await importRows(['a,p,1', 'b,p,1', 'gone,p,1'])
  const reason = { type: 'safety_violation', policy_version: '1' }
  await clientOf('operator').quarantine({ target: (await client.assert('c', 'p', 'secret')).id, reason })
  const before = await records()
  save(['a,p,2', 'b,p,1', 'c,p,x', 'd,p,1'])
  expect((await cli.text('import', 'rows.csv', '--update', '--prune', '--dry-run')).split('\n')).toEqual([
    '~ a  p = 2  was 1',
    '~ c  p = x  was (hidden)',
    '+ d  p = 1',
    '- gone  p = 1',
    '4 rows: 1 asserted, 2 superseded, 1 unchanged, 0 failed, 1 retracted.',
    ''
  ])
  expect(await records()).toBe(before)
})

test('--time and --confidence are signed, and a dated series goes in once', async () => {
  const { client, importText } = await setUpWithFiles()
  const flags = ['--wide', '--time', '{day}', '--confidence', '0.5']
  const series = 'subject,day,p\na,2020-01-01,20\na,2020-01-02,21\na,2020-01-03,20'
  expect(await importText(series, ...flags)).toEqual({ ...NONE, asserted: 3 })
  expect(await importText(series, ...flags)).toEqual({ ...NONE, unchanged: 3 })
  expect((await client.get('a', 'p', { as_of: Date.UTC(2020, 0, 2, 12) })).value).toBe(21)
  await importText('subject,day,p\na,2020-02-01,5', ...flags, '--update')
  expect((await client.get('a', 'p')).claims).toMatchObject([{ object: 5, time: Date.UTC(2020, 1), confidence: 0.5 }])
})

test('where erasure is on, each record has a salt of its own, and a second import still adds nothing', async () => {
  const { client, importRows } = await setUp('--edition', 2, '--erasure', 'one_operator')
  await importRows(['a,p,1', 'b,p,1'])
  expect(await importRows(['a,p,1', 'b,p,1'])).toMatchObject({ ...NONE, unchanged: 2 })
  await importRows(['a,p,2'], '--update', '--prune')
  const salts = [...(await client.history('a', 'p')), ...(await client.history('b', 'p'))].map(
    ({ record }) => record.salt
  )
  expect(new Set(salts.filter(Boolean)).size).toBe(5)
})
