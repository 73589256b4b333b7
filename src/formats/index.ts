/** Facts in the formats of other programs. */
import { EpistemeError } from '../errors.js'
import { counted } from '../text.js'
import type { TableOptions } from './delimited.js'
import type { Pages } from './entry.js'

export const FORMATS = ['csv', 'tsv', 'jsonl', 'ntriples'] as const

export interface FormatOptions extends TableOptions {
  readonly format: (typeof FORMATS)[number]
  readonly wide?: boolean
}

/** The text, a page at a time. `onNote` hears at the end of what the format could not carry. */
export async function* formatFacts(
  pages: Pages,
  options: FormatOptions,
  onNote: (note: string) => void
): AsyncGenerator<string, void> {
  const { format, wide } = options
  if (format === 'ntriples') {
    if (wide) throw new EpistemeError('usage', 'N-Triples has no columns. Leave out --wide, or use --format csv.')
    return yield* (await import('./n-triples.js')).nTriples(pages)
  }
  if (format === 'jsonl') {
    const { longJsonLines, wideJsonLines } = await import('./json-lines.js')
    return yield* (wide ? wideJsonLines : longJsonLines)(pages)
  }
  const table = new (await import('./delimited.js')).Table(format === 'csv' ? ',' : '\t', options)
  yield* wide ? table.wide(pages) : table.long(pages)
  const { escaped, retyped } = table.changes
  if (escaped > 0)
    onNote(`${counted(escaped, 'cell')} got a leading ', so that no spreadsheet runs it as a formula. --raw adds none.`)
  if (retyped > 0) {
    const values = counted(retyped, 'value is a reference, or', 'values are references, or')
    onNote(`${values} text that reads as a number or a boolean, which a table can't show. --format jsonl keeps types.`)
  }
}
