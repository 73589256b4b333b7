import { type Command, Option } from 'commander'
import type { FactEvent, Reply } from '../../contract/replies.js'
import { type Kind, KINDS } from '../../record/schema.js'
import { printable, shortId } from '../../text.js'
import { readerFor } from '../connect.js'
import { readingCommand } from '../parsing/options.js'
import { type SelectionFlags, selectionFrom, withNameFilters } from '../parsing/selection.js'
import { recordRow } from '../printing/describe.js'
import { showAnswer, showFactName } from '../printing/facts.js'
import { print, printJson } from '../printing/output.js'

interface Flags extends SelectionFlags {
  readonly after?: string
  readonly kind?: Kind
  readonly facts?: boolean
}

function cellsOf(event: Reply<'event'> | FactEvent): string[] {
  if (event.type !== 'fact') return recordRow(event, event.type === 'standing' ? `now ${event.status}` : event.status)
  const { subject, predicate, value, values, claim } = event
  const name = subject && predicate ? showFactName({ subject, predicate }) : `that of hidden claim ${shortId(claim)}`
  return ['fact', `${name} = ${showAnswer(value, values)}`]
}

async function watch(flags: Flags): Promise<void> {
  const stop = new AbortController()
  process.once('SIGINT', () => stop.abort()).once('SIGTERM', () => stop.abort())
  const reader = await readerFor(flags)
  const { after, kind, facts } = flags
  for await (const event of reader.watch({
    ...(await selectionFrom(reader, flags)),
    after,
    kind,
    facts,
    signal: stop.signal
  })) {
    if (flags.json) printJson(event)
    else print(printable([event.cursor, ...cellsOf(event)].join('  ')))
    if (process.stdout.writableNeedDrain) await new Promise((resolve) => process.stdout.once('drain', resolve))
  }
}

export function addWatchCommand(program: Command): void {
  const summary = 'follow records and changes of standing; --json prints a line for each'
  withNameFilters(readingCommand(program, 'watch', summary, 'watch --after 0', 'watch --subject ABW --kind fact'))
    .option('--subject <subject>', 'this subject')
    .option('--author <key>', "this key's records")
    .addOption(
      new Option('--kind <kind>', 'records of this kind, or changes of winner alone').choices([...KINDS, 'fact'])
    )
    .option('--facts', 'also say whenever a winner changes')
    .option('--after <event>', 'resume after this event number; 0 is the start')
    .action(watch)
}
