/** Seeded sources with known accuracies and copiers. Value 0 is the true one of every fact. */

function randomFrom(seed) {
  let state = Math.imul(seed, 0x9e3779b1)
  return () => {
    state = (state + 0x6d2b79f5) | 0
    const a = Math.imul(state ^ (state >>> 15), state | 1)
    const b = a ^ (a + Math.imul(a ^ (a >>> 7), a | 61))
    return ((b ^ (b >>> 14)) >>> 0) / 2 ** 32
  }
}

/**
 * Each source's values by fact, with holes. A bloc is an original and its copies, which take a value from it with the
 * probability `fidelity` and else answer for themselves. With `skew`, some wrong values are more popular than others.
 */
export function generate(seed, { facts = 1000, honest, accuracy, coverage = 1, wrong, skew = 1, blocs = [] }) {
  const random = randomFrom(seed)
  const answer = (right) => (random() < right ? 0 : 1 + Math.floor(random() ** skew * wrong))
  const source = (right, share) => Array.from({ length: facts }, () => (random() < share ? answer(right) : undefined))
  const [low, high] = accuracy
  const sources = Array.from({ length: honest }, () => source(low + random() * (high - low), coverage))
  for (const { size, right, fidelity = 1, part = 1 } of blocs) {
    const original = source(right, coverage)
    const copy = (value) =>
      value === undefined || random() >= part ? undefined : random() < fidelity ? value : answer(right)
    sources.push(original, ...Array.from({ length: size - 1 }, () => original.map(copy)))
  }
  return sources
}

const CROWDS = {
  three: { honest: 3, accuracy: [0.6, 0.95] },
  few: { honest: 6, accuracy: [0.55, 0.9] },
  alike: { honest: 9, accuracy: [0.7, 0.7] },
  good: { honest: 5, accuracy: [0.8, 0.9] },
  accurate: { honest: 5, accuracy: [0.93, 0.99] },
  uneven: { honest: 12, accuracy: [0.4, 0.99], coverage: 0.6 },
  many: { honest: 60, accuracy: [0.5, 0.9], coverage: 0.12 },
  sparse: { honest: 400, accuracy: [0.5, 0.95], coverage: 0.01 }
}
const DOMAINS = { 'two values': { wrong: 1 }, 'popular mistakes': { wrong: 5, skew: 2 }, 'many values': { wrong: 50 } }
const COPIERS = {
  'no copies': [],
  'one copy': [{ size: 2, right: 0.6 }],
  'exact copies': [{ size: 8, right: 0.55 }],
  'near copies': [{ size: 8, right: 0.55, fidelity: 0.9 }],
  'loose copies': [{ size: 5, right: 0.55, fidelity: 0.7 }],
  'a big bloc': [{ size: 40, right: 0.6, fidelity: 0.95, part: 0.7 }],
  'good copies': [{ size: 6, right: 0.95, fidelity: 0.95 }],
  'two blocs': [
    { size: 4, right: 0.8 },
    { size: 7, right: 0.5, fidelity: 0.9 }
  ]
}

export const WORLDS = Object.entries(CROWDS).flatMap(([crowd, a]) =>
  Object.entries(DOMAINS).flatMap(([domain, b]) =>
    Object.entries(COPIERS).map(([copiers, blocs]) => ({ name: `${crowd}, ${domain}, ${copiers}`, ...a, ...b, blocs }))
  )
)

/** Each fact's backers, by value. */
export function backersIn(sources) {
  return sources[0].map((_, fact) => {
    const backers = new Map()
    sources.forEach(({ [fact]: value }, key) => {
      if (value !== undefined) backers.set(value, [...(backers.get(value) ?? []), key])
    })
    return backers
  })
}
