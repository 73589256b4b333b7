/** The rows of one sheet, as they stream past. */
import { LIMITS } from '../../limits.js'
import type { Bytes } from '../bytes.js'
import { type Cell, type RowFailure, tooLong } from '../row.js'
import { quoted } from '../value.js'
import { type Look, numberCell, shortIso } from './numbers.js'
import { type Attributes, readXml, RichText } from './xml.js'
import { damaged } from './zip.js'

/** What all sheets of a workbook share. */
export interface Shared {
  readonly texts: readonly string[]
  readonly looks: readonly Look[]
  readonly from1904: boolean
}

class SheetRow {
  constructor(
    readonly line: number,
    readonly typed: readonly (Cell | undefined)[]
  ) {}

  /** Made only when asked for, since one far cell makes it long. */
  get cells(): string[] {
    return Array.from(this.typed, (one) => one?.text ?? '')
  }
}

const MOST_COLUMNS = 16_384

/** Of an address such as AB12, counted from 0. */
function columnOf(address: string): number {
  let column = 0
  for (const letter of /^[A-Z]{0,4}/.exec(address)?.[0] ?? '') column = column * 26 + parseInt(letter, 36) - 9
  return column - 1
}

function textCell(padded: string): Cell | undefined {
  const text = padded.trim()
  return text === '' ? undefined : { text, value: text }
}

function cellOf(
  { t: type = 'n', s: style }: Attributes,
  source: string,
  isFormula: boolean,
  shared: Shared
): Cell | undefined {
  if (type === 'str' || type === 'inlineStr') return textCell(source)
  const text = source.trim()
  if (text === '')
    return isFormula
      ? { text: '=', fault: 'is a formula with no stored value. Open the workbook, and save it.' }
      : undefined
  if (type === 'e')
    return { text, fault: `holds the error ${quoted(text)}. Correct it, or use --null ${quoted(text)}.` }
  if (type === 'd') return textCell(shortIso(text) + (/T(?!00:00:00).*Z$/.test(text) ? 'Z' : ''))
  if (type === 'b') return { text: String(/^(?:1|true)$/i.test(text)), value: /^(?:1|true)$/i.test(text) }
  if (type !== 's') return numberCell(text, shared.looks[Number(style ?? 0)] ?? 'plain', shared.from1904)
  const found = shared.texts[Number(text)]
  if (found === undefined) throw damaged('a cell refers to a text that is not there')
  return textCell(found)
}

/** Empty rows are left out. `onMerge` hears of each range of merged cells, after the last row. */
export function* sheetRows(
  bytes: Bytes,
  shared: Shared,
  onMerge?: (range: string) => void
): Generator<SheetRow | RowFailure, void> {
  const rows: { line: number; filled: [number, Cell][]; characters: number }[] = []
  const content = new RichText()
  let row = { line: 0, filled: [] as [number, Cell][], characters: 0 }
  let [column, isFormula] = [-1, false]
  let cell: Attributes = {}
  const chunks = readXml(bytes, {
    open(name, attributes) {
      if (name === 'row') {
        const line = Number(attributes().r)
        row = { line: Number.isSafeInteger(line) && line > row.line ? line : row.line + 1, filled: [], characters: 0 }
        column = -1
      } else if (name === 'c') {
        cell = attributes()
        column = cell.r === undefined ? column + 1 : columnOf(cell.r)
        if (column < 0 || column >= MOST_COLUMNS) throw damaged('a cell has no place in the sheet')
        isFormula = false
        content.take()
      } else if (name === 'f') isFormula = true
      else if (name === 'mergeCell') onMerge?.(attributes().ref ?? '')
      else content.mark(name, true)
    },
    text: (text) => content.add(text),
    close(name) {
      content.mark(name, false)
      if (name === 'row' && row.characters > 0) rows.push(row)
      const read = name === 'c' ? cellOf(cell, content.take(), isFormula, shared) : undefined
      if (read && (row.characters += read.text.length + 1) <= LIMITS.importRowCharacters)
        row.filled.push([column, read])
    }
  })
  for (let done: boolean | undefined = false; !done;) {
    done = chunks.next().done
    for (const { line, filled, characters } of rows.splice(0)) {
      const typed: (Cell | undefined)[] = []
      for (const [index, one] of filled) typed[index] = one
      yield characters > LIMITS.importRowCharacters ? tooLong(line) : new SheetRow(line, typed)
    }
  }
}
