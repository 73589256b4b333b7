/** Reads a row's cells as names and values. What it throws is that row's failure. */
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { Value } from '../record/schema.js'
import { isPlainAscii } from '../text.js'
import type { Encoding } from './encoding.js'
import type { Cell, Row } from './row.js'
import type { Template } from './template.js'
import { parseValue, quoted, type ValueOptions } from './value.js'

export interface CellOptions extends ValueOptions {
  /** Further spellings of an empty cell. */
  readonly null?: readonly string[]
  /** The columns in which 2020.0 means 2020. */
  readonly whole?: readonly string[]
}

export function badRow(message: string): EpistemeError {
  return new EpistemeError('bad_row', message)
}

export class Cells {
  constructor(
    private readonly options: CellOptions,
    private readonly encoding: Pick<Encoding, 'name' | 'verified'>
  ) {}

  at(row: Row, index: number): Cell | undefined {
    const cell = row.cell(index)
    if (!cell || this.options.null?.includes(cell.text.trim())) return undefined
    if (cell.fault) throw badRow(`${quoted(row.columns.names[index] ?? '')} ${cell.fault}`)
    const isWhole = this.options.whole?.some((column) => row.columns.indexOf(column) === index)
    return isWhole ? { ...cell, text: cell.text.replace(/^(-?\d+)[.,]0+$/, '$1') } : cell
  }

  named(row: Row, column: string): Cell | undefined {
    return this.at(row, row.columns.indexOf(column))
  }

  hasEmpty(row: Row, template: Template): boolean {
    return template.columns.some((column) => !this.named(row, column)?.text)
  }

  fill(row: Row, template: Template, onCell?: (column: string, text: string, line: number) => void): string {
    return template.fill((column) => {
      const cell = this.named(row, column)
      const text = row.exact ? cell?.text : cell?.text.trim()
      if (!text) throw badRow(`${quoted(column)} is empty, and ${template.flag} needs it.`)
      if (!row.exact) onCell?.(column, text, row.line)
      return text
    })
  }

  intact(text: string): string {
    if (!text.isWellFormed()) throw badRow(`${quoted(text.toWellFormed())} holds half of a Unicode character.`)
    if (this.encoding.verified || !text.includes('\ufffd')) return text
    throw badRow(`${quoted(text)} holds bytes that are not ${this.encoding.name}. Correct it, or use --encoding.`)
  }

  name(text: string, role: string, exact = false): string {
    const name = isPlainAscii(text) ? text : exact ? this.intact(text) : this.intact(text).normalize('NFC')
    if (name !== '' && Buffer.byteLength(name) <= LIMITS.nameBytes) return name
    throw badRow(`The ${role} ${quoted(name)} must be 1 to ${LIMITS.nameBytes} bytes.`)
  }

  value({ text, value }: Cell): Value {
    const { type = 'auto' } = this.options
    this.intact(text)
    if (typeof value === 'object' && type === 'auto') return { ref: this.name(value.ref, 'reference', true) }
    if (value !== undefined && type === 'auto') return value
    return typeof value === 'number' && type === 'number' ? value : parseValue(text, this.options)
  }
}
