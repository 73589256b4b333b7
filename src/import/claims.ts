/** A file as a stream of claims, with a failure in place of each row that makes none. */
import { counted } from '../text.js'
import { decode, detectEncoding } from './encoding.js'
import type { InputFile } from './file.js'
import { readJson } from './json-rows.js'
import { type MappedRow, Mapping, type MappingOptions } from './mapping.js'
import { RivalRows } from './repeats.js'
import { isFailure, type RowFailure } from './row.js'
import { readTable } from './table.js'
import { quoted } from './value.js'

export interface ReadOptions extends MappingOptions {
  readonly encoding?: string
  readonly delimiter?: string
}

/** Text is taken for a stray once there are this many numbers to each. */
const NUMBERS_PER_STRAY = 3

/** Notices text among numbers, such as `n/a` or `(12)`, which is kept as written but is seldom meant. */
class StrayText {
  private numbers = 0
  private texts = 0
  private example: string | undefined

  see({ line, object }: MappedRow): void {
    if (typeof object === 'number') this.numbers++
    if (typeof object !== 'string') return
    this.texts++
    this.example ??= `${quoted(object)} on line ${line}`
  }

  get note(): string | undefined {
    if (this.example === undefined || this.texts * NUMBERS_PER_STRAY > this.numbers) return undefined
    const strays = `${counted(this.texts, 'value')} stayed text among ${counted(this.numbers, 'number')}`
    return `${strays}, such as ${this.example}. --type number allows only numbers.`
  }
}

/**
 * The format is told from the content, whatever the file is called. What spoils the whole file is thrown before the
 * first row. `onNote` hears of what was inferred and is worth checking.
 */
export function* readClaims(
  file: InputFile,
  options: ReadOptions,
  onNote: (note: string) => void
): Generator<MappedRow | RowFailure, void> {
  const encoding = detectEncoding(file, options.encoding)
  if (encoding.note) onNote(encoding.note)
  const text = (): Iterable<string> => decode(file, encoding.name)
  const mapping = new Mapping(
    options,
    encoding,
    (wanted) => {
      const rows = options.delimiter === undefined ? readJson(text) : undefined
      return rows ? { rows } : readTable(text, wanted, options.delimiter)
    },
    onNote
  )
  const strays = new StrayText()
  const rivals = options.signer === undefined ? new RivalRows() : undefined
  for (const row of mapping.claims()) {
    if (!isFailure(row)) for (const watcher of [strays, rivals]) watcher?.see(row)
    yield row
  }
  if (strays.note) onNote(strays.note)
  if (rivals?.note) onNote(rivals.note)
}
