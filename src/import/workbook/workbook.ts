/**
 * An .xlsx workbook. It is not left to read-excel-file because that fills in a sheet's whole rectangle, which one far
 * cell makes larger than memory, and reads an error such as #DIV/0! as an empty cell.
 */
import { posix } from 'node:path'
import { PassThrough } from 'node:stream'
import { crc32, createInflateRaw } from 'node:zlib'
import { EpistemeError } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { type Bytes, type Extent, inMiB, type Scratch, UNPACKING } from '../bytes.js'
import { bestFirst, bestHeader, type Header, possibleHeaders, repeatsHeader } from '../header.js'
import { Columns, isFailure, listed, type OnNote, REMARK, type Row, type RowFailure, type Sheet } from '../row.js'
import { quoted } from '../value.js'
import { readLooks } from './numbers.js'
import { type Shared, sheetRows } from './sheet.js'
import { type Attributes, readWholeXml, RichText } from './xml.js'
import { damaged, zipEntries } from './zip.js'

interface Tab {
  readonly name: string
  readonly bytes: Bytes
}

export class Workbook {
  constructor(
    private readonly tabs: readonly Tab[],
    private readonly shared: Shared
  ) {}

  /** The one sheet that has the wanted columns. */
  read(wanted: readonly string[], { columns }: { readonly columns?: readonly string[] }, onNote: OnNote): Sheet {
    const headers = this.tabs.flatMap((tab) => {
      const [best] = [...possibleHeaders(sheetRows(tab.bytes, this.shared), wanted, columns)].sort(bestFirst)
      return best ? { ...best, tab } : []
    })
    const fitting = headers.filter(({ found }) => columns ?? found === wanted.length).map(({ tab }) => tab.name)
    if (fitting.length > 1)
      throw new EpistemeError('bad_sheet', `The rows could be in any of ${listed(fitting)}. Choose one with --sheet.`)
    if (this.tabs.length > 1 && fitting.length === 0)
      onNote(`The sheets are ${listed(this.tabs.map(({ name }) => name))}; --sheet chooses one.`)
    const header = bestHeader(headers, wanted)
    if (headers.length > 1)
      onNote(`The rows are read from the sheet ${quoted(header.tab.name)}. --sheet names another.`)
    return { format: 'workbook', rows: this.body(header.tab, header, onNote) }
  }

  private *body({ bytes }: Tab, { line: headerLine, columns }: Header, onNote: OnNote): Generator<Row | RowFailure> {
    let merged: string | undefined
    let overflow: number | undefined
    function onMerge(range: string): void {
      if (Number(/\d+$/.exec(range.slice(0, 32))?.[0]) >= headerLine) merged ??= range
    }
    for (const row of sheetRows(bytes, this.shared, onMerge)) {
      if (row.line <= headerLine) continue
      if (isFailure(row)) {
        yield row
        continue
      }
      const { line, typed } = row
      const isRemark = typed.length === 1 && columns.names.length > 1 && REMARK.test(typed[0]?.text ?? '')
      if (typed.length > columns.names.length) overflow ??= line
      if (!isRemark && !repeatsHeader(columns, (index) => typed[index]?.text ?? ''))
        yield { line, columns, cell: (index) => typed[index] }
    }
    if (overflow)
      onNote(`Line ${overflow}, and perhaps others, has cells past the last named column. They are not read.`)
    if (merged)
      onNote(`Merged cells, such as ${quoted(merged)}, give their value to the first alone. Unmerge and fill them.`)
  }
}

