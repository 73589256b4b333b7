/** Everything that the CLI prints goes through here, so that no claim can drive the terminal. */
import { type Logger, silentLogger } from '../../runtime.js'
import { counted, inert } from '../../text.js'
import { nameOf } from '../home/names.js'
import { applyPaint, isColoured, paint } from './colour.js'

export { table } from './table.js'
export { nameOf }

export interface OutputOptions {
  readonly json?: boolean
}

function write(stream: NodeJS.WriteStream, text: string): void {
  stream.write(applyPaint(text.split('\n').map(inert).join('\n'), stream) + '\n')
}

/** The result, on standard output. Put users' text through `printable` first if it could hold a line break. */
export function print(text: string): void {
  write(process.stdout, text)
}

/** Progress and advice, on standard error. */
export function note(text: string): void {
  write(process.stderr, text)
}

/** A message may quote users' text, so the colour goes on a label of our own. */
export function noteFailure(message: string): void {
  note(isColoured(process.stderr) ? `${paint('bad', 'error:')} ${message}` : message)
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

/** Names the keys and shortens the ids in a node's message. One in quotes or in a path is there to be copied. */
export function humanise(message: string): string {
  return message.replace(/(?<![\w"/])[0-9a-f]{64}(?![\w"])/g, nameOf)
}

export function showTime(time: number): string {
  return new Date(time).toISOString().slice(0, 19).replace('T', ' ')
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
