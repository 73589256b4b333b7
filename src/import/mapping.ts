/** Makes a claim of each row of one file. */
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { Value } from '../record/schema.js'
import type { Encoding } from './encoding.js'
import { type Cell, isFailure, type Row, type RowFailure, type Sheet } from './row.js'
import { SourceTemplate } from './source.js'
import { Template } from './template.js'
import { ambiguousNumber, fittingMarks, parseValue, quoted, type ValueOptions } from './value.js'

export interface MappedRow {
  readonly line: number
  readonly subject: string
  readonly predicate: string
  readonly object: Value
  readonly source?: string
  /** The text from which its key is derived. */
  readonly signer?: string
}

export interface MappingOptions extends ValueOptions {
  readonly subject?: string
  readonly predicate?: string
  readonly object?: string
  readonly source?: string
  readonly signer?: string
  /** Passes over rows that have no value, instead of failing them. */
  readonly skipEmpty?: boolean
}

const COULD_BE_THOUSANDS = /^-?[1-9]\d{0,2}\.\d{3}$/

function badRow(message: string): EpistemeError {
  return new EpistemeError('bad_row', message)
}

const cellIn = (row: Row, column: string): Cell | undefined => row.cell(row.columns.indexOf(column))

export class Mapping {
  private readonly subject: Template
  private readonly predicate: Template
  private readonly object: Template
  private readonly signer: Template | undefined
  private readonly source: SourceTemplate | undefined
  private readonly columns: readonly string[]
  private pointIsDecimal: boolean | undefined

  constructor(
    private readonly options: MappingOptions,
    private readonly encoding: Encoding,
    private readonly openSheet: (wanted: readonly string[]) => Sheet,
    onNote: (note: string) => void
  ) {
    this.subject = new Template('--subject', options.subject ?? '{subject}')
    this.predicate = new Template('--predicate', options.predicate ?? '{predicate}')
    this.object = new Template('--object', options.object ?? '{object}')
    this.signer = options.signer === undefined ? undefined : new Template('--signer', options.signer)
    this.source = options.source === undefined ? undefined : new SourceTemplate(options.source, onNote)
    if (options.signer?.trim() === '')
      throw new EpistemeError('usage', "--signer is empty. Name a column, as in '{Site}'.")
    this.columns = [
      ...new Set([this.subject, this.predicate, this.object, this.signer].flatMap((one) => one?.columns ?? []))
    ]
    if (this.columns.length > 0) return
    throw new EpistemeError('usage', "No template names a column. Put one in braces, as in --subject '{Country}'.")
  }

  *claims(): Generator<MappedRow | RowFailure, void> {
    const { rows, delimiter } = this.openSheet(this.columns)
    let checked = false
    for (const row of rows) {
      if (isFailure(row)) {
        yield row
        continue
      }
      if (!checked) this.checkBraces(row)
      checked = true
      try {
        const claim = this.claimOf(row, delimiter)
        if (claim) yield claim
      } catch (error) {
        if (!(error instanceof EpistemeError)) throw error
        yield { line: row.line, cause: error.message }
      }
    }
  }

  /** A fixed predicate is often a column's name, but a fixed subject or object that is one has lost its braces. */
  private checkBraces(row: Row): void {
    const bare = [this.subject, this.object, this.signer].find(
      (one) => one && !one.columns[0] && row.columns.has(one.source)
    )
    if (!bare) return
    const { flag, source } = bare
    throw new EpistemeError('usage', `${flag} would be the same text in every row. Use ${quoted(`{${source}}`)}.`)
  }

  private claimOf(row: Row, delimiter: string | undefined): MappedRow | undefined {
    if (this.options.skipEmpty && this.object.columns.some((column) => !cellIn(row, column)?.text)) return undefined
    const subject = this.name(row, this.subject, 'subject')
    const predicate = this.name(row, this.predicate, 'predicate')
    const signer = this.signer && this.name(row, this.signer, 'signer')
    const source = this.source ? this.source.fill(row) : signer
    return {
      line: row.line,
      subject,
      predicate,
      object: this.value(row, delimiter),
      source: source && this.intact(source),
      signer
    }
  }

  private intact(text: string): string {
    if (!text.isWellFormed()) throw badRow(`${quoted(text.toWellFormed())} holds half of a Unicode character.`)
    if (this.encoding.verified || !text.includes('\ufffd')) return text
    throw badRow(`${quoted(text)} holds bytes that are not ${this.encoding.name}. Correct it, or use --encoding.`)
  }

  private fill(row: Row, template: Template): string {
    return template.fill((column) => {
      const text = cellIn(row, column)?.text.trim()
      if (text) return text
      throw badRow(`${quoted(column)} is empty, and ${template.flag} needs it.`)
    })
  }

  private name(row: Row, template: Template, role: string): string {
    const name = this.intact(this.fill(row, template)).normalize('NFC')
    if (name !== '' && Buffer.byteLength(name) <= LIMITS.nameBytes) return name
    throw badRow(`The ${role} ${quoted(name)} must be 1 to ${LIMITS.nameBytes} bytes.`)
  }

  private value(row: Row, delimiter: string | undefined): Value {
    const { type = 'auto', decimal } = this.options
    const column = this.object.soleColumn
    const cell: Cell | undefined = column === undefined ? { text: this.fill(row, this.object) } : cellIn(row, column)
    if (!cell) {
      if (type === 'text' && delimiter !== undefined) return ''
      throw badRow(`${quoted(column ?? '')} is empty. Use --skip-empty to pass over such rows.`)
    }
    const text = this.intact(cell.text)
    if (cell.value !== undefined && type === 'auto') return cell.value
    if (typeof cell.value === 'number' && type === 'number') return cell.value
    const value = parseValue(text, this.options)
    const couldBeThousands = delimiter && !decimal && typeof value === 'number' && COULD_BE_THOUSANDS.test(text)
    const doubt = couldBeThousands && !(this.pointIsDecimal ??= this.surveyMarks()) && ambiguousNumber(text)
    if (doubt) throw doubt
    return value
  }

  /**
   * Whether 1.234 is less than two in this table. Its other values tell, such as 0.5 or 1.234.567. Failing those the
   * delimiter does, as spreadsheets write semicolons where the comma is the decimal mark.
   */
  private surveyMarks(): boolean {
    const { rows, delimiter } = this.openSheet(this.columns)
    let pointIsDecimal = delimiter !== ';'
    for (const row of rows) {
      if (isFailure(row)) continue
      const [mark, another] = fittingMarks(this.object.fill((column) => cellIn(row, column)?.text ?? ''))
      if (mark === ',') return false
      if (mark === '.' && another === undefined) pointIsDecimal = true
    }
    return pointIsDecimal
  }
}
