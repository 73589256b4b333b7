/** JSON objects as rows. Numbers are read from their source text, since JSON.parse rounds long ones. */
import { LosslessNumber, parse } from 'lossless-json'
import { EpistemeError, messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import { printable } from '../text.js'
import { type JsonItem, splitJsonLines, splitJsonValues } from './json-items.js'
import { arrayAt, arrayStarts } from './json-paths.js'
import { type Cell, Columns, isFailure, listed, type OnNote, REMARK, type Row, type RowFailure } from './row.js'
import { parseJsonNumber, parseValue, quoted } from './value.js'

const JSON_START = /^(?:\{\s*["'}]|\[\s*(?:[{[\]]|$))/
const NESTING_DEPTH = 8
const MESSAGE_CHARACTERS = 120

export interface JsonOptions {
  /** The array that holds the rows. */
  readonly path?: string
  /** Whether rows with the fields that `get --format jsonl` writes are taken exactly. */
  readonly mayBeExact: boolean
}

type Field = [name: string, json: unknown, redundant?: boolean]
type Rows = Iterable<Row | RowFailure>

function isObject(json: unknown): json is Record<string, unknown> {
  return typeof json === 'object' && json !== null && !Array.isArray(json) && !(json instanceof LosslessNumber)
}

function isRef(json: unknown): json is { ref: string } {
  return isObject(json) && typeof json.ref === 'string' && Object.keys(json).length === 1
}

/** The fields of nested objects are columns too, under names such as `country.code`. */
function fieldsOf(object: Record<string, unknown>, prefix = '', depth = 1): Field[] {
  const inRef = depth > 1 && isRef(object)
  return Object.entries(object).flatMap(([key, json]): Field[] => {
    const nested = isObject(json) && depth < NESTING_DEPTH ? fieldsOf(json, `${prefix}${key}.`, depth + 1) : []
    return [[prefix + key, json, inRef || (nested.length > 0 && !isRef(json))], ...nested]
  })
}

function cellOf([name, json]: Field, exact: boolean): Cell | undefined {
  if (json === null || json === undefined) return undefined
  if (typeof json === 'string' || typeof json === 'boolean') return { text: String(json), value: json }
  if (json instanceof LosslessNumber) {
    const { value: text } = json
    return { text, value: exact && String(Number(text)) === text ? Number(text) : parseJsonNumber(text) }
  }
  if (isRef(json)) return { text: json.ref, value: exact ? { ref: json.ref } : parseValue(json.ref, { type: 'ref' }) }
  const problem = Array.isArray(json)
    ? 'a list. Give each item a row, or name a list of rows with --path'
    : 'an object. Name a field in it, as in {a.b}'
  throw new EpistemeError('bad_value', `${quoted(name)} holds ${problem}.`)
}

function* toRows(items: Iterable<JsonItem | RowFailure>, mayBeExact = false): Generator<Row | RowFailure> {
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
    const { names, redundant } = columns
    // Rows mostly have the same fields, and then share the work of matching names.
    if (
      names.length !== fields.length ||
      fields.some(([name, , is], at) => name !== names[at] || is !== redundant[at])
    ) {
      columns = new Columns(
        fields.map(([name]) => name),
        fields.map(([, , is = false]) => is)
      )
    }
    const exact = mayBeExact && columns.names[columns.matches('object')[0] ?? -1] === 'value'
    yield { line, columns, exact, cell: (index) => cellOf(fields[index] ?? ['', null], exact) }
  }
}

/** Whether one of the first rows has the wanted columns. */
function fits(rows: Rows, wanted: readonly string[]): boolean {
  let seen = 0
  for (const row of rows) {
    if (!isFailure(row) && wanted.every((name) => row.columns.has(name))) return true
    if (++seen === LIMITS.importHeaderSearchRows) break
  }
  return false
}

/** Undefined if the rows are in no inner array. */
function findPath(text: Iterable<string>, wanted: readonly string[], named: string | undefined): string | undefined {
  const starts = arrayStarts(text, named)
  const paths = [...starts.keys()]
  if (named !== undefined) {
    if (starts.has(named)) return named
    throw new EpistemeError('bad_path', `--path ${quoted(named)} names no array of objects; found ${listed(paths)}.`)
  }
  const fitting = paths.filter((path) => fits(toRows(splitJsonValues([starts.get(path) ?? ''])), wanted))
  const choices = fitting.length > 0 ? fitting : paths
  if (choices.length < 2) return choices[0]
  throw new EpistemeError('bad_path', `The rows could be in any of ${listed(choices)}. Choose one with --path.`)
}

/**
 * An array of objects, which may be inside an object, JSON Lines, or objects that follow one another as `jq` prints them.
 * Undefined if the text starts as none of these.
 */
export function readJson(
  text: () => Iterable<string>,
  wanted: readonly string[],
  options: JsonOptions,
  onNote: OnNote
): Rows | undefined {
  const [head = ''] = text()
  const lines = head
    .split(/[\r\n]/)
    .map((line) => line.trimEnd())
    .filter((line) => line !== '' && !REMARK.test(line))
  const start = lines.slice(0, 2).join('').trimStart()
  if (!JSON_START.test(start)) return undefined
  // The second line counts too, since the first may be a broken row.
  const rowPerLine = start.startsWith('{') && (/\},?$/.test(lines[0] ?? '') || /^\{.*\},?$/.test(lines[1] ?? ''))
  const outer = (): Rows => toRows(rowPerLine ? splitJsonLines(text()) : splitJsonValues(text()), options.mayBeExact)
  const path = options.path === undefined && fits(outer(), wanted) ? undefined : findPath(text(), wanted, options.path)
  if (path === undefined) return outer()
  if (options.path === undefined) onNote(`The rows are read from ${quoted(path)}. --path names another array.`)
  return toRows(splitJsonValues(arrayAt(text(), path)), options.mayBeExact)
}
