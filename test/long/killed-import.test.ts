import { expect, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { NONE, numbered, setUp } from '../import/importer.js'

test('a killed import is finished by the next, with no record made twice', async () => {
  const { cli, client, save, importRows, records } = await setUp()
  const count = 3 * LIMITS.importBatchRows
  // Each repeat is in a batch that is looked up while the row that it repeats is still on its way.
  const repeated = numbered(count, 1).toSpliced(LIMITS.importBatchRows, 0, 'item/0,p,1')
  expect(await importRows(repeated)).toMatchObject({ ...NONE, code: 0, asserted: count, unchanged: 1 })

  const rows = [...numbered(count, 2), 'item/0,p,3']
  save(rows)
  const { child, exited } = cli.background('import', 'rows.csv', '--update')
  await expect.poll(records, { interval: 5 }).toBeGreaterThan(count)
  child.kill('SIGKILL')
  await exited
  await expect.poll(async () => (await client.status()).queued).toBe(0)

  const { superseded, unchanged, asserted, failed } = await importRows(rows, '--update')
  expect([superseded + unchanged, asserted, failed, await records()]).toEqual([count, 0, 1, 3 * count])
})
