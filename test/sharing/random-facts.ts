/** Seeded facts, from the pieces that trouble writers and readers of each format. */
import { compareText } from '../../src/record/order.js'
import { Dice } from '../../src/sim/dice.js'

const PIECES = [
  ...['a', 'Zoë', 'e\u0301', '中', '😀', 'ع', ' ', '\u00a0', ',', ';', '|', '\t', '\n', '\r\n', '\r', '"', '""', "'"],
  ...[
    '\\',
    '\\N',
    '#',
    '# ',
    '//',
    '=',
    '+',
    '-',
    '@',
    '＝',
    '\0',
    '\u001b[2J',
    '\u0085',
    '\u2028',
    '\u202e',
    '\ufeff'
  ],
  ...['%', '%41', '<', '>', '{', '}', '.', '_:', 'http://x.test/', 'urn:episteme:', '@fr', '@pt-BR', '@a', '__proto__'],
  ...['12', '007', '1.10', '1,5', '1e3', 'true', 'NULL', 'sep=', 'value', 'object', 'ref', '\ufffd', '\uffff']
]
const NUMBERS = [0, 1, -1, 0.1, 1.234, -2.5, 1e-7, 1e21, 2 ** 53 - 1, 2 ** 53, 2 ** 63, 5e-324, Number.MAX_VALUE]

export const MANY = { subject: 'episteme:predicate/tags', predicate: 'cardinality', values: ['many'] }

export const inOrder = (facts) =>
  facts
    .map((fact) => ({
      ...fact,
      values: fact.values.toSorted((a, b) => compareText(JSON.stringify(a), JSON.stringify(b)))
    }))
    .sort((a, b) => compareText(a.subject, b.subject) || compareText(a.predicate, b.predicate))

/** In order. Those whose predicate is `tags` have several values. */
export function randomFacts(seed, count) {
  const dice = new Dice(`facts/${seed}`)
  const text = (least) => Array.from({ length: dice.between(least, 4) }, () => dice.pick(PIECES)).join('')
  const makers = [
    ...[() => text(0), () => text(0), () => text(1), () => dice.chance(0.5), () => ({ ref: text(1) })],
    ...[() => dice.pick(NUMBERS), () => (dice.random() - 0.5) * 10 ** dice.between(-30, 30)]
  ]
  const subjects = Array.from({ length: count / 4 }, () => text(1))
  const predicates = ['tags', 'tags', 'name@fr', '1960', ...Array.from({ length: 30 }, () => text(1))]
  const facts = new Map()
  while (facts.size < count) {
    const [subject, predicate] = [dice.pick(subjects), dice.pick(predicates)]
    const values = Array.from({ length: predicate === 'tags' ? 3 : 1 }, () => dice.pick(makers)())
    const distinct = [...new Map(values.map((value) => [JSON.stringify(value), value])).values()]
    facts.set(JSON.stringify([subject, predicate]), { subject, predicate, values: distinct })
  }
  return inOrder([MANY, ...facts.values()])
}

export const triplesIn = (facts) =>
  facts.flatMap(({ subject, predicate, values }) => values.map((value) => [subject, predicate, value]))
