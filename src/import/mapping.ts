/** Makes claims of each row of one file. */
import { EpistemeError } from '../errors.js'
import type { Value } from '../record/schema.js'
import { badRow, type CellOptions, type Cells } from './cells.js'
import { ColumnNotes } from './column-notes.js'
import { parseConfidence, parseTime } from './details.js'
import { type Cell, type Columns, isFailure, type OnNote, type Row, type RowFailure, type Sheet } from './row.js'
import { SourceTemplate } from './source.js'
import type { Pair, TemplateOptions, Templates } from './templates.js'
import { ambiguousNumber, fittingMarks, quoted } from './value.js'

export interface MappedRow {
  readonly line: number
  readonly subject: string
  readonly predicate: string
  readonly object: Value
  readonly source?: string
  /** The text from which its key is derived. */
  readonly signer?: string
  readonly time?: number
  readonly confidence?: number
}

export interface MappingOptions extends TemplateOptions, CellOptions {
  readonly source?: string
  /** Passes over rows that have no value, instead of failing them. */
  readonly skipEmpty?: boolean
}

/** Where in a row one claim is: in a pair of templates, or in a column of a wide table. */
type Slot = { readonly column: string } & (Pair | { readonly index: number })
type Shared = Omit<MappedRow, 'predicate' | 'object'>

const COULD_BE_THOUSANDS = /^-?[1-9]\d{0,2}\.\d{3}$/

function failureAt(line: number, error: unknown, column?: string): RowFailure {
  if (!(error instanceof EpistemeError)) throw error
  const isNamed = column === undefined || error.message.startsWith(quoted(column))
  return { line, cause: isNamed ? error.message : `In ${quoted(column)}: ${error.message}` }
}

export class Mapping {
  private readonly source: SourceTemplate | undefined
  private readonly notes: ColumnNotes
  private readonly paired: readonly Slot[]
  private wide: { readonly columns: Columns; readonly slots: readonly Slot[] } | undefined
  private marks: Map<string, string> | undefined

  constructor(
    private readonly options: MappingOptions,
    private readonly templates: Templates,
    private readonly cells: Cells,
    private readonly openSheet: () => Sheet,
    private readonly onNote: OnNote
  ) {
    this.source = options.source === undefined ? undefined : new SourceTemplate(options.source, cells, onNote)
    this.notes = new ColumnNotes((options.type ?? 'auto') !== 'auto')
    this.paired = templates.pairs.map((pair) => ({ ...pair, column: pair.object.soleColumn ?? pair.object.source }))
  }

  *claims(sheet: Sheet): Generator<MappedRow | RowFailure, void> {
    let checked = false
    for (const row of sheet.rows) {
      if (isFailure(row)) {
        yield row
        continue
      }
      if (!checked) this.check(row, sheet)
      checked = true
      yield* this.claimsOf(row, sheet)
    }
    for (const note of this.notes.notes(sheet.format === 'workbook')) this.onNote(note)
  }

  private check(row: Row, { format }: Sheet): void {
    this.templates.checkFixedTexts(row.columns)
    for (const column of this.options.whole ?? []) row.columns.indexOf(column)
    if (format === 'json' || this.slotsOf(row).length > 0) return
    throw new EpistemeError('bad_columns', 'The templates use every column, so --wide has none left to make claims of.')
  }

  private slotsOf({ columns }: Row): readonly Slot[] {
    if (!this.options.wide) return this.paired
    if (this.wide?.columns === columns) return this.wide.slots
    const named = [...this.templates.columns, ...(this.source?.names ?? [])].filter((name) => columns.has(name))
    const used = new Set(named.flatMap((name) => columns.matches(name)))
    const slots = [...this.paired]
    const seen = new Set<string>()
    for (const [index, name] of columns.names.entries()) {
      if (used.has(index) || columns.redundant[index]) continue
      const column = name.trim().normalize('NFC')
      if (column === '') this.onNote(`Column ${index + 1} has no name, so --wide passes over it.`)
      else slots.push({ column, index })
      if (column !== '' && seen.has(column))
        this.onNote(
          `More than one column is named ${quoted(column)}, so they give values of one fact. To part them, rename one.`
        )
      seen.add(column)
      this.templates.learn(column)
    }
    return (this.wide = { columns, slots }).slots
  }

