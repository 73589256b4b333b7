import { parse } from 'csv-parse/sync'
import { Parser } from 'n3'
import { describe, expect, test } from 'vitest'
import { formatFacts } from '../../src/formats/index.js'
import { randomFacts, triplesIn } from './random-facts.js'

const SEEDS = [1, 2, 3, 4, 5]
const XSD = 'http://www.w3.org/2001/XMLSchema#'
const fact = (subject, predicate, ...values) => ({ subject, predicate, values })
const sorted = (triples) => triples.map((triple) => JSON.stringify(triple)).sort()

/** The facts come seven to a page, so that a subject's often straddle two. */
async function written(facts, options) {
  async function* pages() {
    for (let at = 0; at < facts.length; at += 7) yield facts.slice(at, at + 7)
  }
  const [parts, notes] = [[], []]
  for await (const part of formatFacts(pages(), options, (note) => notes.push(note))) parts.push(part)
  return { text: parts.join(''), notes }
}

describe.each([
  ['csv', ','],
  ['tsv', '\t']
])('another reader of %s', (format, delimiter) => {
  const cellsOf = async (facts, options) => {
    const cast = (text, { quoting }) => (text === '' && !quoting ? undefined : text)
    return parse((await written(facts, { format, ...options })).text, { delimiter, cast })
  }

  test.each(SEEDS)('finds every cell, long and wide, seed %i', async (seed) => {
    const facts = randomFacts(seed, 200)
    const spelt = (value) =>
      typeof value === 'number' && Math.abs(value) >= 2 ** 53 ? value.toExponential() : String(value.ref ?? value)
    const expected = triplesIn(facts).map(([subject, predicate, value]) => [subject, predicate, spelt(value)])
    expect(await cellsOf(facts, { raw: true })).toEqual([['subject', 'predicate', 'value'], ...expected])

    const [header, ...rows] = await cellsOf(facts, { raw: true, wide: true })
    const found = rows.flatMap((row) =>
      row.flatMap((cell, at) => (at > 0 && cell !== undefined ? [[row[0], header[at], cell]] : []))
    )
    expect([header[0], sorted(found)]).toEqual(['subject', sorted(expected)])
  })

  test.each([false, true])('finds no formula in a name or a value, wide: %s', async (wide) => {
    const cells = (await cellsOf(randomFacts(1, 400), { wide })).flat()
    expect(cells.filter((cell) => /^\s*[=+\-@＝]|^[\t\r]/.test(cell ?? '') && !(Number(cell) < 0))).toEqual([])
    expect(cells.filter((cell) => cell?.startsWith("'=")).length).toBeGreaterThan(0)
  })
})

test('a table keeps numbers and booleans as they are, and counts what it changes or loses', async () => {
  const facts = [fact('a', 'p', -5, '-5', true, false, '=1+1', { ref: 'b' }, '007')]
  const { text, notes } = await written(facts, { format: 'csv', bom: true })
  expect(text).toBe("\ufeffsubject,predicate,value\na,p,-5\na,p,'-5\na,p,true\na,p,false\na,p,'=1+1\na,p,b\na,p,007\n")
  expect(notes).toEqual([
    expect.stringMatching(/^2 cells got a leading '/),
    expect.stringMatching(/^2 values are references/)
  ])
  expect(await written([], { format: 'tsv' })).toEqual({ text: 'subject\tpredicate\tvalue\n', notes: [] })
})

test('a wide table has a row a subject, and further rows for further values', async () => {
  const facts = [fact('a', 'size', 1), fact('a', 'tags', 'x', 'y'), fact('b', '1960', '')]
  expect((await written(facts, { format: 'csv', wide: true })).text).toBe(
    'subject,1960,size,tags\na,,1,x\na,,,y\nb,"",,\n'
  )
  expect((await written(facts, { format: 'jsonl', wide: true })).text).toBe(
    '{"subject":"a","size":1,"tags":"x"}\n{"subject":"a","tags":"y"}\n{"subject":"b","1960":""}\n'
  )
})

test('what fits no wide table is refused', async () => {
  for (const format of ['csv', 'jsonl'])
    await expect(written([fact('a', 'subject', 1)], { format, wide: true })).rejects.toThrow(/named "subject"/)
  const facts = Array.from({ length: 16_384 }, (_, at) => fact('a', `p${at}`, 1))
  await expect(written(facts, { format: 'csv', wide: true })).rejects.toThrow(/over 16,383 predicates/)
  await expect(written([], { format: 'ntriples', wide: true })).rejects.toMatchObject({ code: 'usage' })
})

test.each(SEEDS)('JSON Lines is exact, long and wide, seed %i', async (seed) => {
  const facts = randomFacts(seed, 200)
  const rowsOf = async (wide) =>
    (await written(facts, { format: 'jsonl', wide })).text
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line))
  expect((await rowsOf(false)).map(Object.values)).toEqual(triplesIn(facts))
  const found = (await rowsOf(true)).flatMap(({ subject, ...cells }) =>
    Object.entries(cells).map((cell) => [subject, ...cell])
  )
  expect(sorted(found)).toEqual(sorted(triplesIn(facts)))
})

test('N-Triples has IRIs, language tags and types', async () => {
  const facts = [
    fact('http://x.test/a', 'http://x.test/name@pt-BR', 'Olá "x"', { ref: 'São Tomé' }),
    fact('urn:episteme:a', 'p', 12, 1.5, 1e21, true)
  ]
  const about = '<urn:episteme:urn%3Aepisteme%3Aa> <urn:episteme:p>'
  expect((await written(facts, { format: 'ntriples' })).text.split('\n')).toEqual([
    '<http://x.test/a> <http://x.test/name> "Olá \\"x\\""@pt-BR .',
    '<http://x.test/a> <http://x.test/name@pt-BR> <urn:episteme:S%C3%A3o%20Tom%C3%A9> .',
    `${about} "12"^^<${XSD}integer> .`,
    `${about} "1.5"^^<${XSD}decimal> .`,
    `${about} "1e+21"^^<${XSD}double> .`,
    `${about} "true"^^<${XSD}boolean> .`,
    ''
  ])
})

test.each(SEEDS)('another reader of N-Triples finds every subject and text, seed %i', async (seed) => {
  const facts = randomFacts(seed, 200)
  const quads = new Parser({ format: 'N-Triples' }).parse((await written(facts, { format: 'ntriples' })).text)
  const name = ({ value }) => (value.startsWith('urn:episteme:') ? decodeURIComponent(value.slice(13)) : value)
  const triples = triplesIn(facts)
  expect(quads.map(({ subject }) => name(subject))).toEqual(triples.map(([subject]) => subject))
  for (const [at, [, , value]] of triples.entries())
    if (typeof value === 'string') expect(quads[at].object.value).toBe(value)
})

test('nothing that is written can drive a terminal', async () => {
  for (const options of [{ format: 'jsonl' }, { format: 'ntriples' }, { format: 'csv', onScreen: true }])
    expect((await written(randomFacts(1, 400), options)).text.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u2028\u202e]/u)
})
