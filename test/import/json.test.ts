import fc from 'fast-check'
import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { matching, read } from './read.js'

const VALUES = [54922, '54922', '007', '1,234', '', true, { ref: 'Curaçao' }, 'a "}]" \\', '# no comment']
const ROWS = VALUES.map((object) => ({ subject: 's', predicate: 'p', object }))
const LINES = ROWS.map((row) => JSON.stringify(row)).join('\n')
const PRETTY = JSON.stringify(ROWS, null, 2)
const row = (object) => `{"subject":"s","predicate":"p","object":${object}}`

test.each([
  ['an array on one line', JSON.stringify(ROWS)],
  ['an indented array', PRETTY],
  ['an array in UTF-16 with CRLF', iconv.encode(PRETTY.replaceAll('\n', '\r\n'), 'utf-16le', { addBOM: true })],
  ['an array with a comment and a fence', `\`\`\`json\n// exported, [today]\n${PRETTY}\n\`\`\``],
  ['JSON Lines', LINES],
  ['JSON Lines with a mark, a comment and blank lines', `\ufeff# facts\n${LINES.replaceAll('\n', '\r\n\r\n')}\n`],
  ['JSON Lines with capitals in the keys', LINES.replaceAll('"subject"', '"Subject"')],
  ['objects as jq prints them', ROWS.map((item) => JSON.stringify(item, null, 2)).join('\n')]
])('%s keeps each value and its type', (_, content) => {
  expect(read(content)).toMatchObject({ values: VALUES, failures: [] })
})

test('a number that a float would change keeps its digits, as text', () => {
  const content = ['12345678901234567890', '1e400', '1e3', '-0', '2.50'].map(row).join('\n')
  expect(read(content).values).toEqual(['12345678901234567890', '1e400', 1000, 0, 2.5])
  expect(read(content, { subject: 'id/{object}' }).claims[0][0]).toBe('id/12345678901234567890')
})

test('--type converts', () => {
  expect(read(['"12"', '2.5'].map(row).join('\n'), { type: 'number' }).values).toEqual([12, 2.5])
  expect(read(['2.50', 'true'].map(row).join('\n'), { type: 'text' }).values).toEqual(['2.50', 'true'])
})

test('nested fields are columns', () => {
  const options = { subject: '{country.id}', predicate: 'population/{date}', object: '{value}' }
  expect(read('[{"country":{"id":"AW"},"date":1960,"value":5}]', options).claims).toEqual([
    ['AW', 'population/1960', 5]
  ])
})

test.each([
  ['JSON Lines', (rows) => `\n${rows.join('\n')}`],
  ['an array', (rows) => `[\n${rows.join(',\n')}\n]`]
])('a bad row in %s is reported at its line, and the rest are read', (_, join) => {
  const bad = ['NaN', 'null', '[1]', '{"a":1}', '"\\ud800"', '1,"object":2'].map(row)
  const { values, lines, failures } = read(join([...bad, '7', '{"subject":"s"}', row(1)]))
  expect([values, lines]).toEqual([[1], [10]])
  const causes = [
    /^2: .*not valid JSON/,
    /^3: .*is empty/,
    /^4: .*a list/,
    /^5: .*an object/,
    /^6: .*half of a Unicode/
  ]
  causes.push(/^7: .*Duplicate key/, /^8: .*must be a JSON object/, /^9: No column is named "predicate"/)
  expect(failures).toEqual(causes.map((cause) => expect.stringMatching(cause)))
})

test('a file that was cut short says so', () => {
  expect(read(`[${row(1)},\n{"subject":`)).toMatchObject({
    values: [1],
    failures: [expect.stringMatching(/^2: .*never/)]
  })
  expect(read(`[${row(1)},`).failures).toEqual([expect.stringMatching(/array is never closed/)])
})

test('any array reads as JSON.parse reads it, wherever the chunks are cut', () => {
  const text = fc.string({ unit: fc.constantFrom('a', '😀', '"', '\\', '{', '}', '[', ']', ',', '\n', '/') })
  const rows = fc.array(fc.record({ extra: fc.jsonValue({ maxDepth: 2 }), object: text }), { minLength: 10 })
  fc.assert(
    fc.property(rows, fc.constantFrom(0, 2), fc.integer({ min: 1, max: 9 }), (items, indent, chunkBytes) => {
      const { values } = read(JSON.stringify(items, null, indent), { subject: 's', predicate: 'p' }, chunkBytes)
      expect(values).toEqual(items.map(({ object }) => object))
    }),
    { seed: 1, numRuns: 200 }
  )
})

test('rows inside an object keep their lines, however long the document is', () => {
  const content = `{"links":[{"to":"]"}],\n"tags":[1],"result":{"rows":[\n${row(1)},\n${row('[]')}]}}`
  expect(read(content, {}, 3)).toMatchObject({
    lines: [3],
    failures: matching(/^4: .*a list/),
    notes: matching(/"result.rows"/)
  })
  const long = `{"pad":"${'x'.repeat(LIMITS.importRowCharacters)}","data":[${row(1)}]}`
  expect(read(long)).toMatchObject({ values: [1], failures: [] })
  expect(read(`[{"page":1},[${row(1)}]]`)).toMatchObject({ values: [1], failures: [] })
  expect(read(`{"data":[${row(1)}]}\n{"data":[${row(2)}]}`)).toMatchObject({ values: [1, 2], lines: [1, 2] })
})

test('--path chooses between arrays, and a row that holds an array stays a row', () => {
  const content = `{"old":[${row(1)}],"new":[${row(2)}]}`
  expect(() => read(content)).toThrow(/"old", "new".*--path/)
  expect(read(content, { path: 'new' }).values).toEqual([2])
  expect(() => read(content, { path: 'next' })).toThrow(/names no array.*"old", "new"/)
  expect(read(row(`1,"more":[${row(2)}]`)).values).toEqual([1])
  expect(() => read('subject,predicate,object\na,b,c', { path: 'data' })).toThrow('--path is for JSON')
})

test('rows with a field named value are taken exactly', () => {
  const claims = [' e\u0301 ', 1e20, '', '1', { ref: 'e\u0301 ' }, 'NULL'].map((value, n) => [
    `e\u0301${n} `,
    ' ',
    value
  ])
  const lines = claims.map(([subject, predicate, value]) => JSON.stringify({ subject, predicate, value }))
  expect(read(lines.join('\n'))).toMatchObject({ claims, notes: [] })
})

test('a field named value does not make a row exact if another is its object', () => {
  expect(read('{"subject":" a","predicate":"p","Object":"x","value":1}').claims).toEqual([['a', 'p', 'x']])
})
