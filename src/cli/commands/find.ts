/** Finding facts: by name, by their words, and by when they changed. */
import { type Command, InvalidArgumentError, Option } from 'commander'
import type { Reply } from '../../contract/replies.js'
import { EpistemeError, messageOf } from '../../errors.js'
import { type FormatOptions, FORMATS } from '../../formats/index.js'
import { counted } from '../../text.js'
import { readerFor } from '../connect.js'
import { moment, type PagingOptions, readingCommand, wholeNumber, withPaging } from '../parsing/options.js'
import { lensOption, type SelectionFlags, selectionFrom, withKnownAt, withSelection } from '../parsing/selection.js'
import { caveats, changeTable, factTable, hiddenNotes } from '../printing/facts.js'
import { moreHint, note, report } from '../printing/output.js'
import { fillPage } from '../printing/pages.js'

type Flags = SelectionFlags & PagingOptions & Partial<FormatOptions> & { readonly all?: boolean }

async function get(subject: string | undefined, given: string | undefined, flags: Flags): Promise<void> {
  const format = flags.format ?? (flags.wide ? 'csv' : undefined)
  if ((flags.raw ?? flags.bom) && format !== 'csv' && format !== 'tsv')
    throw new EpistemeError('usage', '--raw and --bom go with --format csv or tsv.')
  const reader = await readerFor(flags)
  const query = await selectionFrom(reader, { ...flags, subject, predicate: given ?? flags.predicate })
  if (format) return (await import('./extract.js')).extract(reader, query, { ...flags, format })
  const { pages, page } = await fillPage(
    flags,
    (paging) => reader.query({ ...query, ...paging }),
    (page) => page.facts.length
  )
  const { facts, next } = page
  const notices = new Map(pages.flatMap((page) => page.hidden.quarantines).map((notice) => [notice.id, notice]))
  const hidden = {
    claims: pages.reduce((sum, page) => sum + page.hidden.claims, 0),
    quarantines: [...notices.values()]
  }
  await report(flags, { facts, hidden, next }, async () => {
    const everyClaim = flags.all === true || given !== undefined
    const found =
      facts.length > 0 ? [await factTable(facts, everyClaim)] : hidden.claims > 0 ? [] : ['No live claims match.']
    // One who asks for the latest knows that it won by being so.
    const warnings = flags.lens === 'recency' ? [] : caveats(facts)
    return [...found, ...hiddenNotes(hidden), ...warnings, ...moreHint(next)].join('\n')
  })
}

async function search(words: string[], flags: Flags): Promise<void> {
  const reader = await readerFor(flags)
  const options = { lens: flags.lens, include_quarantined: flags.includeQuarantined }
  const { pages, page } = await fillPage(
    flags,
    (paging) => reader.search(words.join(' '), { ...options, ...paging }),
    (page) => page.facts.length
  )
  const { facts, next } = page
  const complete = pages.every((page) => page.complete)
  await report(flags, { facts, complete, next }, async () => {
    // The words may be in a rival's value, which the winner alone would not show.
    const found =
      facts.length > 0
        ? await factTable(facts, flags.all === true || facts.some(({ contested }) => contested))
        : `No fact has ${words.length > 1 ? 'all those words' : 'that word'}${complete ? '' : ' so far'}.`
    return [found, ...moreHint(next)].join('\n')
  })
  if (!complete) note('The search index is still catching up, so there may be more. Try again shortly.')
}

function timeIn(text: string): number {
  try {
    return moment(text)
  } catch (error) {
    throw error instanceof InvalidArgumentError
      ? new EpistemeError('usage', `"${text}" is not a time. ${messageOf(error)}`)
      : error
  }
}

async function diff(from: string, to: string | undefined, flags: Flags): Promise<void> {
  const span = { from: timeIn(from), to: to === undefined ? undefined : timeIn(to) }
  const reader = await readerFor(flags)
  const query = { ...(await selectionFrom(reader, flags)), ...span }
  const { page } = await fillPage(
    { limit: Infinity, ...flags },
    (paging) => reader.connection.get<Reply<'diff'>>('v1/diff', { ...query, ...paging }),
    (page) => page.changes.length
  )
  const { changes, next } = page
  await report(flags, page, async () =>
    changes.length > 0 ? [await changeTable(changes), ...moreHint(next)].join('\n') : 'Nothing changed.'
  )
  if (!flags.json && changes.length > 0 && !next) note(`${counted(changes.length, 'fact')} changed.`)
}

export function addFindCommands(program: Command): void {
  const examples = [
    'get ABW population/1960',
    'get ABW --known-at 2026-01-31',
    'get --predicate capital --by alice,bob',
    'get --format csv --wide > facts.csv'
  ]
  const getting = readingCommand(program, 'get [subject] [predicate]', 'show the winning value of facts', ...examples)
  withPaging(withKnownAt(withSelection(getting)))
    .option('--all', 'show rival claims too')
    .optionsGroup('For other programs:')
    .addOption(
      new Option('--format <format>', 'write every fact that matches, unless --limit is given')
        .choices(FORMATS)
        .conflicts(['json', 'all'])
    )
    .addOption(new Option('--wide', 'a row a subject, and a column a predicate').conflicts(['json', 'all']))
    .option('--raw', "put no ' before text that a spreadsheet would run as a formula")
    .option('--bom', 'start with a byte-order mark, by which Excel knows UTF-8')
    .action(get)

  withPaging(readingCommand(program, 'search <word...>', 'find facts by their words, best first', 'search aruba cap'))
    .addOption(lensOption())
    .option('--all', 'show every claim')
    .action(search)

  const diffs = ['diff 2h', 'diff 2026-01-01 2026-02-01 --predicate capital']
  withSelection(readingCommand(program, 'diff <from> [to]', 'list the facts that changed between two times', ...diffs))
    .option('--subject <subject>', 'this subject')
    .option('--limit <count>', 'how many to show (default: all)', wholeNumber)
    .option('--cursor <cursor>', 'go on from where the last page ended')
    .action(diff)
}
