import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { workbookParts, zipped } from '../../scripts/fuzz/workbooks.js'
import { matching, readSaved } from './read.js'

const HEADER = ['subject', 'predicate', 'object']
const workbook = (sheets, more) => zipped(workbookParts(sheets, more))
const column = (cells, more) => workbook({ Facts: [HEADER, ...cells.map((cell, n) => ['s', `p${n}`, cell])] }, more)
const styled = (style, number) => `<c s="${style}"><v>${number}</v></c>`

test('gzip is unpacked, and one that is cut short gives no row', async () => {
  const packed = Buffer.concat([gzipSync(`${HEADER}\na,p,1\n`), gzipSync('b,p,2\n')])
  expect((await readSaved(packed)).values).toEqual([1, 2])
  expect((await readSaved(gzipSync(column([1])))).values).toEqual([1])
  await expect(readSaved(packed.subarray(0, -5))).rejects.toThrow('damaged or cut short')
})

test("a workbook's cells keep their types, with dates as ISO text and formulas as their values", async () => {
  const cases = [
    [styled(1, 43861), '2020-01-31'],
    [styled(1, 59), '1900-02-28'],
    [styled(1, -18260), '1850-01-01'],
    [styled(2, 43861.000011574), '2020-01-31T00:00:01'],
    [styled(3, 0.3958333333333333), '09:30:00'],
    [styled(4, 2134), '02134'],
    [styled(5, 2.5), 2.5],
    [styled(0, '1.1000000000000001'), 1.1],
    [styled(0, '12345678901234567890'), '12345678901234567890'],
    ['<c><f>1+1</f><v>2</v></c>', 2],
    ['<c t="str"><f>A1</f><v>a &amp; &#x1F600;</v></c>', 'a & 😀'],
    ['<c t="b"><v>0</v></c>', false],
    ['<c t="d"><v>2020-01-31T00:00:00</v></c>', '2020-01-31'],
    ['<c t="s"><v>1</v></c>', '東京\r!'],
    ['1.10', '1.10']
  ]
  const texts = '<si><t/></si><si><r><t>東京</t></r><r><t>_x000D_!</t></r><rPh><t>トウキョウ</t></rPh></si>'
  expect(
    await readSaved(
      column(
        cases.map(([cell]) => cell),
        { texts }
      )
    )
  ).toMatchObject({
    values: cases.map(([, value]) => value),
    failures: []
  })
  const settings = '<workbookPr date1904="1"/>'
  expect((await readSaved(column([styled(1, 42399)], { settings }))).values).toEqual(['2020-01-31'])
})

test('an error, or a formula that was never worked out, is no empty cell', async () => {
  const content = column(['<c t="e"><v>#N/A</v></c>', '<c><f>1+1</f><v/></c>'])
  expect((await readSaved(content, { skipEmpty: true })).failures).toEqual(
    matching(/^2: "object" holds the error "#N\/A"/, /^3: .*no stored value/)
  )
  expect((await readSaved(content, { skipEmpty: true, null: ['#N/A'] })).failures).toHaveLength(1)
})

test('a title, a far cell and merged cells', async () => {
  const far = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
  const after = '<mergeCells><mergeCell ref="A1:C1"/><mergeCell ref="B4:B5"/></mergeCells>'
  const content = workbook({ Facts: [['Countries'], [], ['code', 'area'], ['ABW', 180], far] }, { after })
  expect(await readSaved(content, { wide: true, subject: '{code}' })).toMatchObject({
    rows: [{ line: 4, subject: 'ABW', predicate: 'area', object: 180 }],
    failures: [],
    notes: matching(/^Line 1048576.*past the last/, /^Merged cells, such as "B4:B5"/)
  })
})

test('the sheet that has the columns is read, and --sheet chooses between several', async () => {
  const facts = (value) => [HEADER, ['s', 'p', value]]
  const one = workbook({ Notes: [['Read me']], Facts: facts(1), '.Old': facts(0) })
  expect(await readSaved(one)).toMatchObject({ values: [1], notes: matching(/sheet "Facts"/) })
  expect((await readSaved(one, { sheet: '.old' })).values).toEqual([0])
  const two = workbook({ A: facts(1), B: facts(2) })
  await expect(readSaved(two)).rejects.toThrow(/"A", "B".*--sheet/)
  await expect(readSaved(two, { sheet: 'C' })).rejects.toThrow(/No sheet is named "C"; found "A", "B"/)
  expect((await readSaved(two, { sheet: 'B' })).values).toEqual([2])
})

test('a damaged workbook, or another archive, is refused', async () => {
  const stored = zipped(workbookParts({ Facts: [HEADER, ['s', 'p', 1739]] }), 0)
  await expect(readSaved(stored.subarray(0, -30))).rejects.toThrow('damaged or cut short')
  stored.write('9739', stored.indexOf('1739'))
  await expect(readSaved(stored)).rejects.toThrow('checksum')
  await expect(readSaved(zipped({ 'facts.csv': 'a,b' }))).rejects.toThrow('no .xlsx workbook')
})
