import { expect, test } from 'vitest'
import { earn, gainOverVote } from './scoring.js'
import { generate, WORLDS } from './sources.js'

// The long suite takes every world.
test.for(WORLDS.filter((_, n) => n % 13 === 3))('within a point of a vote, or better: $name', (world) => {
  expect(gainOverVote(generate(WORLDS.indexOf(world) + 1, { ...world, facts: 600 }))).toBeGreaterThan(-1)
})

test.for([
  ['accurate, two values, loose copies', 0],
  ['accurate, two values, one copy', 1000]
])('where accurate keys look like copies, the result is a vote: %s', ([name, seed]) => {
  const n = WORLDS.findIndex((world) => world.name === name)
  expect(gainOverVote(generate(n + 1 + seed, { ...WORLDS[n], facts: 600 }))).toBeCloseTo(0)
})

test('known values tell accurate keys from copies', () => {
  const n = WORLDS.findIndex(({ name }) => name === 'accurate, many values, loose copies')
  expect(gainOverVote(generate(n + 1, { ...WORLDS[n], facts: 600 }), 60)).toBeGreaterThan(0)
})

test('a bloc that outvotes everyone is counted once, and keys that agree because they are right are not', () => {
  const { merits } = earn(
    generate(1, { facts: 300, honest: 5, accuracy: [0.8, 0.9], wrong: 4, blocs: [{ size: 200, right: 0.5 }] })
  )
  expect(merits.flatMap(({ copies }, key) => (copies === undefined ? key : []))).toEqual([0, 1, 2, 3, 4, 5])
  expect(merits.filter(({ rank }) => rank > 0)).toHaveLength(6)
})

test('two camps that could each be one source are weighed alike', () => {
  const sources = generate(1, { honest: 3, accuracy: [1, 1], wrong: 4, blocs: [{ size: 3, right: 0.5 }] })
  expect(new Set(earn(sources).merits.map(({ rank }) => rank)).size).toBe(1)
})
