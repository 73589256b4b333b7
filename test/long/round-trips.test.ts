/** Import, `get --format`, and import into a new cluster, all with the built CLI. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'csv-parse/sync'
import { expect, test } from 'vitest'
import { inOrder, randomFacts, triplesIn } from '../sharing/random-facts.js'
import { cliInHome } from '../support/cli.js'
import { seedOf } from '../support/keys.js'
import { startTestNode } from '../support/node.js'

// ROUND_TRIP_SEEDS=20 npx vitest run test/long/round-trips.test.ts searches further.
const SEEDS = Array.from({ length: Number(process.env.ROUND_TRIP_SEEDS ?? 1) }, (_, index) => index + 1)
const SLOW = { timeout: 300_000 }
const COUNTRY_CODES = join(import.meta.dirname, '../../../shared/data/country-codes/country-codes.csv')

/** A new cluster into which an operator has imported `content`. */
async function clusterWith(content, ...flags) {
  const [node, { home, text }] = [await startTestNode('sovereign'), cliInHome()]
  writeFileSync(join(home, 'operator.key'), seedOf('operator').toString('hex'))
  writeFileSync(join(home, 'input'), content)
  await text('import', 'input', '--key', join(home, 'operator.key'), '--api', node.api, ...flags)
  const facts = []
  for await (const { subject, predicate, value, values = [value] } of node.reader.facts())
    facts.push({ subject, predicate, values })
  return { facts: inOrder(facts), get: (...flags) => text('get', '--api', node.api, ...flags) }
}

// What docs/sharing.md says that each format can't carry.
const isTidy = (name) => name === name.trim().normalize('NFC')
const isBlank = (value) => typeof value === 'string' && value.trim() === ''
const looksTyped = (text) => /^\s*(true|[-+]?[\d.,\s']*\d(e[-+]?\d+)?)\s*$/.test(text)
const isFormula = (text) => /^[\t\r]|^\s*[=+\-@＝]/.test(text)
const everything = () => true
const fitsColumn = (subject, predicate, value) => [subject, predicate, value.ref ?? ''].every(isTidy) && !isBlank(value)
const fitsCell = (...triple) =>
  fitsColumn(...triple) &&
  typeof triple[2] !== 'object' &&
  !triple.some((one) => typeof one === 'string' && isFormula(one))
const keepsType = (...triple) => fitsCell(...triple) && !(typeof triple[2] === 'string' && looksTyped(triple[2]))
const isRawText = (...triple) =>
  fitsColumn(...triple) && typeof triple[2] === 'string' && !triple.some((text) => /^="[^"]*"$/.test(text))

const TRIPS = [
  ['jsonl', '', everything],
  ['ntriples', '', everything],
  ['jsonl --wide', '--wide', fitsColumn],
  ['csv', '', keepsType],
  ['tsv', '', keepsType],
  ['csv --wide --bom', '--wide', keepsType],
  ['tsv --wide', '--wide', keepsType],
  ['csv --raw', '--type text', isRawText]
]

test.each(SEEDS.flatMap((seed) => TRIPS.map(([out, back, carries]) => [out, seed, back, carries])))(
  'facts come back the same from --format %s, seed %i',
  SLOW,
  async (out, seed, back, carries) => {
    const facts = randomFacts(`${out}/${seed}`, 800)
      .map((fact) => ({ ...fact, values: fact.values.filter((value) => carries(fact.subject, fact.predicate, value)) }))
      .filter(({ values }) => values.length > 0)
    expect(facts.length).toBeGreaterThan(50)
    const lines = triplesIn(facts).map(([subject, predicate, value]) =>
      // A run of digits that a float may have rounded is imported as text.
      JSON.stringify({ subject, predicate, value }).replace(/(?<="value":)-?\d{16,}(?=\}$)/, () =>
        value.toExponential()
      )
    )
    const first = await clusterWith(lines.join('\n'))
    expect(first.facts).toEqual(facts)
    const second = await clusterWith(await first.get('--format', ...out.split(' ')), ...(back.match(/\S+/g) ?? []))
    expect(second.facts).toEqual(facts)
  }
)

test('a real wide table comes out with every cell as it went in, padding aside', SLOW, async ({ skip }) => {
  skip(!existsSync(COUNTRY_CODES), '../shared/data is absent')
  const [original, key] = [readFileSync(COUNTRY_CODES, 'utf8'), 'ISO3166-1-Alpha-3']
  const { get } = await clusterWith(original, '--wide', '--type', 'text', '--subject', `{${key}}`)
  const rowsOf = (text, subject) =>
    Object.fromEntries(
      parse(text, { columns: true, cast: (cell) => cell.trim() }).map(({ [subject]: code, ...cells }) => [code, cells])
    )
  const expected = rowsOf(original, key)
  expect(Object.values(expected).flatMap(Object.values)).toHaveLength(249 * 55)
  expect(rowsOf(await get('--format', 'csv', '--wide'), 'subject')).toEqual(expected)
})
