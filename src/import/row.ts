/** What the readers of every format hand on. */
import { closest, distance } from 'fastest-levenshtein'
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { Value } from '../record/schema.js'
import { quoted } from './value.js'

const LISTED_COLUMNS = 20

/** How a line starts that holds no data: a comment, or the fence around a block copied from Markdown. */
export const REMARK = /^(?:#|\/\/|```)/

export interface Cell {
  readonly text: string
  /** What the cell holds, in a format that has types. */
  readonly value?: Value
}

export interface Row {
  /** The line on which the row starts, counted from 1. */
  readonly line: number
  readonly columns: Columns
  /** Undefined where the row has no value. Throws if it holds something that is not one. */
  cell(index: number): Cell | undefined
}

export interface RowFailure {
  readonly line: number
  readonly cause: string
}

export interface Sheet {
  /** Undefined for JSON. */
  readonly delimiter?: string
  readonly rows: Iterable<Row | RowFailure>
}

export function isFailure(row: object): row is RowFailure {
  return 'cause' in row
}

export function tooLong(line: number): RowFailure {
  return { line, cause: `The row is longer than ${LIMITS.importRowCharacters} characters. Shorten it.` }
}

function fold(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_\p{Cf}-]/gu, '')
}

/** Finds columns by name: as written if there is one, else whatever the case, spaces, hyphens and underscores. */
export class Columns {
  private readonly found = new Map<string, number[]>()

  constructor(readonly names: readonly string[]) {}

  has(name: string): boolean {
    return this.matches(name).length > 0
  }

  /** Throws unless exactly one column has the name. */
  indexOf(name: string): number {
    const [index, another] = this.matches(name)
    if (index === undefined) throw this.missing(name)
    if (another === undefined) return index
    throw new EpistemeError('bad_columns', `More than one column is named ${quoted(name)}. Rename all but one.`)
  }

  private matches(name: string): number[] {
    let indexes = this.found.get(name)
    if (indexes) return indexes
    indexes = this.where((other) => other === name)
    if (indexes.length === 0) indexes = this.where((other) => fold(other) === fold(name))
    this.found.set(name, indexes)
    return indexes
  }

  private where(matches: (name: string) => boolean): number[] {
    return this.names.flatMap((name, index) => (matches(name) ? [index] : []))
  }

  private missing(name: string): EpistemeError {
    const listed = this.names.slice(0, LISTED_COLUMNS).map(quoted).join(', ') || 'none'
    const more = this.names.length > LISTED_COLUMNS ? ' and more' : ''
    const nearest = closest(name, ['', ...this.names])
    const advice =
      nearest !== '' && distance(fold(name), fold(nearest)) <= Math.max(1, name.length / 4)
        ? `Did you mean ${quoted(nearest)}?`
        : "Choose from them with --subject, --predicate and --object, as in --subject '{Column}'."
    return new EpistemeError('bad_columns', `No column is named ${quoted(name)}; found ${listed}${more}. ${advice}`)
  }
}
