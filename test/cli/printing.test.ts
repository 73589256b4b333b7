import fc from 'fast-check'
import stringWidth from 'string-width'
import { afterEach, expect, test, vi } from 'vitest'
import { table } from '../../src/cli/printing/table.js'
import { showsColour } from '../../src/cli/printing/terminal.js'
import { hiddenCharacterWarning } from '../../src/cli/printing/warnings.js'
import { showValue } from '../../src/contract/words.js'
import { printable, showName } from '../../src/text.js'

afterEach(() => vi.unstubAllEnvs())

function tableAt(width, rows, whole = false) {
  vi.stubEnv('COLUMNS', String(width)).stubEnv('FORCE_COLOR', '0')
  return table(rows, whole)
}

test.each([
  ['ABW ', '"ABW "', 'ends with a space'],
  [' ABW', '" ABW"', 'starts with a space'],
  ['A\u00a0W', '"A\\u00a0W"', 'no-break space (U+00A0)'],
  ['A\u200dW', '"A\\u200dW"', 'zero-width joiner'],
  ['A\u00adW', '"A\\u00adW"', 'soft hyphen'],
  ['\ufeffABW', '"\\ufeffABW"', 'byte order mark'],
  ['ABW\ufe0f', '"ABW\\ufe0f"', 'variation selector'],
  ['ABW\u3164', '"ABW\\u3164"', 'invisible character (U+3164)'],
  ['ABW\u{e0041}', '"ABW\\udb40\\udc41"', 'tag character (U+E0041)']
])('%j is shown as %s, with a warning', (text, shown, warning) => {
  expect([showName(text), showValue(text), showValue({ ref: text })]).toEqual([shown, shown, `-> ${shown}`])
  for (const value of [text, { ref: text }]) expect(hiddenCharacterWarning('value', value)).toContain(warning)
})

test.each([
  'Côte d’Ivoire',
  '👨‍👩‍👧',
  '👩🏽‍🚀',
  '🏳️‍🌈',
  '❤️',
  '1️⃣',
  '🏴󠁧󠁢󠁳󠁣󠁴󠁿',
  'می\u200cخواهم',
  'ශ්\u200dරී',
  '葛\u{e0100}',
  '山田\u3000太郎',
  'C:\\new'
])('%s is ordinary writing', (text) =>
  expect([showName(text), hiddenCharacterWarning('value', text)]).toEqual([text, undefined])
)

test('a name can be read back from how it is shown, and is not escaped twice', () => {
  const unit = fc.constantFrom(...'a1 "\\\n\u00a0\u200b\u200c\u200d\ufe0f\u20e3\u061c\u180e\u202f\u{e0067}ی👩葛ᠠ')
  fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      const shown = showName(text)
      expect(shown).not.toBe('')
      expect(shown.startsWith('"') ? JSON.parse(shown) : shown).toBe(text)
      expect(printable(shown)).toBe(shown)
    }),
    { seed: 1, numRuns: 2000 }
  )
})

test('a table fits any screen, keeps ids, numbers and times, and with `whole` loses nothing', async () => {
  const text = fc.string({ unit: fc.constantFrom('x', ' ', '東', 'x\u0301', '👨‍👩‍👧'), maxLength: 120, size: 'max' })
  const kept = ['2026-01-31 14:00:00', '4f1c9a00', '-1234567890.12345']
  const count = (within, part) => within.split(part).length - 1
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 32, max: 160 }), text, text, fc.boolean(), async (width, one, two, whole) => {
      const shown = await tableAt(
        width,
        [
          ['ONE', 'TIME (UTC)', 'ID', 'VALUE', 'TWO'],
          [one, ...kept, two]
        ],
        whole
      )
      expect(shown.split('\n').filter((line) => stringWidth(line) > width)).toEqual([])
      for (const cell of kept) expect(shown).toContain(cell)
      expect(count(shown, '👨')).toBe(count(shown, '👨‍👩‍👧'))
      if (whole) for (const part of ['x', '東', '👧']) expect(count(shown, part)).toBe(count(one + two, part))
    }),
    { seed: 1 }
  )
})

test('the widest column shrinks first and an empty one goes, but a pipe gets them all', async () => {
  const rows = [
    ['NAME', 'SOURCE', 'VALUE', 'BY'],
    ['population/1960', '', 'v'.repeat(70), 'bob']
  ]
  expect(await tableAt(40, rows)).toBe(
    `NAME             VALUE               BY\npopulation/1960  ${'v'.repeat(15)}...  bob`
  )
  if (!process.stdout.isTTY)
    expect(await tableAt('', rows)).toMatch(/^NAME +SOURCE.*\npopulation\/1960 {10}v{57}\.{3} {2}bob$/)
})

test.each([
  [{}, true, true],
  [{}, false, false],
  [{ NO_COLOR: '1' }, true, false],
  [{ TERM: 'dumb' }, true, false],
  [{ FORCE_COLOR: '1' }, false, true],
  [{ FORCE_COLOR: '0' }, true, false]
])('with %j, and a terminal: %s, colour is %s', (variables, isTTY, expected) => {
  for (const name of ['NO_COLOR', 'FORCE_COLOR', 'TERM']) vi.stubEnv(name, variables[name])
  expect(showsColour({ isTTY })).toBe(expected)
})
