/** CSV and TSV. Both quote by RFC 4180, as spreadsheets expect. */
import { stringify } from 'csv-stringify/sync'
import { parseValue } from '../import/value.js'
import type { Value } from '../record/schema.js'
import { inert } from '../text.js'
import { numeral, type Pages } from './entry.js'
import { type WideRow, withColumns } from './wide.js'

export interface TableOptions {
  /** Leaves text that a spreadsheet would run as it is. */
  readonly raw?: boolean
  /** Starts with a byte-order mark, without which Excel does not take a file for UTF-8. */
  readonly bom?: boolean
  /** Escapes control characters, for a terminal. */
  readonly onScreen?: boolean
}

const CELLS_AT_ONCE = 65_536
/** Spreadsheets may trim a cell before they look, and take the full-width signs too. */
const FORMULA = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/
/** What a reader might trim, split at, or take for a comment or a null. */
const NEEDS_QUOTES = /^$|^[\s#]|^\/\/|^\\N$|\s$|[,;|\t\r\n]/

function readsAsText(text: string): boolean {
  try {
    return parseValue(text) === text
  } catch {
    return false
  }
}

export class Table {
  /** How many cells got an apostrophe, and how many values a reader would take for another type. */
  readonly changes = { escaped: 0, retyped: 0 }

  constructor(
    private readonly delimiter: string,
    private readonly options: TableOptions
  ) {}

  async *long(pages: Pages): AsyncGenerator<string> {
    // Held back until the node has answered, so that a refusal leaves no file that looks like an empty table.
    let header = this.header(['subject', 'predicate', 'value'])
    for await (const page of pages) {
      const rows = page.flatMap(({ subject, predicate, values }) =>
        values.map((value) => [this.text(subject), this.text(predicate), this.cell(value)])
      )
      yield header + this.lines(rows)
      header = ''
    }
    yield header
  }

  wide(pages: Pages): AsyncGenerator<string> {
    return withColumns(pages, (columns, rows) => this.under(columns, rows))
  }

  private async *under(columns: readonly string[], pages: AsyncIterable<WideRow[]>): AsyncGenerator<string> {
    yield this.header(['subject', ...columns])
    const step = Math.ceil(CELLS_AT_ONCE / (columns.length + 1))
    const cellsOf = ({ subject, cells }: WideRow): (string | undefined)[] => [
      this.text(subject),
      ...columns.map((column) => this.cell(cells.get(column)))
    ]
    for await (const rows of pages)
      for (let at = 0; at < rows.length; at += step) yield this.lines(rows.slice(at, at + step).map(cellsOf))
  }

  private header(names: readonly string[]): string {
    return (this.options.bom ? '\ufeff' : '') + this.lines([names.map((name) => this.text(name))])
  }

  private lines(rows: (string | undefined)[][]): string {
    return stringify(rows, { delimiter: this.delimiter, quoted_match: NEEDS_QUOTES })
  }

  private cell(value: Value | undefined): string | undefined {
    if (value === undefined) return undefined
    if (typeof value === 'number') return numeral(value)
    if (typeof value === 'boolean') return String(value)
    if (typeof value === 'object' || !readsAsText(value)) this.changes.retyped++
    return this.text(typeof value === 'object' ? value.ref : value)
  }

  private text(text: string): string {
    const { raw, onScreen } = this.options
    const shown = onScreen ? inert(text) : text
    if (raw || !FORMULA.test(text)) return shown
    this.changes.escaped++
    return `'${shown}`
  }
}
