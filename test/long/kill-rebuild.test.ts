import { expect, test } from 'vitest'
import { killTrials } from '../../scripts/faults/kill-trial.js'
import { startNode } from '../../src/index.js'
import { tempFolder } from '../support/folders.js'

test('a repair that is killed, in its swap or before it, loses nothing', async () => {
  const result = await killTrials(tempFolder(), 'repair', startNode, { rounds: 30, kills: 8 })
  expect(result.kills).toBe(8)
  expect(result.in_swap).toBeGreaterThan(0)
}, 600_000)
