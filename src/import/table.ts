/** CSV and its kin. The delimiter is the one under which the best header shows. */
import { counted } from '../text.js'
import { type DelimitedRow, type Quotes, splitRows } from './delimited.js'
import { bestHeader, filled, type Header, possibleHeaders, repeatsHeader } from './header.js'
import { splitLines } from './lines.js'
import { type Cell, isFailure, type OnNote, REMARK, type Row, type RowFailure, type Sheet } from './row.js'

export interface TableOptions {
  readonly delimiter?: string
  readonly quotes?: Quotes
  /** The names of the columns, for a file with no header. */
  readonly columns?: readonly string[]
}

const DELIMITERS = [',', ';', '\t', '|']
const DECLARED_DELIMITER = /^"?sep=([^"\r\n])/i
// How exports stop a spreadsheet from dropping leading zeros.
const TEXT_FORMULA = /^="([^"]*)"$/
const DATABASE_NULL = '\\N'
// #1 and //host/path are names.
const COMMENT = /^\s*(?:#+|\/\/)\s/

const NOTES = {
  literal: 'has a lone quote, which is kept as text. If it opens a cell of several lines, use --quotes strict.',
  strict: 'opens a quoted cell whose lines look like rows. If they are, use --quotes literal; if not, --quotes strict.',
  comment: 'is passed over as a comment, as are others like it. If it is a row, put its first cell in quotes.',
  commentLike: 'starts like a comment, but is read as a row. If it is a comment, delete it.',
  null: 'has \\N, which is read as an empty cell. Put it in quotes to keep it as text.'
}

class Body {
  private readonly told = new Set<string>()
  /** Whether a space follows each delimiter in the rows too, so that it is no sign of a sentence. */
  private padded = false

  constructor(
    private readonly header: Header & { readonly delimiter: string },
    private readonly onNote: OnNote
  ) {}

  *rows(rows: Iterable<DelimitedRow | RowFailure>): Generator<Row | RowFailure> {
    const { columns, line: headerLine } = this.header
    for (const row of rows) {
      if (isFailure(row)) {
        if (row.line > headerLine) yield row
        continue
      }
      const { line } = row
      if (line === headerLine) this.padded = this.isSpaced(row)
      if (line <= headerLine || (line === 1 && DECLARED_DELIMITER.test(row.text)) || this.isComment(row)) continue
      if (row.loneQuote) this.tell(row.loneQuote, line)
      const cells = filled(row.cells)
      if (cells.length > columns.names.length) {
        const names = `${headerLine > 0 ? 'the header' : '--columns'} ${columns.names.length}`
        const mismatch = `The row has ${counted(cells.length, 'cell')} and ${names}.`
        yield { line, cause: `${mismatch} Put quotes around a cell that holds the delimiter.` }
      } else if (!repeatsHeader(columns, (index) => cells[index]))
        yield { line, columns, cell: (index) => this.cellOf(row, index) }
    }
  }

  private isSpaced({ text }: DelimitedRow): boolean {
    const [, ...rest] = text.split(this.header.delimiter)
    return rest.every((part) => part === '' || part.startsWith(' '))
  }

  private isComment(row: DelimitedRow): boolean {
    if (this.header.columns.names.length < 2) return false
    if (row.cells.length === 1) return REMARK.test(row.cells[0] ?? '')
    if (!COMMENT.test(row.text)) return false
    const isSentence = !this.padded && this.isSpaced(row)
    this.tell(isSentence ? 'comment' : 'commentLike', row.line)
    return isSentence
  }

  private cellOf({ line, cells, quoted }: DelimitedRow, index: number): Cell | undefined {
    const text = cells[index]
    if (text === undefined || text === '') return undefined
    if (text !== DATABASE_NULL || quoted?.includes(index))
      return { text: text.startsWith('="') ? (TEXT_FORMULA.exec(text)?.[1] ?? text) : text }
    this.tell('null', line)
    return undefined
  }

  private tell(what: keyof typeof NOTES, line: number): void {
    if (!this.told.has(what)) this.onNote(`Line ${line} ${NOTES[what]}`)
    this.told.add(what)
  }
}

function headersIn(
  text: () => Iterable<string>,
  wanted: readonly string[],
  { delimiter: named, quotes, columns }: TableOptions
): (Header & { readonly delimiter: string })[] {
  const [head = ''] = text()
  const known = named ?? DECLARED_DELIMITER.exec(head)?.[1]
  return (known === undefined ? DELIMITERS : [known]).flatMap((delimiter) => {
    const rows = splitRows(splitLines(text()), { delimiter, quotes })
    return [...possibleHeaders(rows, wanted, columns)].map((header) => ({ ...header, delimiter }))
  })
}

export const hasHeader = (text: () => Iterable<string>, wanted: readonly string[]): boolean =>
  headersIn(text, wanted, {}).some(({ found }) => found === wanted.length)

/** `text` starts the file anew at each call. Throws if no header has the wanted columns. */
export function readTable(
  text: () => Iterable<string>,
  wanted: readonly string[],
  options: TableOptions,
  onNote: OnNote
): Sheet {
  const header = bestHeader(headersIn(text, wanted, options), wanted)
  const [{ delimiter }, { quotes }] = [header, options]
  const rows = splitRows(splitLines(text()), { delimiter, quotes, width: header.columns.names.length })
  return { format: 'delimited', delimiter, rows: new Body(header, onNote).rows(rows) }
}