  /** A bad value costs its own claim. A bad subject costs the row, and is one failure. */
  private claimsOf(row: Row, sheet: Sheet): (MappedRow | RowFailure)[] {
    const { line } = row
    const slots = this.slotsOf(row)
    const claims: (MappedRow | RowFailure)[] = []
    let shared: Shared | RowFailure | undefined
    for (const slot of slots) {
      try {
        if (this.isSkipped(row, slot)) continue
        shared ??= this.sharedBy(row)
        if (isFailure(shared)) return [shared]
        const text = 'index' in slot ? slot.column : this.cells.fill(row, slot.predicate, this.seeName)
        const predicate = this.cells.name(text, 'predicate', row.exact)
        if (sheet.format === 'rdf') this.templates.learn(predicate)
        const { subject, source, signer, time, confidence } = shared
        const object = this.value(row, slot, predicate, sheet)
        claims.push({ line, subject, predicate, object, source, signer, time, confidence })
      } catch (error) {
        claims.push(failureAt(line, error, slots.length > 1 ? slot.column : undefined))
      }
    }
    return claims
  }

  private readonly seeName = (column: string, text: string, line: number): void =>
    this.notes.seeName(column, text, line)

  private isSkipped(row: Row, slot: Slot): boolean {
    if ('index' in slot) return !this.cells.at(row, slot.index)?.text.trim()
    return this.options.skipEmpty === true && this.cells.hasEmpty(row, slot.object)
  }

  private sharedBy(row: Row): Shared | RowFailure {
    const { cells, templates } = this
    const { time, confidence } = templates
    try {
      const subject = cells.name(cells.fill(row, templates.subject, this.seeName), 'subject', row.exact)
      const signer = templates.signer && cells.name(cells.fill(row, templates.signer, this.seeName), 'signer')
      const source = this.source ? this.source.fill(row) : signer
      const sureness = confidence && !cells.hasEmpty(row, confidence) ? cells.fill(row, confidence) : undefined
      return {
        line: row.line,
        subject,
        signer,
        source: source && cells.intact(source),
        time: time && parseTime(cells.fill(row, time)),
        confidence: sureness === undefined ? undefined : parseConfidence(sureness, this.options)
      }
    } catch (error) {
      return failureAt(row.line, error)
    }
  }

  private cellIn(row: Row, slot: Slot): Cell | undefined {
    if ('index' in slot) return this.cells.at(row, slot.index)
    const { soleColumn } = slot.object
    return soleColumn === undefined ? { text: this.cells.fill(row, slot.object) } : this.cells.named(row, soleColumn)
  }

  private value(row: Row, slot: Slot, predicate: string, { format, delimiter }: Sheet): Value {
    const cell = this.cellIn(row, slot)
    if (!cell) {
      if (this.options.type === 'text' && (format === 'delimited' || format === 'workbook')) return ''
      throw badRow(`${quoted(slot.column)} is empty. Use --skip-empty to pass over such rows.`)
    }
    const value = this.cells.value(cell)
    const { text } = cell
    const couldBeThousands =
      delimiter && !this.options.decimal && typeof value === 'number' && COULD_BE_THOUSANDS.test(text)
    const doubt = couldBeThousands && !this.pointIsDecimal(slot, delimiter) && ambiguousNumber(text)
    if (doubt) throw doubt
    if (!row.exact) this.notes.seeValue(slot.column, predicate, cell, value, row.line)
    return value
  }

  /**
   * Whether 1.234 is less than two in this table. The column's other values tell, such as 0.5 or 1.234.567, or else
   * the other columns'. Failing those the delimiter does, as spreadsheets write semicolons where the comma is decimal.
   */
  private pointIsDecimal({ column }: Slot, delimiter: string): boolean {
    const marks = (this.marks ??= this.surveyMarks())
    const shown = marks.has(column) ? [marks.get(column)] : [...marks.values()]
    return !shown.includes(',') && (shown.length > 0 || delimiter !== ';')
  }

  /** The decimal mark that each column's values show. A comma prevails. */
  private surveyMarks(): Map<string, string> {
    const marks = new Map<string, string>()
    for (const row of this.openSheet().rows) {
      if (isFailure(row)) continue
      const textOf = (column: string): string => this.cells.named(row, column)?.text ?? ''
      for (const slot of this.slotsOf(row)) {
        if (marks.get(slot.column) === ',') continue
        const [mark, another] = fittingMarks(
          'index' in slot ? (row.cell(slot.index)?.text ?? '') : slot.object.fill(textOf)
        )
        if (mark === ',' || (mark && !another)) marks.set(slot.column, mark)
      }
    }
    return marks
  }
}
