/** What the readers of every format hand on. */
import { closest, distance } from 'fastest-levenshtein'
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { Value } from '../record/schema.js'
import { quoted } from './value.js'

const LISTED_NAMES = 20

/** How a line starts that holds no data: a comment, or the fence around a block copied from Markdown. */
export const REMARK = /^(?:#|\/\/|```)/

export interface Cell {
  readonly text: string
  /** What the cell holds, in a format that has types. */
  readonly value?: Value
  /** Why it gives no value, as a spreadsheet's #DIV/0! doesn't. */
  readonly fault?: string
}

export interface Row {
  /** The line on which the row starts, counted from 1. */
  readonly line: number
  readonly columns: Columns
  /** Its names and values are a program's, so they are neither tidied nor doubted. */
  readonly exact?: boolean
  /** Undefined where the row has no value. Throws if it holds something that is not one. */
  cell(index: number): Cell | undefined
}

export interface RowFailure {
  readonly line: number
  readonly cause: string
}

export interface Sheet {
  readonly format: 'delimited' | 'workbook' | 'json' | 'rdf'
  readonly delimiter?: string
  readonly rows: Iterable<Row | RowFailure>
}

export type OnNote = (note: string) => void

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

  constructor(
    readonly names: readonly string[],
    /** The columns that only repeat what others hold, as a JSON object does its fields. */
    readonly redundant: readonly boolean[] = []
  ) {}

  has(name: string): boolean {
    return this.matches(name).length > 0
  }

  /** Throws unless exactly one column has the name. */
  indexOf(name: string, otherAdvice = ''): number {
    const [index, another] = this.matches(name)
    if (index === undefined) throw this.missing(name, otherAdvice)
    if (another === undefined) return index
    throw new EpistemeError('bad_columns', `More than one column is named ${quoted(name)}. Rename all but one.`)
  }

  matches(name: string): number[] {
    let indexes = this.found.get(name)
    if (indexes) return indexes
    indexes = this.where((other) => other === name)
    if (indexes.length === 0) indexes = this.where((other) => fold(other) === fold(name))
    // As `get --format` names it.
    if (indexes.length === 0 && name === 'object') indexes = this.matches('value')
    this.found.set(name, indexes)
    return indexes
  }

  private where(matches: (name: string) => boolean): number[] {
    return this.names.flatMap((name, index) => (matches(name) ? [index] : []))
  }

  private missing(name: string, otherAdvice: string): EpistemeError {
    const nearest = closest(name, ['', ...this.names.filter((other) => other.length <= LIMITS.nameBytes)])
    const advice =
      nearest !== '' && distance(fold(name), fold(nearest)) <= Math.max(1, name.length / 4)
        ? `Did you mean ${quoted(nearest)}?`
        : `Choose from them with --subject, --predicate and --object, as in --subject '{Column}'.${otherAdvice}`
    return new EpistemeError(
      'bad_columns',
      `No column is named ${quoted(name)}; found ${listed(this.names)}. ${advice}`
    )
  }
}

/** Some names, for a message. */
export function listed(names: readonly string[]): string {
  return (
    (names.slice(0, LISTED_NAMES).map(quoted).join(', ') || 'none') + (names.length > LISTED_NAMES ? ' and more' : '')
  )
}
