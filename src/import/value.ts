/** The one rule that turns typed text into a value. It changes nothing that it could not give back. */
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { Value } from '../record/schema.js'
import { printable } from '../text.js'

export const VALUE_TYPES = ['auto', 'text', 'number', 'boolean', 'ref'] as const
export const DECIMAL_MARKS = ['.', ','] as const

export interface ValueOptions {
  readonly type?: (typeof VALUE_TYPES)[number]
  /** The decimal mark. Naming it also allows thousands to be grouped. */
  readonly decimal?: (typeof DECIMAL_MARKS)[number]
}

type DecimalMark = NonNullable<ValueOptions['decimal']>

const QUOTED_CHARACTERS = 60
const DOUBLE_DIGITS = 17

const SMALL_WHOLE_NUMBER = /^[1-9]\d{0,14}$/
const BOOLEAN = /^(?:true|True|TRUE|false|False|FALSE)$/
const TRUE_WORD = /^(?:true|t|yes|y|1)$/i
const FALSE_WORD = /^(?:false|f|no|n|0)$/i
const IPV4_ADDRESS = /^(?:(?:25[0-5]|2[0-4]\d|1?\d?\d)(?:\.|$)){4}$/
const LEDGER_NEGATIVE = /^\((.+)\)$|^(.+)-$/
// 007, +4930123456 and 12e345 are more often a code, a telephone number and a hash than quantities.
const CODE_LIKE = /^(?:[-−]?0\d|\+|\d+e\d+$)/i

function numeralPattern(decimal: string, group: string): RegExp {
  const separator = `[${group} '’\u00a0\u2009\u202f]`
  const thousands = `[1-9]\\d{0,2}(?<group>${separator})\\d{3}(?:\\k<group>\\d{3})*`
  const lakhs = `[1-9]\\d?(?:[${group}]\\d{2})+[${group}]\\d{3}`
  const whole = decimal === '.' ? `\\d*|${thousands}|${lakhs}` : `\\d*|${thousands}`
  return new RegExp(
    `^(?<sign>[-−+]?)(?<whole>${whole})(?:[${decimal}](?<fraction>\\d+))?(?<exponent>e[-+]?\\d+)?$`,
    'i'
  )
}

const NUMERALS = { '.': numeralPattern('.', ','), ',': numeralPattern(',', '.') }

interface Numeral {
  readonly value: number
  readonly grouped: boolean
  /** Written with neither a fraction nor an exponent. */
  readonly whole: boolean
  /** Whether a 64-bit float keeps every digit. */
  readonly exact: boolean
}

const significant = (digits: string): string => /[1-9](?:\d*[1-9])?/.exec(digits)?.[0] ?? ''

function keepsDigits(value: number, digits: string): boolean {
  if (digits === '') return true
  if (digits.length > DOUBLE_DIGITS || !Number.isFinite(value)) return false
  const spellings = [value.toExponential(), value.toExponential(digits.length - 1)]
  return spellings.some((spelling) => significant(spelling.replace('.', '').replace(/e.*/, '')) === digits)
}

function readNumeral(text: string, decimal: DecimalMark): Numeral | undefined {
  const { sign = '', whole = '', fraction = '', exponent = '' } = NUMERALS[decimal].exec(text)?.groups ?? {}
  if (whole === '' && fraction === '') return undefined
  const wholeDigits = whole.replace(/\D/g, '')
  const size = Number(`${wholeDigits}.${fraction}${exponent}`)
  const isWhole = fraction === '' && exponent === ''
  return {
    // A record can't hold −0.
    value: sign === '' || sign === '+' || size === 0 ? size : -size,
    grouped: wholeDigits !== whole,
    whole: isWhole,
    exact: isWhole ? Number.isSafeInteger(size) : keepsDigits(size, significant(wholeDigits + fraction))
  }
}

/** A JSON number, from its source text. One that a 64-bit float would change stays text, as it does in a table. */
export function parseJsonNumber(source: string): Value {
  const numeral = readNumeral(source, '.')
  return numeral?.exact ? numeral.value : source
}

/** A user's text inside a message: quoted, inert and of bounded length. */
export function quoted(text: string): string {
  return `"${printable(text.length > QUOTED_CHARACTERS ? `${text.slice(0, QUOTED_CHARACTERS)}…` : text)}"`
}

/** The decimal marks under which the text is a numeral. */
export function fittingMarks(text: string): DecimalMark[] {
  return CODE_LIKE.test(text) || IPV4_ADDRESS.test(text) ? [] : DECIMAL_MARKS.filter((mark) => readNumeral(text, mark))
}

