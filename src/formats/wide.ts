/** Wide tables: a row a subject, and a column a predicate. */
import { mkdtemp, open, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { EpistemeError } from '../errors.js'
import { compareText } from '../record/order.js'
import type { Value } from '../record/schema.js'
import { counted } from '../text.js'
import type { Entry, Pages } from './entry.js'

/** With that of the subject, as many columns as a spreadsheet has. */
const MOST_PREDICATES = 16_383

export interface WideRow {
  readonly subject: string
  readonly cells: Map<string, Value>
}

function notWide(cause: string): EpistemeError {
  return new EpistemeError('not_wide', `${cause}. Leave out --wide, or choose fewer facts, as with --prefix.`)
}

function demandColumn(predicate: string): void {
  if (predicate === 'subject') throw notWide('A predicate is named "subject", and so is the first column')
}

/** A fact's second value goes in a second row of its subject, and so on. */
export async function* wideRows(pages: Pages): AsyncGenerator<WideRow[]> {
  const unfinished: WideRow[] = []
  for await (const page of pages) {
    const finished: WideRow[][] = []
    for (const { subject, predicate, values } of page) {
      demandColumn(predicate)
      if (unfinished[0]?.subject !== subject) finished.push(unfinished.splice(0))
      for (const [at, value] of values.entries())
        (unfinished[at] ??= { subject, cells: new Map() }).cells.set(predicate, value)
    }
    yield finished.flat()
  }
  yield unfinished
}

/**
 * A header needs every predicate before the first row is written. Asking the node twice could give two different
 * answers, so the pages wait in a temporary file.
 */
export async function* withColumns(
  pages: Pages,
  write: (columns: readonly string[], rows: AsyncIterable<WideRow[]>) => AsyncIterable<string>
): AsyncGenerator<string> {
  const folder = await mkdtemp(join(tmpdir(), 'episteme-wide-'))
  const file = await open(join(folder, 'pages'), 'w+')
  const [predicates, lengths] = [new Set<string>(), [] as number[]]
  async function* again(): Pages {
    let position = 0
    for (const length of lengths) {
      const { buffer } = await file.read(Buffer.alloc(length), 0, length, position)
      position += length
      yield JSON.parse(buffer.toString()) as Entry[]
    }
  }
  try {
    // It lasts while it is open, so nothing is left however the process ends.
    await rm(folder, { recursive: true })
    for await (const page of pages) {
      for (const { predicate } of page) predicates.add(predicate)
      if (predicates.size > MOST_PREDICATES)
        throw notWide(
          `There are over ${counted(MOST_PREDICATES, 'predicate')}, more than a spreadsheet has columns for`
        )
      const bytes = Buffer.from(JSON.stringify(page))
      await file.writeFile(bytes)
      lengths.push(bytes.length)
    }
    predicates.forEach(demandColumn)
    yield* write([...predicates].sort(compareText), wideRows(again()))
  } finally {
    await file.close()
  }
}
