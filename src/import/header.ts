/** A table's header is its first row that has the wanted columns, unless `--columns` stands in for it. */
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { Columns, isFailure, type RowFailure } from './row.js'

export interface Header {
  /** 0 if the names are not from the file. */
  readonly line: number
  readonly columns: Columns
  /** How many of the wanted columns it has. With given names, how many of the first rows have as many cells. */
  readonly found: number
}

type Rows = Iterable<{ readonly line: number; readonly cells: readonly string[] } | RowFailure>

/** A delimiter at the end of each line makes no column. */
export function filled(cells: readonly string[]): readonly string[] {
  return cells.at(-1) === '' ? cells.slice(0, cells.findLastIndex((cell) => cell !== '') + 1) : cells
}

export function* possibleHeaders(rows: Rows, wanted: readonly string[], given?: readonly string[]): Generator<Header> {
  let [seen, fitting] = [0, 0]
  for (const row of rows) {
    if (++seen > LIMITS.importHeaderSearchRows) return
    if (isFailure(row)) continue
    const cells = filled(row.cells)
    if (given) {
      // A row of other width still tells the delimiter, and then fails with the right message.
      fitting += cells.length === given.length ? 1 : cells.length > 1 ? 1 / LIMITS.importHeaderSearchRows : 0
      yield { line: 0, columns: new Columns(given), found: fitting }
      continue
    }
    const columns = new Columns(cells)
    const found = wanted.filter((name) => columns.has(name)).length
    yield { line: row.line, columns, found }
    if (found === wanted.length) return
  }
}

export function bestFirst(a: Header, b: Header): number {
  return b.found - a.found || b.columns.names.length - a.columns.names.length || a.line - b.line
}

/** Throws unless the best of them has the wanted columns. */
export function bestHeader<One extends Header>(headers: readonly One[], wanted: readonly string[]): One {
  const [header] = headers.toSorted(bestFirst)
  if (!header) throw new EpistemeError('empty_file', 'The file has no rows. It needs a header, then a row a claim.')
  const advice = header.line > 0 ? ' If the file has no header, name them: --columns subject,predicate,object' : ''
  for (const name of wanted) header.columns.indexOf(name, advice)
  return header
}

/** Files that were joined end to end repeat their header. */
export function repeatsHeader({ names }: Columns, textAt: (index: number) => string | undefined): boolean {
  return names.length > 1 && names.every((name, index) => name === textAt(index))
}
