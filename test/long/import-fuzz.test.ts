import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'

const FUZZ = join(import.meta.dirname, '../../scripts/fuzz.js')
const CASES = 100

test('every parser answers damaged samples with a result or a refusal, and still accepts some', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [FUZZ, 'all', '1', '--cases', String(CASES)])
  const tallies = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  expect(tallies.map(({ parser }) => parser)).toEqual(expect.arrayContaining(['table', 'record', 'journal']))
  for (const { parser, cases, failures, accepted } of tallies)
    expect([cases, failures, accepted > 0], parser).toEqual([CASES, 0, true])
}, 180_000)

test('a compressed block that claims to unpack to gigabytes is passed over', async () => {
  const words = [FUZZ, 'level-table', '2', '--from', '16108', '--cases', '1']
  const { stdout } = await promisify(execFile)(process.execPath, words, { timeout: 50_000 })
  expect(JSON.parse(stdout)).toMatchObject({ cases: 1, failures: 0 })
})
