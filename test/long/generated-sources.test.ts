import { expect, test } from 'vitest'
import { gainOverVote } from '../earn/scoring.js'
import { generate, WORLDS } from '../earn/sources.js'

test('earned ranks beat a vote, and nowhere trail it by more than a point', () => {
  const gains = WORLDS.map((world, n) => ({ ...world, gain: gainOverVote(generate(n + 1, { ...world, facts: 600 })) }))
  expect(gains.filter(({ gain }) => gain < -1).map(({ name }) => name)).toEqual([])
  expect(gains.reduce((sum, { gain }) => sum + gain, 0) / gains.length).toBeGreaterThan(13)
})
