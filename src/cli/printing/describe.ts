/** Records and results in words. */
import type { Written } from '../../client/client.js'
import type { Shown } from '../../contract/replies.js'
import { wordsFor } from '../../contract/words.js'
import { printable, shortId } from '../../text.js'
import { paint } from './colour.js'
import { nameOf, type OutputOptions, report, showTime, table } from './output.js'

export function showStanding(
  { quarantined, locked_out: lockedOut }: Pick<Shown, 'quarantined' | 'locked_out'>,
  status: string
): string {
  return `${status}${quarantined ? ', quarantined' : ''}${lockedOut ? ', locked out' : ''}`
}

export function recordRow(
  { id, time, author, kind, status, quarantined, locked_out: lockedOut, record }: Shown,
  standing: string = status
): string[] {
  const content = record ? wordsFor(kind).content(record, nameOf) : '(hidden)'
  return [
    showTime(time),
    shortId(id),
    nameOf(author),
    kind,
    showStanding({ quarantined, locked_out: lockedOut }, standing),
    content
  ]
}

export function recordTable(rows: readonly string[][]): Promise<string> {
  return table([['TIME (UTC)', 'ID', 'BY', 'KIND', 'STANDING', 'WHAT'], ...rows])
}

const OUTCOME_NOTES = {
  admitted: '',
  duplicate: ' The node had it already.',
  pending: ' It is pending until what it names arrives.'
}

/** `deed` is the past tense of what was done, with no full stop. */
export function reportWritten(options: OutputOptions, written: Written, deed: string): Promise<void> {
  return report(
    options,
    written,
    () => `${paint('id', shortId(written.id))}  ${printable(deed)}.${OUTCOME_NOTES[written.outcome]}`
  )
}
