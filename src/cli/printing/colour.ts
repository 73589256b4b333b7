/**
 * Colour that users' text can't forge. `paint` writes no escape sequence, only marks that hold a secret of this
 * process. They pass through templates and escaping like any text, and become colour after the rest is made inert.
 */
import { showsColour } from './terminal.js'

const CODES = { heading: 1, faded: 2, bad: 31, good: 32, doubtful: 33, id: 36 }
export type Style = keyof typeof CODES

const STANDINGS: Partial<Record<Style, readonly string[]>> = {
  good: ['live', 'upheld', 'running', 'in_sync', 'lifted'],
  doubtful: ['contested', 'rival', 'pending', 'open', 'steward override', 'connecting', 'syncing', 'behind'],
  bad: ['quarantined', 'rejected', 'overruled', 'unreachable', 'refused', 'failing', 'not answering'],
  faded: ['superseded', 'dismissed', 'stopped']
}

let secret: string | undefined
let allowed = true

export function forbidColour(): void {
  allowed = false
}

export function isColoured(stream: NodeJS.WriteStream): boolean {
  return allowed && showsColour(stream)
}

/** For our own words only. The result is for `print` or `note`; it can't be measured, or be a table's cell. */
export function paint(style: Style | undefined, text: string): string {
  if (!style || !text || !(isColoured(process.stdout) || isColoured(process.stderr))) return text
  secret ??= crypto.randomUUID()
  return `<${secret}:${CODES[style]}>${text}<${secret}:0>`
}

/** Of several, as in `live, quarantined`, the last one counts. */
export function styleOfStanding(standing: string): Style | undefined {
  const last = standing.split(', ').at(-1) ?? ''
  return (Object.keys(STANDINGS) as Style[]).find((style) => STANDINGS[style]?.includes(last))
}

/** Turns the marks into colour, or drops them if the stream shows none. */
export function applyPaint(text: string, stream: NodeJS.WriteStream): string {
  return secret ? text.replace(new RegExp(`<${secret}:(\\d+)>`, 'g'), isColoured(stream) ? '\u001b[$1m' : '') : text
}
