import { describe, test } from 'vitest'
import { tryWaysRound } from '../sim/locks/attempts.js'
import { CHANGE_NAMES, tryMigration } from '../sim/locks/migrations.js'
import { tryRulings } from '../sim/locks/rulings.js'

const seeds = (count) => Array.from({ length: count }, (_, index) => index + 1)

test.each(seeds(40))('no key below a lock changes a locked answer in 250 attempts, seed %i', async (seed) => {
  await tryWaysRound(seed, 250)
})

test.each(seeds(20))('rulings do what their plans say, seed %i', async (seed) => {
  await tryRulings(seed)
})

describe.each(CHANGE_NAMES)('a migration to another %s', (change) => {
  test.each(seeds(10))('keeps every standing, seed %i', (seed) => tryMigration(seed, change))
})
