import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'csv-parse/sync'
import { expect, test } from 'vitest'
import { Template } from '../../src/import/template.js'
import { matching, read, readPath } from './read.js'

test('--wide leaves out empty cells and the columns that templates use, and a bad cell costs no other', () => {
  const content =
    ',subject,site,when,sure,a,b\n0,x,north,2020-01-31,85%,1," "\n1,y,south,2020-01-31T12:00+01:00,,"1,5",z\n2,,n,2020-01-31,1,1,2'
  expect(read(content, { wide: true, source: '{site}', time: '{when}', confidence: '{sure}' })).toMatchObject({
    rows: [
      { subject: 'x', predicate: 'a', object: 1, source: 'north', time: Date.UTC(2020, 0, 31), confidence: 0.85 },
      { subject: 'y', predicate: 'b', object: 'z', time: Date.UTC(2020, 0, 31, 11), confidence: undefined }
    ],
    failures: matching(/^3: In "a": "1,5".*--decimal/, /^4: "subject" is empty/),
    notes: matching(/^Column 1 has no name/)
  })
  expect(() => read('subject\nx', { wide: true })).toThrow('none left')
})

test("in a wide table a column's own numbers tell its decimal mark", () => {
  const { claims, failures } = read('subject;a;b\nx;1.234;1.234\ny;0.5;1.234.567', { wide: true })
  expect([claims.map(([, , value]) => value), failures.length]).toEqual([[1.234, 0.5], 2])
})

test('--wide reads the nested fields and references of JSON', () => {
  const content = '{"subject":"x","geo":{"lat":1.5},"in":{"ref":"y"},"none":null}'
  expect(read(content, { wide: true })).toMatchObject({
    claims: [
      ['x', 'geo.lat', 1.5],
      ['x', 'in', { ref: 'y' }]
    ],
    failures: []
  })
})

test.each([
  ['2020-01-31 12:00', /no time zone/],
  ['2020-02-30', /is not like/],
  ['01/02/2020', /is not like/],
  ['1580000000', /is not like/],
  ['1960-01-01', /before 1970/],
  ['9999-01-01', /in the future/]
])('the --time %s fails its row', (time, cause) => {
  expect(read(`subject,a,t\nx,1,${time}`, { wide: true, time: '{t}' }).failures).toEqual(matching(cause))
})

test('a fixed --time or --confidence that is wrong stops the import', () => {
  const attempt = (options) => () => read('subject,a\nx,1', { wide: true, ...options })
  expect(attempt({ confidence: '85' })).toThrow('from 0 to 1')
  expect(attempt({ time: 'a' })).toThrow('{a}')
})

test.each([
  ['population/{year}', ['population/1960', 'population/a/b'], ['population/', 'area', 'old population/1']],
  ['{a}-{b}/x', ['1-2/x', '--2/x/x'], ['-2/x', '1-/x', '1-2/xy']],
  ['{{{a}}}', ['{1}'], ['{}', '1']],
  ['gate', ['gate'], ['gates', 'gat']]
])('%s knows the names that it could give', (source, given, others) => {
  const template = new Template('--predicate', source)
  expect([...given, ...others].filter((name) => template.couldGive(name))).toEqual(given)
})

const COUNTRIES = join(import.meta.dirname, '../../../shared/data/country-codes/country-codes.csv')

test('country-codes gives a claim for each cell that is not blank', async ({ skip }) => {
  skip(!existsSync(COUNTRIES), '../shared/data is absent')
  const key = 'ISO3166-1-Alpha-3'
  const expected = parse(readFileSync(COUNTRIES), { columns: true }).flatMap((row) =>
    Object.entries(row).flatMap(([name, cell]) => (name !== key && cell.trim() ? [[row[key], name, cell.trim()]] : []))
  )
  const { claims, failures } = await readPath(COUNTRIES, { subject: `{${key}}`, wide: true, type: 'text' })
  expect([claims.length, failures]).toEqual([11_959, []])
  expect(claims.map(([subject, predicate, value]) => [subject, predicate, value.trim()])).toEqual(expected)
})

test('columns of one name are pointed out', () => {
  expect(read('subject,a,a\nx,1,2', { wide: true })).toMatchObject({
    values: [1, 2],
    notes: matching(/^More than one column is named "a"/, /^Two cells of line 2 disagree/)
  })
})
