/** A few seeds of each trial. test/long/lock-properties.test.ts has many. */
import { expect, test } from 'vitest'
import { tryWaysRound, WAY_NAMES, waysOpenToStewards } from './locks/attempts.js'
import { CHANGE_NAMES, tryMigration } from './locks/migrations.js'
import { tryRulings } from './locks/rulings.js'

test('no key below a lock changes a locked answer', () => tryWaysRound(1, 200))

test('each of those attempts works for a steward', async () => {
  expect(await waysOpenToStewards(1)).toEqual(WAY_NAMES)
})

test('new locks and demotions leave the past alone, and unlocks and promotions are foretold', async () => {
  expect(await tryRulings(1)).toBeGreaterThan(0)
})

test.each(CHANGE_NAMES)('a migration to another %s keeps every standing', (change) => tryMigration(2, change))