/** Unpacks parts, within one allowance for all and a smaller one for those that are then held in memory. */
function partsOf(
  archive: Extent,
  scratch: Scratch
): (path: string | undefined, held?: boolean) => Promise<Bytes | undefined> {
  const entries = zipEntries(archive)
  const left = { all: LIMITS.importUnpackedBytes, held: LIMITS.importWorkbookTextBytes }
  return async (path, held = true) => {
    const entry = entries.get(path?.toLowerCase() ?? '')
    if (!entry) return undefined
    const what = held
      ? `texts and styles unpack to more than the limit of ${inMiB(LIMITS.importWorkbookTextBytes)}`
      : `sheets unpack to more than the limit of ${inMiB(LIMITS.importUnpackedBytes)}`
    const inflater = entry.deflated ? createInflateRaw(UNPACKING) : new PassThrough()
    const most = held ? Math.min(left.all, left.held) : left.all
    const bytes = await scratch.unpack(entry.bytes(), inflater, most, `The workbook's ${what}. Save the sheet as CSV.`)
    left.all -= bytes.size
    if (held) left.held -= bytes.size
    let checksum = 0
    for (const chunk of bytes.chunks()) checksum = crc32(chunk, checksum)
    if (checksum !== entry.checksum) throw damaged(`${quoted(path ?? '')} fails its checksum`)
    return bytes
  }
}

function tagsIn(bytes: Bytes | undefined, ...names: string[]): Attributes[] {
  const tags: Attributes[] = []
  readWholeXml(bytes, {
    open(name, attributes) {
      if (names.includes(name) && tags.length < LIMITS.pageItems) tags.push(attributes())
    }
  })
  return tags
}

function sharedTexts(bytes: Bytes | undefined): string[] {
  const [texts, content] = [[] as string[], new RichText()]
  readWholeXml(bytes, {
    open: (name) => content.mark(name, true),
    text: (text) => content.add(text),
    close: (name) => (name === 'si' ? texts.push(content.take()) : content.mark(name, false))
  })
  return texts
}

/** A hidden sheet is read only if it is `named`. */
export async function openWorkbook(archive: Extent, scratch: Scratch, named: string | undefined): Promise<Workbook> {
  const part = partsOf(archive, scratch)
  async function linksOf(path: string): Promise<{ id?: string; type?: string; path: string }[]> {
    const folder = posix.dirname(`/${path}`)
    const list = await part(posix.join(folder, '_rels', `${posix.basename(path)}.rels`).slice(1))
    return tagsIn(list, 'Relationship').map(({ Id: id, Type: type, Target: target = '' }) => ({
      id,
      type: type?.split('/').at(-1),
      path: posix.resolve(folder, target).slice(1)
    }))
  }
  const main = (await linksOf('')).find(({ type }) => type === 'officeDocument')?.path ?? 'xl/workbook.xml'
  const tags = main.endsWith('.xml') ? tagsIn(await part(main), 'sheet', 'workbookPr') : []
  const sheets = tags.filter(({ name }) => name !== undefined)
  if (sheets.length === 0)
    throw new EpistemeError(
      'unreadable_file',
      'The file is a zip archive, but no .xlsx workbook. Unpack it, or save the sheet as CSV or .xlsx.'
    )
  const isChosen = ({ name, state = 'visible' }: Attributes): boolean =>
    named === undefined ? state === 'visible' : new Columns([name ?? '']).has(named)
  const chosen = sheets.some(({ name }) => name === named)
    ? sheets.filter(({ name }) => name === named)
    : sheets.filter(isChosen)
  if (chosen.length === 0 || chosen.length > LIMITS.importPlaces) {
    const problem = named === undefined ? 'Choose a sheet with --sheet' : `No sheet is named ${quoted(named)}`
    throw new EpistemeError('bad_sheet', `${problem}; found ${listed(sheets.map(({ name }) => name ?? ''))}.`)
  }

  const links = await linksOf(main)
  const partOfType = (wanted: string) => part(links.find(({ type }) => type === wanted)?.path)
  const [texts, styles] = [await partOfType('sharedStrings'), await partOfType('styles')]
  const tabs: Tab[] = []
  for (const { name = '', id } of chosen) {
    const bytes = await part(links.find((link) => link.id === id)?.path, false)
    if (!bytes) throw damaged(`the sheet ${quoted(name)} is missing`)
    tabs.push({ name, bytes })
  }
  const from1904 = tags.some(({ date1904 }) => date1904 === '1' || date1904 === 'true')
  return new Workbook(tabs, { texts: sharedTexts(texts), looks: readLooks(styles), from1904 })
}
