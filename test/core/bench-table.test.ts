import { expect, test } from 'vitest'
import { tables } from '../../scripts/bench/table.js'

test("the benchmark's table takes each ratio within a run, and judges the median of those", () => {
  const runs = [
    { batched: 10, 'released batched': 5, largeReadyMs: 3000 },
    { batched: 20, 'released batched': 30 },
    { batched: 30, 'released batched': 20 }
  ]
  const lines = tables(runs).split('\n')
  expect(lines).toContain('| Bulk ingest, times the first release | 1.5 | 3: 0.667 to 2 | at least 1.2 | met |')
  expect(lines).toContain('| Ready after start at 10,000,000, ms | 3,000 | 1 | under 3,000 | **missed** |')
  expect(lines.filter((line) => line.includes('Catch-up'))).toEqual([])
})
