/** A file as a stream of claims, with a failure in place of each row or cell that makes none. */
import { EpistemeError } from '../errors.js'
import { Cells } from './cells.js'
import { decode, detectEncoding, type Encoding } from './encoding.js'
import type { InputFile } from './file.js'
import { readJson } from './json-rows.js'
import { type MappedRow, Mapping, type MappingOptions } from './mapping.js'
import { rdfSyntaxOf, readRdf } from './rdf.js'
import { RivalRows } from './rivals.js'
import { isFailure, type OnNote, type RowFailure, type Sheet } from './row.js'
import { hasHeader, readTable, type TableOptions } from './table.js'
import { Templates } from './templates.js'

export interface ReadOptions extends MappingOptions, TableOptions {
  readonly encoding?: string
  readonly path?: string
  readonly sheet?: string
}

const MARKUP = /^\s*<(?:\?xml\s|!doctype\s|html(?:\s|>\s*<))/i

const FLAG_FORMATS = {
  path: [['json'], 'JSON'],
  sheet: [['workbook'], 'a workbook'],
  columns: [['delimited', 'workbook'], 'a table'],
  wide: [['delimited', 'workbook', 'json'], 'a table or JSON']
} as const

/** The format is told from the content. The name counts only where the content can't tell, as in an empty file. */
export class Claims {
  private readonly templates: Templates
  private readonly encoding: Encoding
  private readonly noted = new Set<string>()

  /** `onNote` hears once of each thing that was inferred and is worth checking, however often the file is read. */
  constructor(
    private readonly file: InputFile,
    private readonly options: ReadOptions,
    private readonly onNote: OnNote
  ) {
    this.encoding = file.workbook ? { name: 'utf-8', verified: true } : detectEncoding(file, options.encoding)
    this.templates = new Templates(options)
    if (this.encoding.note) onNote(this.encoding.note)
  }

  /** Starts from the first row. What spoils the whole file is thrown before that. `many` are many-valued predicates. */
  *read(many?: ReadonlySet<string>): Generator<MappedRow | RowFailure, void> {
    const { options, templates, note } = this
    const sheet = this.openSheet()
    for (const [flag, [formats, what]] of Object.entries(FLAG_FORMATS))
      if (options[flag as keyof typeof FLAG_FORMATS] && !formats.some((format) => format === sheet.format))
        throw new EpistemeError('usage', `--${flag} is for ${what}, and this file is not that. Leave it out.`)
    templates.onlyKnownPredicates = sheet.format === 'rdf'
    const mapping = new Mapping(options, templates, new Cells(options, this.encoding), () => this.openSheet(), note)
    // Rows of several signers, or of several dates, are meant to differ.
    const rivals = templates.signer || templates.time?.columns[0] ? undefined : new RivalRows(many)
    for (const row of mapping.claims(sheet)) {
      if (!isFailure(row)) rivals?.see(row)
      yield row
    }
    const rivalry = rivals?.note(sheet)
    if (rivalry) note(rivalry)
  }

  /** Whether a row of such a file could be about this fact. It holds once the file has been read. */
  couldMake(subject: string, predicate: string): boolean {
    return this.templates.couldMake(subject, predicate)
  }

  private readonly note = (text: string): void => {
    if (!this.noted.has(text)) this.onNote(text)
    this.noted.add(text)
  }

  private openSheet(): Sheet {
    const { file, options, note } = this
    const wanted = this.templates.columns
    if (file.workbook) return file.workbook.read(wanted, options, note)
    const text = (): Iterable<string> => decode(file, this.encoding.name)
    if (options.delimiter !== undefined) return readTable(text, wanted, options, note)
    const hasTemplates = [options.subject, options.predicate, options.object, options.wide].some(Boolean)
    const rows = readJson(text, wanted, { path: options.path, mayBeExact: !hasTemplates }, note)
    if (rows) return { format: 'json', rows }
    const [head = ''] = text()
    if (MARKUP.test(head))
      throw new EpistemeError(
        'unreadable_file',
        'The file is XML or a web page. Fetch or export the data as CSV, JSON, .xlsx or Turtle.'
      )
    const syntax = rdfSyntaxOf(text(), file.name, hasTemplates)
    // A table's title or first column may look like the start of a triple.
    return syntax && !hasHeader(text, wanted) ? readRdf(text, syntax, note) : readTable(text, wanted, options, note)
  }
}
