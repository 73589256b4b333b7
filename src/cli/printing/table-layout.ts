/** How the columns of a table share the width of a screen. */
import type { Ruler } from './ruler.js'

export const GAP = '  '

const NARROWEST_COLUMN = 10
const NARROWEST_PROSE = 32

const SHORT_ID = /^(\.{3}\w{8}|[0-9a-f]{8})$/
const NUMBER = /^-?\d{1,21}(\.\d{1,24})?(e[-+]\d+)?$/
const TIME = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/
const ORIGIN = /^https?:\/\/[^/ ]{1,40}:\d+$/
const PUBLIC_KEY = /^[0-9a-f]{64}$/

export interface Column {
  readonly heading: string
  readonly cells: readonly string[]
  /** Whether a cell that is too wide is wrapped rather than cut. */
  readonly wraps: boolean
}

export type Layout =
  /** With a width too few, the last column goes under the others, on a line of its own. */
  | { readonly shape: 'columns'; readonly widths: readonly number[] }
  /** Each cell on its own line, after its heading. */
  | { readonly shape: 'stacked' }

interface Need {
  readonly full: number
  readonly least: number
}

export function widest(texts: readonly string[], ruler: Ruler): number {
  return texts.reduce((most, text) => Math.max(most, ruler.widthOf(text)), 0)
}

export function isProse(cells: readonly string[]): boolean {
  return cells.some((cell) => cell.includes(' '))
}

function needOf({ heading, cells, wraps }: Column, ruler: Ruler): Need {
  // A part of one of these would mislead, and a key on two lines can't be copied.
  const patterns = [SHORT_ID, NUMBER, TIME, ORIGIN, ...(wraps ? [PUBLIC_KEY] : [])]
  const unbreakable = cells.filter((cell) => patterns.some((pattern) => pattern.test(cell)))
  const full = widest([heading, ...cells], ruler)
  return { full, least: Math.max(Math.min(full, NARROWEST_COLUMN), widest([heading, ...unbreakable], ruler)) }
}

/** Takes from the widest column that can give, until all fit. Undefined if they never do. */
function share(needs: readonly Need[], screenWidth: number): number[] | undefined {
  const columns = needs.map(({ full, least }) => ({ least, width: Math.max(least, Math.min(full, screenWidth)) }))
  const total = columns.reduce((sum, { width }) => sum + width + GAP.length, -GAP.length)
  for (let excess = total - screenWidth; excess > 0; excess--) {
    const [giver] = columns.filter(({ width, least }) => width > least).sort((a, b) => b.width - a.width)
    if (!giver) return undefined
    giver.width--
  }
  return columns.map(({ width }) => width)
}

export function layOut(columns: readonly Column[], screenWidth: number, ruler: Ruler): Layout {
  const needs = columns.map((column) => needOf(column, ruler))
  let widths = share(needs, screenWidth)
  const cramped = (widths?.at(-1) ?? 0) < Math.min(needs.at(-1)?.full ?? 0, NARROWEST_PROSE)
  if (cramped && columns.length > 2 && isProse(columns.at(-1)?.cells ?? []))
    widths = share(needs.slice(0, -1), screenWidth)
  return widths ? { shape: 'columns', widths } : { shape: 'stacked' }
}
