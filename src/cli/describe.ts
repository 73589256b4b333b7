/** Records and results in words. */
import type { Written } from '../client/client.js'
import type { Notice, Shown } from '../contract/replies.js'
import type { JsonRecord, Protection } from '../record/schema.js'
import { counted, printable, shortId } from '../text.js'
import { nameOf, type OutputOptions, report, showTime, showValue, table } from './output.js'

export function describeProtection(protection: Protection): string {
  return protection.level === 'semi_protected'
    ? `semi_protected from rank ${protection.min_trust_rank}`
    : protection.level
}

export function describeGrounds({ reason: { type, ...details }, reversible }: Omit<Notice, 'id'>): string {
  const facts = Object.entries(details).map(([name, value]) => `${name} ${printable(String(value))}`)
  return `${type} (${facts.join(', ')})${reversible ? '' : ', irreversible'}`
}

function sparing({ spares }: { spares?: string[] }): string {
  return spares ? `, sparing ${counted(spares.length, 'record')}` : ''
}

function describeContent(record: JsonRecord): string {
  switch (record.kind) {
    case 'assert':
      return `${record.subject} ${record.predicate} = ${showValue(record.object)}`
    case 'epoch':
      return record.name
    case 'endorse':
    case 'withdraw':
      return shortId(record.target)
    case 'supersede':
      return `${shortId(record.target)}${record.replacement ? ` with ${shortId(record.replacement)}` : ''} (${record.type}): ${record.reason}`
    case 'protect':
      return `${shortId(record.target)} as ${describeProtection(record.protection)}${sparing(record)}: ${record.reason}`
    case 'trust':
      return `${nameOf(record.agent)} at ${record.rank}${sparing(record)}: ${record.reason}`
    case 'quarantine':
      return `${record.key ? `key ${nameOf(record.key)}` : shortId(record.target ?? '')}${sparing(record)}: ${describeGrounds(record)}`
    case 'spare':
      return `${counted(record.records.length, 'record')} from ${shortId(record.ruling)}`
    case 'lift':
      return `${shortId(record.quarantine)}: ${record.reason}`
    case 'appeal':
      return `${shortId(record.quarantine)}: ${record.statement}`
    case 'dismiss':
      return `${shortId(record.appeal)}: ${record.reason}`
  }
}

export function recordRow(
  { id, time, author, kind, status, quarantined, record }: Shown,
  standing: string = status
): string[] {
  const content = record ? describeContent(record) : '(hidden)'
  return [
    showTime(time),
    shortId(id),
    nameOf(author),
    kind,
    quarantined ? `${standing}, quarantined` : standing,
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
  return report(options, written, () => `${shortId(written.id)}  ${printable(deed)}.${OUTCOME_NOTES[written.outcome]}`)
}
