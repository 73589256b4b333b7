import { expect, test } from 'vitest'
import { MODELS } from '../../src/governance/charter.js'
import { citeAll } from '../sharing/cited-histories.js'

// CITATION_SEEDS=20 npx vitest run test/long/citations.test.ts searches further.
const SEEDS = Array.from({ length: Number(process.env.CITATION_SEEDS ?? 1) }, (_, index) => index)

const CASES = SEEDS.flatMap((round) => [
  ...MODELS.flatMap((model) => [1, 2].map((edition) => ['mixed', model, edition, round + edition])),
  ['pinned', 'commons', 1, round],
  ...[0, 1].map((odd) => ['pinned', 'commons', 2, 2 * round + odd]),
  ['pinned', 'sovereign', 2, round],
  ['erased', 'commons', 2, round],
  ['erased', 'enterprise', 2, round],
  ...['crowded', 'thronged'].flatMap((sort) => [
    [sort, 'enterprise', 1, round],
    ...[0, 1].map((odd) => [sort, 'commons', 2, 2 * round + odd])
  ])
])

test.each(CASES)(
  "each citation gives the node's answer: %s, %s, edition %i, seed %i",
  { timeout: 300_000 },
  async (...history) => {
    expect((await citeAll(history, true)).length).toBeGreaterThan(0)
  }
)
