/** Reading facts and their past. */
import { type Command, Option } from 'commander'
import type { Query } from '../../client/reader.js'
import type { Fact, Reply } from '../../contract/replies.js'
import { describeGrounds, showValue } from '../../contract/words.js'
import { EpistemeError } from '../../errors.js'
import { valueKey } from '../../record/order.js'
import { counted, printable, shortId } from '../../text.js'
import { readerFor, resolveId, resolveKey } from '../connect.js'
import {
  moment,
  nodeCommand,
  type NodeOptions,
  normalName,
  type PagingOptions,
  readingCommand,
  type ReadingOptions,
  withPaging
} from '../parsing/options.js'
import { recordRow, recordTable } from '../printing/describe.js'
import { humanise, moreHint, nameOf, print, printJson, report, showTime, table } from '../printing/output.js'
import { fillPage } from '../printing/pages.js'

interface GetFlags extends ReadingOptions, PagingOptions {
  readonly lens?: Query['lens']
  readonly asOf?: number
  readonly prefix?: string
  readonly predicate?: string
  readonly author?: string
  readonly all?: boolean
}

function factTable(facts: readonly Fact[], everyClaim: boolean): Promise<string> {
  const rows = facts.flatMap(({ subject, predicate, claims, value, contested }) =>
    claims.slice(0, everyClaim ? undefined : 1).map(({ id, object, signers, quarantined }, place) => {
      const by = nameOf(signers[0] ?? '') + (signers.length > 1 ? ` +${signers.length - 1}` : '')
      const runnerUp = valueKey(object) === valueKey(value) ? 'agrees' : 'rival'
      const remark = quarantined ? 'quarantined' : place > 0 ? runnerUp : contested ? 'contested' : ''
      return [subject, predicate, showValue(object), shortId(id), by, remark]
    })
  )
  return table([['SUBJECT', 'PREDICATE', 'VALUE', 'ID', 'BY', ''], ...rows], facts.length === 1)
}

function hiddenNotes({ claims, quarantines }: Reply<'query'>['hidden']): string[] {
  const grounds = quarantines.map((notice) => `  ${shortId(notice.id)}  ${describeGrounds(notice)}`)
  return claims > 0 ? [`${counted(claims, 'claim is', 'claims are')} hidden by quarantine:`, ...grounds] : []
}

async function get(subject: string | undefined, given: string | undefined, flags: GetFlags): Promise<void> {
  const reader = await readerFor(flags)
  const [predicate, prefix] = [given ?? flags.predicate, flags.prefix]
  const query = {
    subject: subject && normalName(subject),
    predicate: predicate && normalName(predicate),
    subject_prefix: prefix && normalName(prefix),
    author: flags.author && (await resolveKey(reader, flags.author)),
    lens: flags.lens,
    as_of: flags.asOf,
    include_quarantined: flags.includeQuarantined
  }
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
    return [...found, ...hiddenNotes(hidden), ...moreHint(next)].join('\n')
  })
}

async function history(subjectOrId: string, given: string | undefined, flags: ReadingOptions): Promise<void> {
  const reader = await readerFor(flags)
  const options = { include_quarantined: flags.includeQuarantined }
  const claim =
    given === undefined ? (await reader.record(await resolveId(reader, subjectOrId), options)).record : undefined
  const fact =
    given === undefined
      ? claim?.kind === 'assert' && claim
      : { subject: normalName(subjectOrId), predicate: normalName(given) }
  if (!fact)
    throw new EpistemeError('usage', 'Give a subject and a predicate, or the id of an assertion that is not hidden.')
  const entries = await reader.history(fact.subject, fact.predicate, options)
  await report(flags, { history: entries }, () =>
    entries.length > 0 ? recordTable(entries.map((entry) => recordRow(entry))) : 'Nobody has made a claim on that fact.'
  )
}

