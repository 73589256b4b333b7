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
}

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

function readRow(lines: LineQueue, text: string, delimiter: string): { cells: string[]; span: number } | undefined {
  if (!text.includes('"')) return { cells: text.split(delimiter).map((cell) => cell.trim()), span: 1 }
  const cells: string[] = []
  let characters = 0
  for (let start: Position = { offset: 0, text, column: 0 }; characters <= LIMITS.importRowCharacters;) {
    const plain = readPlain(start, delimiter)
    // Much tab-separated text knows no quoting, so there a quote that isn't well formed is an ordinary character.
    const fallback = delimiter === '\t' ? plain : undefined
    const read = plain.cell.startsWith('"') ? (readQuoted(lines, start, delimiter) ?? fallback) : plain
    if (!read) break
    cells.push(read.cell)
    characters += read.cell.length + 1
    if (read.end.column === read.end.text.length) return { cells, span: read.end.offset + 1 }
    start = { ...read.end, column: read.end.column + delimiter.length }
  }
  return undefined
}

/** Cells are trimmed, except inside quotes. Rows whose cells are all empty are left out. */
export function* splitRows(
  source: Iterable<Line, void>,
  delimiter: string
): Generator<DelimitedRow | RowFailure, void> {
  const lines = new LineQueue(source)
  for (let first = lines.peek(0); first; first = lines.peek(0)) {
    const { number: line, text } = first
    const row = text === undefined ? undefined : readRow(lines, text, delimiter)
    lines.drop(row?.span ?? 1)
    if (text === undefined) yield tooLong(line)
    else if (!row) yield { line, cause: 'A quoted cell is not closed properly. Write a quote inside one as "".' }
    else if (row.cells.some((cell) => cell !== '')) yield { line, cells: row.cells }
  }
}
