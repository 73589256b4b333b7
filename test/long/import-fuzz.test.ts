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
})
