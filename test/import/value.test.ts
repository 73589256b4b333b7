import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { parseValue } from '../../src/import/value.js'

describe('with no type given', () => {
  test.each([
    ['54922', 54922],
    ['8141808945', 8141808945],
    ['9007199254740991', 9007199254740991],
    ['-3.50', -3.5],
    ['−4', -4],
    ['５４．５', 54.5],
    ['.5', 0.5],
    ['1.234', 1.234],
    ['-0.0', 0],
    ['1.5E+10', 15e9],
    ['1e-7', 1e-7],
    ['0.10000000000000001', 0.1],
    ['true', true],
    ['FALSE', false]
  ])('%s is %s', (text, value) => expect(parseValue(text, {})).toBe(value))

  test.each([
    ...['007', '-01', '00.5', '+4930123456', '2310009E13', '0x10', 'NA', 'null', 'NaN', 'Infinity', 'no', '', '-', '.'],
    ...[
      '12345678901234567890',
      '10000000000000000000',
      '9007199254740993',
      '3.14159265358979323846',
      '1e+999',
      '1e-999'
    ],
    ...['1.2.3', '192.168.100.200', '1,2,3', '2024-01-02', '12%', '$5', '5.', ' padded ']
  ])('%j stays as written', (text) => expect(parseValue(text, {})).toBe(text))

  test.each(['1,234', '3,14', '1,234,567', '1.234.567', '1.234,5', '1 234', "1'234", '12,34,567'])(
    '%s asks for a flag',
    (text) => expect(() => parseValue(text, {})).toThrow(/--decimal.*--type text/)
  )

  test('every number comes back from its own spelling, unless it is too long a whole number', () => {
    const numbers = fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.maxSafeInteger())
    fc.assert(
      fc.property(numbers, (number) => {
        const tooLong = /^-?\d+$/.test(String(number)) && !Number.isSafeInteger(number)
        expect(parseValue(String(number), {})).toBe(tooLong ? String(number) : number + 0)
      }),
      { seed: 1, numRuns: 2000 }
    )
  })
})

test.each([
  ['1,234', { decimal: '.' }, 1234],
  ['1,234', { decimal: ',' }, 1.234],
  ['1.234', { decimal: ',' }, 1234],
  ['-1.234.567,89', { decimal: ',' }, -1234567.89],
  ['1\u202f234,5', { decimal: ',' }, 1234.5],
  ['12,34,567', { decimal: '.' }, 1234567],
  ['007', { decimal: ',' }, '007'],
  ['1,234', { type: 'text' }, '1,234'],
  ['true', { type: 'text' }, 'true'],
  ['007', { type: 'number' }, 7],
  ['(12.25)', { type: 'number' }, -12.25],
  ['12.25-', { type: 'number' }, -12.25],
  ['+1e3', { type: 'number' }, 1000],
  ['3.14159265358979323846', { type: 'number' }, Math.PI],
  ['Yes', { type: 'boolean' }, true],
  ['0', { type: 'boolean' }, false],
  ['Curac\u0327ao', { type: 'ref' }, { ref: 'Curaçao' }]
])('%s with %j is %j', (text, options, value) => expect(parseValue(text, options)).toEqual(value))

test.each([
  ['3,14', { decimal: '.' }, /does not fit --decimal \./],
  ['3.14', { decimal: ',' }, /does not fit --decimal ,/],
  ['1,234', { type: 'number' }, /--decimal \. to read it as 1234, --decimal , to read it as 1\.234/],
  ['NA', { type: 'number' }, /not a number.*--type/],
  ['', { type: 'number' }, /not a number/],
  ['12345678901234567890', { type: 'number' }, /does not fit/],
  ['1e999', { type: 'number' }, /does not fit/],
  ['maybe\u001b', { type: 'boolean' }, /"maybe\\u001b" is not a boolean/],
  ['', { type: 'ref' }, /can't name a subject/]
])('%j with %j is refused', (text, options, message) => expect(() => parseValue(text, options)).toThrow(message))
