/** The texts of `--time` and `--confidence`. */
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { parseValue, quoted, type ValueOptions } from './value.js'

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?))? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?$/i
// Fewer digits would be a year or seconds, and would be read as a moment in 1970.
const MILLISECONDS = /^\d{12,15}$/

function isoTime(text: string, bad: (problem: string) => EpistemeError): number {
  const [, day = '', clock, zone] = ISO_TIME.exec(text) ?? []
  if (clock && !zone) throw bad("has no time zone. Add one in the template, as in '{When}Z' or '{When}+01:00'")
  const offset =
    zone
      ?.match(/[+-]?\d\d/g)
      ?.concat('00')
      .slice(0, 2)
      .join(':') ?? 'Z'
  const time = Date.parse(`${day}T${clock ?? '00:00'}${offset}`)
  if (day && !Number.isNaN(time) && new Date(day).toISOString().startsWith(day)) return time
  throw bad(
    'is not like 2026-01-31 or 2026-01-31T14:00Z, nor milliseconds since 1970. ' +
      "A template can complete it, as in '{Year}-01-01' or '{Seconds}000'"
  )
}

export function parseTime(text: string): number {
  const bad = (problem: string) => new EpistemeError('bad_value', `The --time ${quoted(text)} ${problem}.`)
  const time = MILLISECONDS.test(text) ? Number(text) : isoTime(text, bad)
  if (time < 0) throw bad("is before 1970, and a record can't be. Put such a date in the predicate")
  if (time > Date.now() + LIMITS.clockAheadMs) throw bad("is in the future, and a record can't be")
  return time
}

export function parseConfidence(text: string, { decimal }: ValueOptions): number {
  const percent = /^(.+)%$/.exec(text)?.[1]
  const number = parseValue(percent ?? text, { decimal })
  const share = typeof number === 'number' && percent ? Number((number / 100).toPrecision(15)) : number
  if (typeof share === 'number' && share >= 0 && share <= 1) return share
  throw new EpistemeError(
    'bad_value',
    `The --confidence ${quoted(text)} must be from 0 to 1, or a percentage such as 85%.`
  )
}
