// The readers of import. Each may refuse a file or a row in words, and must otherwise give claims that can be signed.
import assert from 'node:assert/strict'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { using } from '../../dist/closing.js'
import { Claims } from '../../dist/import/claims.js'
import { parseConfidence, parseTime } from '../../dist/import/details.js'
import { openInput } from '../../dist/import/file.js'
import { Template } from '../../dist/import/template.js'
import { parseValue, VALUE_TYPES } from '../../dist/import/value.js'
import { checkBody } from '../../dist/record/json.js'
import { mutated, unlessRefused } from './mutate.js'
import { workbookParts, zipped } from './workbooks.js'

const HEAD_BYTES = 100
const HEADER = { v: 1, cluster: 'c', kind: 'assert', author: '0'.repeat(64), time: 0 }
const TEXT_WORDS = [...'\n\r\t "\\#,;0.é😀\ufeff\u001b', '\r\n', '1e999', '-0', '__proto__']
const XML_WORDS = [
  ...'<>/"&',
  '&#x110000;',
  '&#xD800;',
  '_xD800_',
  '<![CDATA[',
  '<!--',
  '<row>',
  '</c>',
  '9e99',
  ' r="ZZ9"'
]

function claimsIn(file, options) {
  const notes = []
  const rows = [...new Claims(file, options, (note) => notes.push(note)).read()]
  for (const text of [...notes, ...rows.map(({ cause = '' }) => cause)]) assert.doesNotMatch(text, /\p{Cc}/u)
  const claims = rows.filter((row) => !('cause' in row))
  for (const { subject, predicate, object } of claims) {
    const { code = 'too_large', message } = checkBody({ ...HEADER, subject, predicate, object })
    assert.equal(code, 'too_large', message)
  }
  return claims
}

/** Where the chunks are cut must not matter, once the head of the file has told its format. */
const textReader = (samples, words, optionSets) => ({
  samples,
  words: [...TEXT_WORDS, ...words],
  check(bytes, dice) {
    const options = dice.pick(optionSets)
    const name = dice.pick(['input', 'input', 'input.nt'])
    const read = (parts) => unlessRefused(() => claimsIn({ name, chunks: () => parts.values() }, options))
    const whole = read([bytes])
    const cut = HEAD_BYTES + dice.between(0, bytes.length)
    if (
      samples.some(
        (sample) => Buffer.from(sample).compare(bytes, 0, Math.min(HEAD_BYTES, bytes.length), 0, HEAD_BYTES) === 0
      )
    )
      assert.deepEqual(read([bytes.subarray(0, cut), bytes.subarray(cut)]), whole)
    return whole?.length > 0
  }
})

let folder
async function checkSaved(bytes, dice) {
  if (!folder) {
    folder = mkdtempSync(join(tmpdir(), 'episteme-fuzz-'))
    process.on('exit', () => rmSync(folder, { recursive: true }))
  }
  writeFileSync(join(folder, 'input'), bytes)
  const options = dice.pick([{}, { wide: true }])
  const read = async () => using(await openInput(join(folder, 'input')), async (file) => claimsIn(file, options))
  return (await unlessRefused(read))?.length > 0
}

const TABLE =
  'subject,predicate,object\na,p,1.234\n"b ""x""",p,"two\nlines"\n# a, b, c\nc,q,\\N\n2020.0,p,1.10\nd,p,="007"\ne,p,"1,5"\nf,q,4.00638E+12\n'
const ROW = '{"subject":"a","predicate":"p","object":{"ref":"b\\"]"},"more":{"n":[1.50,null]}}'
const TRIPLES = `<e:a> <e:p> "x\\u00e9\\n"@fr .\n_:b <e:p> <urn:episteme:a%20b> . # c\n<e:a> <e:q> "1.5"^^<http://www.w3.org/2001/XMLSchema#double> .\n<e:b> <e:p> _:b .\n`
const TURTLE = `@prefix : <e:> . @base <http://e.org/> .\n:a a <b> ; :p 1, -2.5e3, true, """x\ny"""@en--ltr ; :q [ :r ( 1 _:b ) ] .\n:b :p 'z'^^:t, <<( :a :b :c )>> .\n`
const PARTS = workbookParts(
  {
    Facts: [
      ['Title'],
      ['subject', 'predicate', 'object'],
      ...[1, 2, 3, 4].map((style) => ['a', 'p', `<c s="${style}"><v>43861.5</v></c>`]),
      '<row r="9"><c r="A9" t="s"><v>0</v></c><c r="B9" t="b"><v>1</v></c><c r="C9"><f>1</f><v>1E+21</v></c></row>'
    ],
    Notes: [['<c t="e"><v>#N/A</v></c>']]
  },
  { texts: '<si><r><t>a &amp; b_x000A_c</t></r></si>', after: '<mergeCells><mergeCell ref="A3:A4"/></mergeCells>' }
)

export const IMPORT_PARSERS = {
  table: textReader(
    [
      TABLE,
      `\n${TABLE.replaceAll(',', '\t')}`,
      `Title\r\n${TABLE.replaceAll(',', ';')}`,
      Buffer.from(TABLE, 'utf16le').swap16()
    ],
    ['|', '""', 'sep=', '\\N', Buffer.of(0xe9)],
    [
      {},
      {},
      { wide: true },
      { type: 'number', decimal: ',' },
      { columns: ['subject', 'predicate', 'object'] },
      { quotes: 'literal' }
    ]
  ),
  json: textReader(
    [`[${ROW},\n${ROW}]`, `{"n":1,"data":{"rows":[${ROW},${ROW}]}}`, `\n${ROW}\n${ROW.replace('object', 'value')}\n`],
    [...'[]{}:', '//', '\\ud800', '"value":', 'null'],
    [{}, {}, { wide: true }, { path: 'data.rows' }, { type: 'ref' }]
  ),
  rdf: textReader(
    [TRIPLES, TURTLE],
    [...'<>[]()@%', '_:', '^^', '"""', '\\uD800', '\\U00110000', '{|', '~'],
    [{}, { type: 'text' }]
  ),
  archive: { samples: [zipped(PARTS), zipped(PARTS, 0), gzipSync(TABLE)], check: checkSaved },
  workbook: {
    samples: Object.keys(PARTS).concat(Array(5).fill('xl/worksheets/sheet1.xml')),
    mutate: (name, dice) => zipped({ ...PARTS, [name]: mutated(Buffer.from(PARTS[name]), dice, XML_WORDS) }, 0),
    check: checkSaved
  },
  cell: {
    samples: ['-1.234.567,80', '(12)', '1,23,456.5e-3', '2020-01-31T12:00:00.5+01:00', '85%', 'a/{b}{{c}}{d}', 'true'],
    words: [...TEXT_WORDS, ...'{}e-+:９'],
    check(bytes, dice) {
      const text = bytes.toString()
      const options = { type: dice.pick(VALUE_TYPES), decimal: dice.pick([undefined, '.', ',']) }
      const value = unlessRefused(() => parseValue(text, options))
      if (typeof value === 'string') assert.equal(value, text)
      if (typeof value === 'number') assert(Number.isFinite(value) && !Object.is(value, -0))
      assert(Number.isSafeInteger(unlessRefused(() => parseTime(text)) ?? 0))
      assert(Math.abs((unlessRefused(() => parseConfidence(text, options)) ?? 0) - 0.5) <= 0.5)
      const template = unlessRefused(() => new Template('--subject', text))
      if (template) assert(template.couldGive(template.fill(() => '/').normalize('NFC')))
      return value !== undefined
    }
  }
}
