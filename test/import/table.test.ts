import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import iconv from 'iconv-lite'
import { describe, expect, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { matching, read } from './read.js'

const HEADER = 'subject,predicate,object\n'
const CLEAN = `${HEADER}ABW,population/1960,54922\nCuraçao,fee,5 €\nBond,code,007\nNAM,iso2,NA\nABW,area,178.91\n`
const CLAIMS = [
  ['ABW', 'population/1960', 54922],
  ['Curaçao', 'fee', '5 €'],
  ['Bond', 'code', '007'],
  ['NAM', 'iso2', 'NA'],
  ['ABW', 'area', 178.91]
]

test.each([
  ['as it should be', CLEAN],
  ['with a byte-order mark', `\ufeff${CLEAN}`],
  ...['utf-16le', 'utf-16be', 'utf-32le'].map((name) => [`in ${name}`, iconv.encode(CLEAN, name, { addBOM: true })]),
  ...['utf-16le', 'utf-16be', 'windows-1252'].map((name) => [`in unmarked ${name}`, iconv.encode(CLEAN, name)]),
  ...[';', '\t', '|', ' , '].map((mark) => [`split by ${JSON.stringify(mark)}`, CLEAN.replaceAll(',', mark)]),
  ...['\r\n', '\r', '\r\r\n', ',,\n', '\n\n , ,\n'].map((end) => [JSON.stringify(end), CLEAN.replaceAll('\n', end)]),
  ['with a sep= line', `sep=^\n${CLEAN.replaceAll(',', '^')}`],
  ['under a title', `Facts; by subject, predicate, and so on\n"Draft 2\n\n${CLEAN}`],
  ['with other spelling in the header', CLEAN.replace(HEADER, ' Subject ,PREDICATE,"object "\n')],
  ['with every cell quoted', CLEAN.replace(/[^,\n]+/g, '"$&"')],
  ['with an index column', CLEAN.replace(/^(?=.)/gm, (_, at) => (at === 0 ? ',' : `${at},`))],
  ['decomposed', CLEAN.normalize('NFD')],
  ['with a code kept by a formula', CLEAN.replace('007', '="007"')],
  ['joined from two files', CLEAN.replace('Bond', `\ufeff${HEADER}Bond`)],
  ['in a Markdown fence, with a comment', `\`\`\`csv\n${CLEAN}# end\n\`\`\`\n`],
  ['ended by Ctrl-Z', `${CLEAN.trimEnd()}\u001a`]
])('a table saved %s gives the same claims', (_, content) => {
  expect(read(content)).toMatchObject({ claims: CLAIMS, failures: [] })
})

describe('encodings', () => {
  const named = (name, encoding) => iconv.encode(`${HEADER}${'a,b,c\n'.repeat(100)}x,name,${name}\n`, encoding)

  test('Windows-1252 is found however late it shows, and the user is told', () => {
    const { values, notes } = read(named('Côte d’Ivoire', 'windows-1252'))
    expect(values.at(-1)).toBe('Côte d’Ivoire')
    expect(notes).toEqual(matching(/Windows-1252.*"Côte".*--encoding/))
  })

  test.each([
    ['Москва', 'windows-1251'],
    ['Wrocław', 'windows-1250'],
    ['Dvořák', 'windows-1250'],
    ['Eskişehir', 'windows-1254'],
    ['Zürich', 'macintosh'],
    ['Genève', 'cp850'],
    ['東京', 'shift_jis']
  ])('%s in %s needs --encoding', (name, encoding) => {
    expect(() => read(named(name, encoding))).toThrow(/can't be told.*--encoding/)
    expect(read(named(name, encoding), { encoding }).values.at(-1)).toBe(name)
  })

  test('a damaged byte in UTF-8 costs its row alone', () => {
    const damaged = Buffer.concat([Buffer.from(`${CLEAN}x,y,caf`), Buffer.of(0xe9)])
    expect(read(damaged)).toMatchObject({ claims: CLAIMS, failures: matching(/^7: .*not utf-8/) })
  })
})

describe('numbers', () => {
  const column = (delimiter, ...values) =>
    HEADER.replaceAll(',', delimiter) + values.map((value) => `s${delimiter}p${delimiter}"${value}"\n`).join('')

  test('1.234 is read by what the rest of the file shows', () => {
    expect(read(column(',', '1.234')).values).toEqual([1.234])
    expect(read(column(';', '1.234', '0.5')).values).toEqual([1.234, 0.5])
    expect(read(column(';', '1.234', '7'))).toMatchObject({ values: [7], failures: matching(/^2: .*--decimal/) })
    expect(read(column(',', '1.234', '1.234.567')).values).toEqual([])
  })

  test('--decimal settles it', () => {
    expect(read(column(';', '1.234', '2,5'), { decimal: ',' }).values).toEqual([1234, 2.5])
    expect(read(column(';', '1.234', '2,500'), { decimal: '.' }).values).toEqual([1.234, 2500])
  })

  test('text among numbers is kept and pointed out', () => {
    expect(read(column(',', 1, 2, 'n/a', 4))).toMatchObject({
      values: [1, 2, 'n/a', 4],
      notes: matching(/"n\/a" on line 4.*--type number/, /Lines 2 and 3 disagree.*--signer/)
    })
  })
})

test('each bad row is reported at its line, and the rows after it are read', () => {
  const rows = ['a,p,"two\r\nlines"', 'b,p,"open', 'c,p,5" disk', 'd,p,1,5', ',p,1', 'e,p', `${'é'.repeat(513)},p,1`]
  const content = [HEADER.trim(), ...rows, 'x'.repeat(LIMITS.importRowCharacters + 1), 'f,p,"ok"', 'g,p,"cut']
  expect(read(content.join('\r\n'))).toMatchObject({
    values: ['two\r\nlines', '5" disk', 'ok'],
    lines: [2, 5, 11],
    failures: matching(
      /^4: A quoted cell/,
      /^6: The row has 4 cells and the header 3/,
      /^7: "subject" is empty/,
      /^8: "object" is empty.*--skip-empty/,
      /^9: The subject .* 1024 bytes/,
      /^10: The row is longer/,
      /^12: A quoted cell/
    )
  })
})

test('tab-separated text may hold bare quotes', () => {
  expect(read('subject\tpredicate\tobject\na\tb\t"Big" Joe\n').values).toEqual(['"Big" Joe'])
})

test('templates mix columns and text', () => {
  const options = { subject: '{country_code}', predicate: '{{n}}/{Year}', object: '{Value}', skipEmpty: true }
  expect(read('Country Code,Year,Value\nABW,1960,54922\nABW,1961,\n', options)).toMatchObject({
    claims: [['ABW', '{n}/1960', 54922]],
    failures: []
  })
})

test.each([
  ['Code,Value\na,1', {}, /No column is named "subject"; found "Code", "Value".*--subject/],
  ['subject,predicate,Values\na,b,1', { object: '{Value}' }, /Did you mean "Values"/],
  ['subject,predicate,object,object\na,b,1,2', {}, /More than one column is named "object"/],
  [CLEAN, { subject: 'subject' }, /Use "\{subject\}"/],
  [CLEAN, { predicate: 'p/{Year' }, /--predicate .* stray \{/],
  [CLEAN, { subject: 'a', predicate: 'b', object: 'c' }, /No template names a column/],
  [CLEAN, { encoding: 'ansi' }, /--encoding "ansi" is unknown/],
  ['', {}, /no rows/],
  [Buffer.from('d0cf11e0', 'hex'), {}, /Save the sheet as CSV/]
])('a file that can give no claim is refused whole (%#)', (content, options, message) => {
  expect(() => read(content, options)).toThrow(message)
})

test('any well-formed table reads as csv-parse reads it, wherever the chunks are cut', () => {
  const cell = fc.string({
    unit: fc.constantFrom('a', 'é', '😀', ' ', '"', ',', ';', '\n', '\r', '\r\n'),
    maxLength: 12
  })
  const table = fc.array(fc.tuple(cell, cell), { minLength: 15, maxLength: 30 })
  const quote = (text) => (/^[aé]*$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`)
  fc.assert(
    fc.property(table, fc.constantFrom('\n', '\r\n'), fc.integer({ min: 1, max: 9 }), (rows, end, chunkBytes) => {
      const content = ['note,subject,object', ...rows.map(([a, b]) => `${quote(a)},s,${quote(b)}`)].join(end)
      const expected = parse(content, { columns: true }).map((row) => row.object)
      expect(read(content, { predicate: 'p', type: 'text' }, chunkBytes).values).toEqual(expected)
    }),
    { seed: 1, numRuns: 200 }
  )
})

const SPECTRUM = join(import.meta.dirname, '../../../shared/data/csv-spectrum')

test('csv-spectrum reads as its JSON files say', ({ skip }) => {
  skip(!existsSync(SPECTRUM), '../shared/data is absent')
  const names = readdirSync(SPECTRUM).filter((name) => name.endsWith('.csv'))
  expect(names.length).toBeGreaterThan(10)
  for (const name of names) {
    const rows = JSON.parse(readFileSync(join(SPECTRUM, name.replace('.csv', '.json')), 'utf8'))
    for (const column of Object.keys(rows[0])) {
      const options = { subject: 's', predicate: 'p', object: `{${column}}`, type: 'text' }
      const { values } = read(readFileSync(join(SPECTRUM, name)), options)
      expect(values, `${name}, ${column}`).toEqual(rows.map((row) => row[column]))
    }
  }
})

test('a word is judged whole for its encoding, wherever the chunks are cut', () => {
  const content = Buffer.from(`subject,predicate,object\n${'a,p,1\n'.repeat(50)}a,p,\xe0\xe2\xe8\xe9\n`, 'latin1')
  expect(() => read(content, {}, 1)).toThrow('--encoding')
})
