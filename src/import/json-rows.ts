/** JSON objects as rows. Numbers are read from their source text, since JSON.parse rounds long ones. */
import { LosslessNumber, parse } from 'lossless-json'
import { EpistemeError, messageOf } from '../errors.js'
import { printable } from '../text.js'
import { type JsonItem, splitJsonLines, splitJsonValues } from './json-items.js'
import { type Cell, Columns, isFailure, REMARK, type Row, type RowFailure } from './row.js'
import { parseJsonNumber, parseValue, quoted } from './value.js'

const JSON_START = /^(?:\{\s*["'}]|\[\s*(?:[{[\]]|$))/
const NESTING_DEPTH = 8
const MESSAGE_CHARACTERS = 120

function isObject(json: unknown): json is Record<string, unknown> {
  return typeof json === 'object' && json !== null && !Array.isArray(json) && !(json instanceof LosslessNumber)
}

/** The fields of nested objects are columns too, under names such as `country.code`. */
function fieldsOf(object: Record<string, unknown>, prefix = '', depth = 1): [string, unknown][] {
  return Object.entries(object).flatMap(([key, json]): [string, unknown][] => {
    const nested = isObject(json) && depth < NESTING_DEPTH ? fieldsOf(json, `${prefix}${key}.`, depth + 1) : []
    return [[prefix + key, json], ...nested]
  })
}

function cellOf(name: string, json: unknown): Cell | undefined {
  if (json === null || json === undefined) return undefined
  if (typeof json === 'string' || typeof json === 'boolean') return { text: String(json), value: json }
  if (json instanceof LosslessNumber) return { text: json.value, value: parseJsonNumber(json.value) }
  if (isObject(json) && typeof json.ref === 'string' && Object.keys(json).length === 1) {
    return { text: json.ref, value: parseValue(json.ref, { type: 'ref' }) }
  }
  const problem = Array.isArray(json) ? 'a list. Give each item a row' : 'an object. Name a field in it, as in {a.b}'
  throw new EpistemeError('bad_value', `${quoted(name)} holds ${problem}.`)
}

function* toRows(items: Iterable<JsonItem | RowFailure>): Generator<Row | RowFailure> {
  let columns = new Columns([])
  for (const item of items) {
    if (isFailure(item)) {
      yield item
      continue
    }
    const { line, source } = item
    let json: unknown
    try {
      json = parse(source)
    } catch (error) {
      yield { line, cause: `The row is not valid JSON: ${printable(messageOf(error).slice(0, MESSAGE_CHARACTERS))}.` }
      continue
    }
    if (!isObject(json)) {
      yield { line, cause: `A row must be a JSON object, not ${quoted(source)}.` }
      continue
    }
    const fields = fieldsOf(json)
    const { names } = columns
    // Rows mostly have the same fields, and then share the work of matching names.
    if (names.length !== fields.length || fields.some(([name], index) => name !== names[index])) {
      columns = new Columns(fields.map(([name]) => name))
    }
    yield { line, columns, cell: (index) => cellOf(...(fields[index] ?? ['', null])) }
  }
}

/**
 * An array of objects, JSON Lines, or objects that follow one another as `jq` prints them.
 * Undefined if the text starts as none of these.
 */
export function readJson(text: () => Iterable<string>): Iterable<Row | RowFailure> | undefined {
  const [head = ''] = text()
  const lines = head
    .split(/[\r\n]/)
    .map((line) => line.trimEnd())
    .filter((line) => line !== '' && !REMARK.test(line))
  const start = lines.slice(0, 2).join('').trimStart()
  if (!JSON_START.test(start)) return undefined
  // The second line counts too, since the first may be a broken row.
  const rowPerLine = start.startsWith('{') && (/\},?$/.test(lines[0] ?? '') || /^\{.*\},?$/.test(lines[1] ?? ''))
  return toRows(rowPerLine ? splitJsonLines(text()) : splitJsonValues(text()))
}