/** The error for a numeral whose meaning depends on the decimal mark. Undefined if it is no numeral under either. */
export function ambiguousNumber(text: string): EpistemeError | undefined {
  const readings = DECIMAL_MARKS.flatMap((mark) => {
    const numeral = readNumeral(text, mark)
    return numeral ? [`--decimal ${mark} to read it as ${numeral.value}`] : []
  })
  if (readings.length === 0) return undefined
  const choices = `${readings.join(', ')}, or --type text to keep it as written`
  return new EpistemeError('ambiguous_value', `${quoted(text)} can be read in more than one way. Use ${choices}.`)
}

/** Throws if the text is a numeral only under a decimal mark that the user has not named. */
function settledNumeral(text: string, decimal: DecimalMark | undefined): Numeral | undefined {
  const numeral = readNumeral(text, decimal ?? '.')
  if (numeral && (decimal !== undefined || !numeral.grouped)) return numeral
  const doubt = ambiguousNumber(text)
  if (doubt === undefined) return undefined
  if (decimal === undefined) throw doubt
  throw new EpistemeError(
    'ambiguous_value',
    `${quoted(text)} does not fit --decimal ${decimal} as a number. Correct it, or use --type text to keep it as written.`
  )
}

/** Without padding, and with the full-width digits and signs of East Asian keyboards made ASCII. */
function bareText(text: string): string {
  return text.trim().replace(/[＋-９]/g, (character) => character.normalize('NFKC'))
}

function inferValue(text: string, decimal: DecimalMark | undefined): Value {
  if (SMALL_WHOLE_NUMBER.test(text)) return Number(text)
  const bare = bareText(text)
  if (BOOLEAN.test(bare)) return TRUE_WORD.test(bare)
  if (CODE_LIKE.test(bare) || (decimal !== ',' && IPV4_ADDRESS.test(bare))) return text
  const numeral = settledNumeral(bare, decimal)
  return numeral?.exact ? numeral.value : text
}

function wrongType(text: string, problem: string): EpistemeError {
  return new EpistemeError('bad_value', `${quoted(text)} ${problem}. Correct it, or choose another --type.`)
}

function toNumber(text: string, decimal: DecimalMark | undefined): number {
  const numeral = settledNumeral(bareText(text).replace(LEDGER_NEGATIVE, '-$1$2'), decimal)
  if (!numeral) throw wrongType(text, 'is not a number')
  // Asking for a number accepts that a long fraction is rounded, but not that a whole number becomes another.
  const rounded = !numeral.whole && Number.isFinite(numeral.value) && numeral.value !== 0
  if (!numeral.exact && !rounded) throw wrongType(text, 'does not fit in a 64-bit number')
  return numeral.value
}

function toBoolean(text: string): boolean {
  if (TRUE_WORD.test(text.trim())) return true
  if (FALSE_WORD.test(text.trim())) return false
  throw wrongType(text, 'is not a boolean (true or false, yes or no, 1 or 0)')
}

function toRef(text: string): Value {
  const ref = text.normalize('NFC')
  if (ref !== '' && Buffer.byteLength(ref) <= LIMITS.nameBytes) return { ref }
  throw wrongType(text, `can't name a subject, which takes 1 to ${LIMITS.nameBytes} bytes`)
}

/**
 * With no `type`, plain numbers become numbers, `true` and `false` booleans, and all else stays text, including
 * codes such as 007 and numbers too long to hold. Throws `ambiguous_value` or `bad_value`.
 */
export function parseValue(text: string, { type = 'auto', decimal }: ValueOptions = {}): Value {
  switch (type) {
    case 'auto':
      return inferValue(text, decimal)
    case 'text':
      return text
    case 'number':
      return toNumber(text, decimal)
    case 'boolean':
      return toBoolean(text)
    case 'ref':
      return toRef(text)
  }
}

export const TYPE_NAMES = { text: 'text', number: 'a number', boolean: 'a boolean', ref: 'a reference' }

export function typeOf(value: Value): keyof typeof TYPE_NAMES {
  if (typeof value === 'object') return 'ref'
  return typeof value === 'string' ? 'text' : typeof value === 'number' ? 'number' : 'boolean'
}

/** What to tell a user whose correction is of another type than the value that it replaces. */
export function changeOfType(old: Value, next: Value, typeFlag: string): string | undefined {
  const [from, to] = [typeOf(old), typeOf(next)]
  if (from === to) return undefined
  return `The value was ${TYPE_NAMES[from]}, and is now ${TYPE_NAMES[to]}. To keep its type, use ${typeFlag} ${from}.`
}
