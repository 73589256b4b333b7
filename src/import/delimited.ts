/**
 * Splits delimited text into cells, by RFC 4180. It is not left to a CSV library because a stray quote must cost one
 * row, reported at its line, and reading must go on with the next; libraries stop there, or swallow the rows after it.
 */
import { LIMITS } from '../limits.js'
import type { Line } from './lines.js'
import { type RowFailure, tooLong } from './row.js'

export interface DelimitedRow {
  readonly line: number
  readonly cells: readonly string[]
  /** Its first line, as written. */
  readonly text: string
  /** The places of the cells that were in quotes. */
  readonly quoted?: readonly number[]
  /** Set if a quoted cell would span lines that look like rows, and says how its quote was read. */
  readonly loneQuote?: Quotes
}

/** Whether a quote at the start of a cell opens a quoted cell, or is a character like any other. */
export type Quotes = 'strict' | 'literal'

export interface Dialect {
  readonly delimiter: string
  readonly quotes?: Quotes
  /** How many cells the header has, once that is known. */
  readonly width?: number
}

type ReadRow = Pick<DelimitedRow, 'cells' | 'quoted' | 'loneQuote'> & { readonly span: number }

/** Lines, with a look ahead for the quoted cells that span several. */
class LineQueue {
  private readonly lines: Iterator<Line, void>
  private ahead: Line[] = []
  private first = 0

  constructor(lines: Iterable<Line, void>) {
    this.lines = lines[Symbol.iterator]()
  }

  peek(offset: number): Line | undefined {
    if (this.first + offset === this.ahead.length) {
      const next = this.lines.next()
      if (!next.done) this.ahead.push(next.value)
    }
    return this.ahead[this.first + offset]
  }

  drop(count: number): void {
    this.first += count
    if (this.first * 2 < this.ahead.length) return
    this.ahead = this.ahead.slice(this.first)
    this.first = 0
  }
}

interface Position {
  /** How many lines past the row's first. */
  readonly offset: number
  readonly text: string
  readonly column: number
}

interface ReadCell {
  readonly cell: string
  /** At the delimiter after the cell, or at the end of its last line. */
  readonly end: Position
}

function closingQuote(text: string, from: number): number {
  let index = text.indexOf('"', from)
  while (index >= 0 && text[index + 1] === '"') index = text.indexOf('"', index + 2)
  return index
}

function readPlain(start: Position, delimiter: string): ReadCell {
  const found = start.text.indexOf(delimiter, start.column)
  const column = found < 0 ? start.text.length : found
  return { cell: start.text.slice(start.column, column).trim(), end: { ...start, column } }
}

/** Undefined if the quote is never closed, or if text follows the closing one. */
function readQuoted(lines: LineQueue, start: Position, delimiter: string): ReadCell | undefined {
  let { offset, text } = start
  let from = text.indexOf('"', start.column) + 1
  let cell = ''
  let close: number
  while ((close = closingQuote(text, from)) < 0) {
    cell += text.slice(from) + (lines.peek(offset)?.ending ?? '')
    const next = lines.peek(++offset)?.text
    if (next === undefined || cell.length > LIMITS.importRowCharacters) return undefined
    text = next
    from = 0
  }
  const rest = readPlain({ offset, text, column: close + 1 }, delimiter)
  return rest.cell === '' ? { cell: (cell + text.slice(from, close)).replaceAll('""', '"'), end: rest.end } : undefined
}

/** Whether all the lines that a quoted cell spans would be whole rows without it, or only some after the first. */
function rowsIn(
  lines: LineQueue,
  from: number,
  to: number,
  { delimiter, width = 0 }: Dialect
): 'all' | 'some' | undefined {
  if (from === to || width < 2) return undefined
  const texts = Array.from({ length: to - from + 1 }, (_, offset) => lines.peek(from + offset)?.text ?? '')
  const whole = texts.filter((text) => text.trim() !== '').map((text) => text.split(delimiter).length === width)
  return whole.every(Boolean) ? 'all' : whole.includes(true, 1) ? 'some' : undefined
}

function readRow(lines: LineQueue, text: string, dialect: Dialect): ReadRow | undefined {
  const { delimiter, quotes } = dialect
  if (quotes === 'literal' || !text.includes('"'))
    return { cells: text.split(delimiter).map((cell) => cell.trim()), span: 1 }
  // Much tab-separated text knows no quoting, so there a quote that isn't well formed is an ordinary character.
  const lenient = delimiter === '\t' && quotes === undefined
  const cells: string[] = []
  const quoted: number[] = []
  let loneQuote: Quotes | undefined
  let characters = 0
  for (let start: Position = { offset: 0, text, column: 0 }; characters <= LIMITS.importRowCharacters;) {
    let read = readPlain(start, delimiter)
    if (read.cell.startsWith('"')) {
      const inQuotes = readQuoted(lines, start, delimiter)
      if (!inQuotes && !lenient) break
      const doubtful = inQuotes && !quotes && inQuotes.cell.includes(delimiter)
      const swallowed = doubtful ? rowsIn(lines, start.offset, inQuotes.end.offset, dialect) : undefined
      const isLone = lenient && swallowed === 'all'
      if (swallowed) loneQuote = isLone ? 'literal' : 'strict'
      if (inQuotes && !isLone) {
        read = inQuotes
        quoted.push(cells.length)
      }
    }
    cells.push(read.cell)
    characters += read.cell.length + 1
    if (read.end.column === read.end.text.length) return { cells, quoted, loneQuote, span: read.end.offset + 1 }
    start = { ...read.end, column: read.end.column + delimiter.length }
  }
  return undefined
}

/** Cells are trimmed, except inside quotes. Rows whose cells are all empty are left out. */
export function* splitRows(source: Iterable<Line, void>, dialect: Dialect): Generator<DelimitedRow | RowFailure, void> {
  const lines = new LineQueue(source)
  for (let first = lines.peek(0); first; first = lines.peek(0)) {
    const { number: line, text } = first
    const row = text === undefined ? undefined : readRow(lines, text, dialect)
    lines.drop(row?.span ?? 1)
    if (text === undefined) yield tooLong(line)
    else if (!row)
      yield {
        line,
        cause: 'A quoted cell is not closed properly. Write a quote inside one as "", or use --quotes literal.'
      }
    else if (row.cells.some((cell) => cell !== ''))
      yield { line, text, cells: row.cells, quoted: row.quoted, loneQuote: row.loneQuote }
  }
}
