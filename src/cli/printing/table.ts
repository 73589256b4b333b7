/** Rows as aligned columns: fitted to the screen for people, and one line each for scripts. */
import { printable } from '../../text.js'
import { paint, type Style, styleOfStanding } from './colour.js'
import { ELLIPSIS, Ruler } from './ruler.js'
import { type Column, GAP, isProse, layOut, widest } from './table-layout.js'
import { widthOfScreen } from './terminal.js'

const WIDEST_PIPED_CELL = 60
const INDENT = '    '
const HEADING = /^([A-Z][A-Z ()]*)?$/

/** By heading, and never by what a cell looks like: a subject may be called `contested`. */
const STYLES: Record<string, (cell: string) => Style | undefined> = {
  ID: () => 'id',
  RULING: (cell) => (cell === 'default' ? undefined : 'id'),
  STANDING: styleOfStanding,
  STATE: styleOfStanding,
  '': styleOfStanding
}

interface Cell {
  readonly text: string
  readonly style: Style | undefined
  readonly wraps: boolean
}

interface Grid {
  readonly columns: readonly Column[]
  /** No row or one. */
  readonly head: readonly (readonly Cell[])[]
  readonly body: readonly (readonly Cell[])[]
}

function gridOf(rows: readonly (readonly string[])[], whole: boolean, keepEmptyColumns: boolean): Grid {
  const headed = rows[0]?.every((cell) => HEADING.test(cell)) ?? false
  const body = rows.slice(headed ? 1 : 0)
  const columns = Array.from({ length: rows.reduce((most, row) => Math.max(most, row.length), 0) }, (_, place) => ({
    heading: (headed && rows[0]?.[place]) || '',
    cells: body.map((row) => row[place] ?? '')
  }))
    .filter(({ cells }) => keepEmptyColumns || body.length === 0 || cells.some(Boolean))
    .map((column, place, { length }) => ({
      ...column,
      wraps: whole || !headed || (place === length - 1 && isProse(column.cells))
    }))
  const cellAt = ({ heading, cells, wraps }: Column, row: number): Cell => {
    const text = cells[row] ?? ''
    return { text, wraps, style: headed ? STYLES[heading]?.(text) : undefined }
  }
  return {
    columns,
    head: headed ? [columns.map(({ heading }) => ({ text: heading, style: 'heading', wraps: true }))] : [],
    body: body.map((_, row) => columns.map((column) => cellAt(column, row)))
  }
}

function indented({ text, style }: Cell, screenWidth: number, ruler: Ruler): string[] {
  return text ? ruler.wrap(text, screenWidth - INDENT.length).map((line) => INDENT + paint(style, line)) : []
}

function sideBySide(row: readonly Cell[], widths: readonly number[], ruler: Ruler): string[] {
  const blocks = row.map(({ text, style, wraps }, place) => {
    const width = widths[place] ?? 0
    return { style, width, lines: wraps ? ruler.wrap(text, width) : [ruler.cut(text, width)] }
  })
  return Array.from({ length: Math.max(...blocks.map(({ lines }) => lines.length)) }, (_, depth) =>
    blocks
      .map(({ style, width, lines: { [depth]: line = '' } }) => {
        return paint(style, line) + ' '.repeat(Math.max(0, width - ruler.widthOf(line)))
      })
      .join(GAP)
      .trimEnd()
  )
}

function inColumns({ head, body }: Grid, widths: readonly number[], screenWidth: number, ruler: Ruler): string {
  const linesOf = (row: readonly Cell[]): string[] => [
    ...sideBySide(row.slice(0, widths.length), widths, ruler),
    ...row.slice(widths.length).flatMap((cell) => indented(cell, screenWidth, ruler))
  ]
  return [...head, ...body].flatMap(linesOf).join('\n')
}

function stacked({ columns, head: [headings], body }: Grid, screenWidth: number, ruler: Ruler): string {
  const labelWidth = widest(
    columns.map(({ heading }) => heading),
    ruler
  )
  const widths = [labelWidth, screenWidth - labelWidth - GAP.length]
  const linesOf = (cell: Cell, place: number): string[] => {
    const label = headings?.[place]
    if (!cell.text) return []
    if (label) return sideBySide([label, { ...cell, wraps: true }], widths, ruler)
    return place === 0 ? ruler.wrap(cell.text, screenWidth) : indented(cell, screenWidth, ruler)
  }
  return body.map((row) => row.flatMap(linesOf).join('\n')).join(headings ? '\n\n' : '\n')
}

function cutForPipe(row: readonly string[]): string[] {
  return row.map((cell, place) => {
    const characters = [...cell]
    if (place === row.length - 1 || characters.length <= WIDEST_PIPED_CELL) return cell
    return characters.slice(0, WIDEST_PIPED_CELL - ELLIPSIS.length).join('') + ELLIPSIS
  })
}

/**
 * A first row in capitals is the headings. Long cells are cut unless `whole` is set or they are words that end the
 * row; --json has them in full.
 */
export async function table(rows: readonly (readonly (string | number)[])[], whole = false): Promise<string> {
  const texts = rows.map((row) => row.map((cell) => printable(String(cell))))
  const ruler = await Ruler.for(texts.flat())
  const screenWidth = widthOfScreen(process.stdout)
  if (screenWidth === undefined) {
    const grid = gridOf(whole ? texts : texts.map(cutForPipe), whole, true)
    const widths = grid.columns.map(({ heading, cells }) => widest([heading, ...cells], ruler))
    return inColumns(grid, widths, Infinity, ruler)
  }
  const grid = gridOf(texts, whole, false)
  const layout = layOut(grid.columns, screenWidth, ruler)
  return layout.shape === 'stacked'
    ? stacked(grid, screenWidth, ruler)
    : inColumns(grid, layout.widths, screenWidth, ruler)
}
