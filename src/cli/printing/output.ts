/** Everything that the CLI prints goes through here, so that no claim can drive the terminal. */
import { type Logger, silentLogger } from '../../runtime.js'
import { counted, printable, shortId } from '../../text.js'
import { listKeys } from '../home/keyring.js'

export interface OutputOptions {
  readonly json?: boolean
}

const WIDEST_CELL = 60

function inert(text: string): string {
  return text.split('\n').map(printable).join('\n') + '\n'
}

/** The result, on standard output. Put users' text through `printable` first if it could hold a line break. */
export function print(text: string): void {
  process.stdout.write(inert(text))
}

/** Progress and advice, on standard error. */
export function note(text: string): void {
  process.stderr.write(inert(text))
}

function noteProgress(fields: object, message: string): void {
  const { records, of } = fields as { records?: number; of?: number }
  if (records !== undefined)
    note(`${message}: ${counted(records, 'record')}${of ? ` of ${of.toLocaleString('en-US')}` : ''}`)
}

/** For work on a stopped node's data, which says how far it has come. */
export const progressLog: Logger = { ...silentLogger, info: noteProgress }

export function printJson(value: unknown): void {
  print(JSON.stringify(value))
}

/** Prints `value` with --json, and otherwise what `describe` returns. */
export async function report(
  options: OutputOptions,
  value: unknown,
  describe: () => string | Promise<string>
): Promise<void> {
  if (options.json) printJson(value)
  else print(await describe())
}

/** A key's local name, or else the start of it. */
export function nameOf(key: string): string {
  return listKeys().find((named) => named.key === key)?.name ?? shortId(key)
}

/** Names the keys and shortens the ids in a node's message. One in quotes or in a path is there to be copied. */
export function humanise(message: string): string {
  return message.replace(/(?<![\w"/])[0-9a-f]{64}(?![\w"])/g, nameOf)
}

export function showTime(time: number): string {
  return new Date(time).toISOString().slice(0, 19).replace('T', ' ')
}

/** Aligned columns. Long cells are cut unless `whole` is set or they end the row; --json has them in full. */
export async function table(rows: readonly (readonly (string | number)[])[], whole = false): Promise<string> {
  const cells = rows.map((row) =>
    row.map((cell, column) => {
      const characters = [...printable(String(cell))]
      const fits = whole || column === row.length - 1 || characters.length <= WIDEST_CELL
      return fits ? characters.join('') : characters.slice(0, WIDEST_CELL - 3).join('') + '...'
    })
  )
  // The library takes a while to load, and plain ASCII does not need it.
  const ascii = cells.every((row) => row.every((cell) => /^[ -~]*$/.test(cell)))
  const widthOf = ascii ? (cell: string) => cell.length : (await import('string-width')).default
  const widths: number[] = []
  for (const row of cells)
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, widthOf(cell))))
  const pad = (cell: string, column: number) => cell + ' '.repeat((widths[column] ?? 0) - widthOf(cell))
  return cells.map((row) => row.map(pad).join('  ').trimEnd()).join('\n')
}

/** Asks on the terminal. Anything but yes, or no answer at all, is no. */
export async function confirm(question: string): Promise<boolean> {
  const { createInterface } = await import('node:readline')
  process.stderr.write(`${question} [y/N] `)
  const lines = createInterface({ input: process.stdin, terminal: false })
  const answer = await new Promise<string>((resolve) => lines.once('line', resolve).once('close', () => resolve('')))
  lines.close()
  if (!process.stdin.isTTY) note('')
  return /^y(es)?$/i.test(answer.trim())
}

/** The line that leads to the next page, if there is one. */
export function moreHint(next: string | null): string[] {
  return next ? [`There is more: add --cursor ${next}`] : []
}
