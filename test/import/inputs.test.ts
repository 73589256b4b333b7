import { join } from 'node:path'
import { expect, test } from 'vitest'
import { matching, read, readPath } from './read.js'

const input = (name, options) => readPath(join(import.meta.dirname, '../fixtures/inputs', name), options)
const HEADER = 'subject,predicate,object\n'
const tabbed = (text) => (HEADER + text).replaceAll(',', '\t')

test('a lone quote in tab-separated text swallows no row', async () => {
  expect(await input('lone-quote.tsv')).toMatchObject({
    values: ['"Quiet Harbour', 'The Long Field', 'Singles 7"', '"Mill" Lane'],
    notes: matching(/^Line 2 has a lone quote.*--quotes strict/)
  })
  expect(read(tabbed('a,p,"two\nlines"\nb,"x\ny",1'))).toMatchObject({ lines: [2, 4], failures: [] })
  expect(read(tabbed('a,p,"x\nb,p,y"'), { quotes: 'strict' })).toMatchObject({ values: ['x\nb\tp\ty'], notes: [] })
})

test('in a CSV such a cell is well formed, so it is read and pointed out', () => {
  const content = `${HEADER}a,p,"x\nb,p,7"\n`
  expect(read(content)).toMatchObject({ values: ['x\nb,p,7'], notes: matching(/^Line 2 .*--quotes literal/) })
  expect(read(content, { quotes: 'literal' })).toMatchObject({ values: ['"x', '7"'], notes: [] })
})

test('a file with no header takes --columns', async () => {
  await expect(input('no-header.csv')).rejects.toThrow('--columns')
  const columns = ['subject', 'predicate', 'object']
  expect(await input('no-header.csv', { columns })).toMatchObject({ values: ['North', 'South'], lines: [1, 2] })
  expect(read('a;p;x, y\nb;p;z\nc;p;1;2', { columns })).toMatchObject({
    values: ['x, y', 'z'],
    failures: matching(/^3: The row has 4 cells and --columns 3/)
  })
})

test('\\N is empty unless it is quoted, and NULL is text until --null says otherwise', async () => {
  expect(await input('database-nulls.tsv')).toMatchObject({
    values: [12, 'NULL'],
    failures: matching(/^3: "object" is empty/),
    notes: matching(/^Line 3 has \\N/, /^Column "object": "NULL" on line 4 .*--null "NULL"/)
  })
  expect(await input('database-nulls.tsv', { null: ['NULL'], skipEmpty: true })).toMatchObject({
    values: [12],
    failures: []
  })
  expect(read(`${HEADER}a,p,"\\N"`).values).toEqual(['\\N'])
})

test('a comment with commas is no claim, and #1 is a subject', async () => {
  expect(await input('comment-with-commas.csv')).toMatchObject({
    claims: [['pump/1', 'flow', 12]],
    notes: matching(/^Line 2 is passed over as a comment/)
  })
  expect(read(`${HEADER}#1,p,1\n"# a", p, 2\n# of pumps,p,3`)).toMatchObject({
    values: [1, 2, 3],
    notes: matching(/^Line 4 starts like a comment/)
  })
})

test('each site is its own source, and rows that disagree are pointed out', async () => {
  const options = { subject: '{flight}', predicate: 'gate', object: '{gate}', source: '{site}' }
  const { rows, notes } = await input('three-sources.csv', options)
  expect(rows.map(({ source }) => source)).toEqual(['north', 'south', 'west'])
  expect(notes).toEqual(matching(/disagree.*--signer/))
})

test('pairs of templates, and --wide, give several claims a row', async () => {
  const claims = [
    ['ABW', 'capital', 'Oranjestad'],
    ['ABW', 'area', 180],
    ['AND', 'capital', 'Andorra la Vella'],
    ['AND', 'area', 468]
  ]
  const pairs = { subject: '{code}', predicate: ['capital', 'area'], object: ['{capital}', '{area}'] }
  expect(await input('wide.csv', pairs)).toMatchObject({ claims, notes: [] })
  expect(await input('wide.csv', { subject: '{code}', wide: true })).toMatchObject({ claims, notes: [] })
  await expect(input('wide.csv', { ...pairs, object: '{area}' })).rejects.toThrow('each --predicate needs an --object')
})

test.each([
  [
    'years-as-floats.csv',
    { subject: '{code}', predicate: 'population/{year}', object: '{value}' },
    /^Column "year": "2020.0".*--whole/,
    { whole: ['year'] },
    ['ABW', 'population/2020', 108587]
  ],
  ['versions.csv', {}, /^Column "object": "1.10".*--type text/, { type: 'text' }, ['tool/a', 'version', '1.10']],
  ['postcodes.csv', {}, /^Column "object": .*"02134".*--type text/, { type: 'text' }, ['shop/1', 'postcode', '02134']]
])('%s gets one note, which names the flag that settles it', async (name, options, note, flag, first) => {
  expect((await input(name, options)).notes).toEqual(matching(note))
  const { notes, claims } = await input(name, { ...options, ...flag })
  expect([notes, claims[0]]).toEqual([[], first])
})

test('digits that a spreadsheet has lost are pointed out', async () => {
  const options = { subject: '{barcode}', predicate: 'name', object: '{name}' }
  const { notes } = await input('barcodes-from-a-spreadsheet.csv', options)
  expect(notes[0]).toMatch(/^Column "barcode": "4.00638E\+12" on line 2 .*digits .* lost/)
})

test('the rows of an array inside an object are found', async () => {
  expect(await input('nested-array.json')).toMatchObject({ values: [12, 9], failures: [] })
})

test.each([
  ['a,p,1-Mar', /took for a date/],
  ['ZÃ¼rich,p,1', /once misread/],
  ['a,p,#REF!', /--null "#REF!"/],
  ['a,p,4.00638E+12', /digits/],
  ['a,p,1\nb,p,some\nc,p,none', /"1" on line 2 is a number, and "some" on line 3 is text/]
])('%j gets a note', (rows, note) => {
  expect(read(HEADER + rows).notes).toEqual(matching(note))
})

test('predicates of different types are no mixture', () => {
  expect(read(`${HEADER}a,name,Ada\na,born,1815\nb,name,NA\nb,born,1906.5`).notes).toEqual([])
})
