/** Looks at JSON text before it is parsed, since parsing can take a hundred times its size in memory. */
import { LIMITS } from '../limits.js'

const [QUOTE, BACKSLASH] = new TextEncoder().encode('"\\')
const MARKS = new Set(new TextEncoder().encode('[]{},:'))

/** The position of the next bracket, comma or colon that is outside a string, or the length of the text. */
function nextMark(text: string, from: number): number {
  for (let at = from, inString = false; at < text.length; at++) {
    const code = text.charCodeAt(at)
    if (code === QUOTE) inString = !inString
    else if (inString) at += +(code === BACKSLASH)
    else if (MARKS.has(code)) return at
  }
  return text.length
}

/** Says what the text holds too much of, if anything. */
export function excessIn(text: string, mostValues: number, mostFields: number = LIMITS.jsonFields): string | undefined {
  let [values, fields] = [0, 0]
  for (let at = nextMark(text, 0); at < text.length; at = nextMark(text, at + 1)) {
    const mark = text.charAt(at)
    if (mark === ':' && ++fields > mostFields) return `more than ${mostFields} JSON fields`
    if (',[{'.includes(mark) && ++values > mostValues) return `more than ${mostValues} JSON values`
  }
  return undefined
}

const NUMBER = /^-?(\d+)(?:\.(\d*))?(?:e[-+]?\d+)?$/i
const MOST_PRINTABLE_DIGITS = 100

function significant(digits: string): string {
  let end = digits.length
  while (digits[end - 1] === '0') end--
  return digits.slice(0, end).replace(/^0+/, '')
}

/** Whether the nearest 64-bit float, printed at its shortest or to as many places, gives the numeral's digits back. */
function survivesParsing(numeral: string, digits: string): boolean {
  const value = Math.abs(Number(numeral))
  if (digits === '') return true
  if (digits.length > MOST_PRINTABLE_DIGITS || !Number.isFinite(value)) return false
  return [value.toExponential(), value.toExponential(digits.length - 1)].some(
    (spelling) => significant(spelling.replace(/\.|e.*/g, '')) === digits
  )
}

/** The first number in valid JSON text that parsing would turn into another. */
export function roundedNumberIn(text: string): string | undefined {
  for (let from = 0; from < text.length;) {
    const to = nextMark(text, from)
    const token = text.slice(from, to).trim()
    from = to + 1
    const [, whole, fraction = ''] = NUMBER.exec(token) ?? []
    if (whole && !survivesParsing(token, significant(whole + fraction))) return token
  }
  return undefined
}

/** The text of each item of an array, or member of an object, and then `undefined` if the whole turns out not to be one. */
export function* arrayItems(text: string, [opening, closing] = '[]'): Generator<string | undefined> {
  const whole = text.trim()
  if (whole[0] === opening && whole.slice(1).trim() === closing) return
  let start = 1
  for (let at = 0, depth = 0; whole[0] === opening && at < whole.length; at = nextMark(whole, at + 1)) {
    const mark = whole.charAt(at)
    if (mark === '[' || mark === '{') depth++
    else if (mark === ']' || mark === '}') depth--
    const last = depth === 0
    if (last && (mark !== closing || at < whole.length - 1)) break
    if (last || (mark === ',' && depth === 1)) {
      yield whole.slice(start, at)
      start = at + 1
    }
    if (last) return
  }
  yield undefined
}
