/** CSV and its kin. The header is the first row that has the wanted columns, and that also tells the delimiter. */
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { counted } from '../text.js'
import { type DelimitedRow, splitRows } from './delimited.js'
import { splitLines } from './lines.js'
import { type Cell, Columns, isFailure, REMARK, type Row, type RowFailure, type Sheet } from './row.js'

const DELIMITERS = [',', ';', '\t', '|']
const DECLARED_DELIMITER = /^"?sep=([^"\r\n])/i
// How exports stop a spreadsheet from dropping leading zeros.
const TEXT_FORMULA = /^="([^"]*)"$/

interface Header {
  readonly line: number
  readonly delimiter: string
  readonly columns: Columns
  /** How many of the wanted columns it has. */
  readonly found: number
}

/** A delimiter at the end of each line makes no column. */
function filled(cells: readonly string[]): readonly string[] {
  return cells.at(-1) === '' ? cells.slice(0, cells.findLastIndex((cell) => cell !== '') + 1) : cells
}

function* possibleHeaders(text: Iterable<string>, delimiter: string, wanted: readonly string[]): Generator<Header> {
  let seen = 0
  for (const row of splitRows(splitLines(text), delimiter)) {
    if (++seen > LIMITS.importHeaderSearchRows) return
    if (isFailure(row)) continue
    const columns = new Columns(filled(row.cells))
    const found = wanted.filter((name) => columns.has(name)).length
    yield { line: row.line, delimiter, columns, found }
    if (found === wanted.length) return
  }
}

function findHeader(text: () => Iterable<string>, wanted: readonly string[], named: string | undefined): Header {
  const [head = ''] = text()
  const known = named ?? DECLARED_DELIMITER.exec(head)?.[1]
  const [header] = (known === undefined ? DELIMITERS : [known])
    .flatMap((delimiter) => [...possibleHeaders(text(), delimiter, wanted)])
    .sort((a, b) => b.found - a.found || b.columns.names.length - a.columns.names.length || a.line - b.line)
  if (!header) throw new EpistemeError('empty_file', 'The file has no rows. It needs a header, then a row a claim.')
  for (const name of wanted) header.columns.indexOf(name)
  return header
}

function cellOf(text: string | undefined): Cell | undefined {
  if (text === undefined || text === '') return undefined
  return { text: text.startsWith('="') ? (TEXT_FORMULA.exec(text)?.[1] ?? text) : text }
}

function* bodyRows(rows: Iterable<DelimitedRow | RowFailure>, header: Header): Generator<Row | RowFailure> {
  const { columns } = header
  for (const row of rows) {
    if (row.line <= header.line) continue
    if (isFailure(row)) {
      yield row
      continue
    }
    const cells = filled(row.cells)
    if (cells.length > columns.names.length) {
      const mismatch = `The row has ${counted(cells.length, 'cell')} and the header ${columns.names.length}.`
      yield { line: row.line, cause: `${mismatch} Put quotes around a cell that holds the delimiter.` }
      continue
    }
    // Files that were joined end to end repeat their header.
    const repeatsHeader = columns.names.length > 1 && columns.names.every((name, index) => name === cells[index])
    const isRemark = columns.names.length > 1 && row.cells.length === 1 && REMARK.test(cells[0] ?? '')
    if (!repeatsHeader && !isRemark) yield { line: row.line, columns, cell: (index) => cellOf(cells[index]) }
  }
}

/** `text` starts the file anew at each call. Throws if no header has the wanted columns. */
export function readTable(text: () => Iterable<string>, wanted: readonly string[], delimiter?: string): Sheet {
  const header = findHeader(text, wanted, delimiter)
  return { delimiter: header.delimiter, rows: bodyRows(splitRows(splitLines(text()), header.delimiter), header) }
}