async function conflicts(flags: ReadingOptions & PagingOptions): Promise<void> {
  const reader = await readerFor(flags)
  const { page } = await fillPage(
    flags,
    (paging) => reader.conflicts({ ...paging, include_quarantined: flags.includeQuarantined }),
    ({ contested, edit_wars: wars }) =>
      new Set([...contested, ...wars].map(({ subject, predicate }) => JSON.stringify([subject, predicate]))).size
  )
  await report(flags, page, async () => {
    const parts = page.contested.length > 0 ? [`Contested facts\n${await factTable(page.contested, true)}`] : []
    for (const { subject, predicate, reverts } of page.edit_wars) {
      const rows = reverts.map(({ time, id, by, reverted, restored }) => [
        showTime(time),
        shortId(id),
        `${nameOf(by)} reverted ${nameOf(reverted)}`,
        `to ${showValue(restored)}`
      ])
      parts.push(`Edit war over ${printable(`${subject} ${predicate}`)}\n${await table(rows)}`)
    }
    return [...(parts.length > 0 ? parts : ['No conflicts.']), ...moreHint(page.next)].join('\n\n')
  })
}

async function why(typedId: string, flags: NodeOptions & { agent?: string }): Promise<void> {
  const reader = await readerFor(flags)
  const agent = flags.agent && (await resolveKey(reader, flags.agent))
  const answer = await reader.explain(await resolveId(reader, typedId), agent)
  const { id, status, quarantined, explanation, may_supersede: advice } = answer
  const permission = advice ? [`May ${agent} supersede it? ${advice.message}`] : []
  await report(flags, answer, () =>
    humanise([`${id}: ${status}${quarantined ? ', quarantined' : ''}`, ...explanation, ...permission].join('\n'))
  )
}

async function watch(flags: ReadingOptions & { after?: string }): Promise<void> {
  const stop = new AbortController()
  process.once('SIGINT', () => stop.abort()).once('SIGTERM', () => stop.abort())
  const events = (await readerFor(flags)).watch({
    after: flags.after,
    include_quarantined: flags.includeQuarantined,
    signal: stop.signal
  })
  for await (const event of events) {
    if (flags.json) printJson(event)
    else
      print(
        printable(
          [event.cursor, ...recordRow(event, event.type === 'standing' ? `now ${event.status}` : event.status)].join(
            '  '
          )
        )
      )
    if (process.stdout.writableNeedDrain) await new Promise((resolve) => process.stdout.once('drain', resolve))
  }
}

export function addReadCommands(program: Command): void {
  const examples = ['get ABW population/1960', 'get --predicate capital --lens consensus']
  withPaging(readingCommand(program, 'get [subject] [predicate]', 'show the winning value of facts', ...examples))
    .addOption(
      new Option('--lens <lens>', 'how to pick among rival claims (default: trust)').choices([
        'trust',
        'recency',
        'consensus'
      ])
    )
    .option('--as-of <time>', 'as it stood then', moment)
    .option('--prefix <text>', 'subjects that start with this')
    .option('--predicate <predicate>', 'this predicate, of any subject')
    .option('--author <key>', 'facts on which this key has a live claim')
    .option('--all', 'show rival claims too')
    .action(get)
  readingCommand(
    program,
    'history <subject|id> [predicate]',
    "show a fact's claims and all that befell them",
    'history ABW population/1960'
  ).action(history)
  withPaging(readingCommand(program, 'conflicts', 'list contested facts and edit wars', 'conflicts')).action(conflicts)
  nodeCommand(program, 'why <id>', 'explain why a record stands as it does', 'why 4f1c9a --agent bob')
    .option('--agent <key>', 'also say whether this key may supersede it')
    .action(why)
  readingCommand(
    program,
    'watch',
    'follow records and changes of standing; --json prints a line for each',
    'watch --after 0'
  )
    .option('--after <event>', 'resume after this event number; 0 is the start')
    .action(watch)
}
