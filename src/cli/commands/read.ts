/** How facts came to stand as they do. */
import type { Command } from 'commander'
import { showValue } from '../../contract/words.js'
import { EpistemeError } from '../../errors.js'
import { counted, shortId } from '../../text.js'
import { readerFor, resolveId, resolveKey } from '../connect.js'
import { normalName, type PagingOptions, readingCommand, type ReadingOptions, withPaging } from '../parsing/options.js'
import { type SelectionFlags, selectionFrom, withJudging, withKnownAt } from '../parsing/selection.js'
import { recordRow, recordTable, showStanding } from '../printing/describe.js'
import { caveats, factTable, hiddenNotes, shellWord, showAnswer, showFactName, showSigners } from '../printing/facts.js'
import { describeLock, locksOn } from '../printing/locks.js'
import { humanise, moreHint, nameOf, report, showTime, table } from '../printing/output.js'
import { fillPage } from '../printing/pages.js'

type WhyFlags = SelectionFlags & { readonly agent?: string }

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
      parts.push(`Edit war over ${showFactName({ subject, predicate })}\n${await table(rows)}`)
    }
    return [...(parts.length > 0 ? parts : ['No conflicts.']), ...moreHint(page.next)].join('\n\n')
  })
}

async function whyRecord(typedId: string, flags: WhyFlags): Promise<void> {
  if ((flags.lens ?? flags.by ?? flags.asOf ?? flags.knownAt) !== undefined)
    throw new EpistemeError('usage', '--lens, --by, --as-of and --known-at go with a subject and a predicate.')
  const reader = await readerFor(flags)
  const agent = flags.agent && (await resolveKey(reader, flags.agent))
  const id = await resolveId(reader, typedId)
  const answer = { ...(await reader.explain(id)), ...(agent && (await reader.explain(id, agent))) }
  const { status, explanation, contest, may_supersede: advice } = answer
  const permission = advice ? [`May ${agent} supersede it? ${advice.message}`] : []
  const lines = [...explanation, ...(contest ? [contest.why] : []), ...permission]
  await report(flags, answer, () => humanise([`${id}: ${showStanding(answer, status)}`, ...lines].join('\n')))
}

async function whyFact(subject: string, predicate: string, flags: WhyFlags): Promise<void> {
  if (flags.agent) throw new EpistemeError('usage', "--agent goes with a claim's id.")
  const reader = await readerFor(flags)
  const answer = await reader.query({
    ...(await selectionFrom(reader, { ...flags, subject, predicate })),
    explain: true
  })
  await report(flags, answer, async () => {
    const [fact] = answer.facts
    const past = `episteme history ${shellWord(subject)} ${shellWord(predicate)}`
    const covering = await locksOn(reader, { subject: normalName(subject), predicate: normalName(predicate) })
    const notes = [...(await Promise.all(covering.map(describeLock))), ...hiddenNotes(answer.hidden)]
    if (!fact) return [`No claim on that fact competes. For its past: ${past}`, ...notes].join('\n')
    const { claims, claim_count: count, value, values, contested } = fact
    const lines = [`${showFactName(fact)} = ${showAnswer(value, values)}${contested ? ' (contested)' : ''}`]
    for (const claim of claims) {
      const source = claim.source === undefined ? '' : `, from ${claim.source}`
      const what = `${showValue(claim.object)}, by ${showSigners(claim)} at ${showTime(claim.time)}${source}`
      lines.push(
        await table([
          [shortId(claim.id), what],
          ['', humanise(claim.why ?? '')]
        ])
      )
    }
    if (count > claims.length) lines.push(`And ${counted(count - claims.length, 'more claim')}.`)
    return [...lines, ...notes, ...(flags.lens === 'recency' ? [] : caveats([fact]))].join('\n')
  })
}

export function addReadCommands(program: Command): void {
  readingCommand(
    program,
    'history <subject|id> [predicate]',
    "show a fact's claims and all that befell them",
    'history ABW population/1960'
  ).action(history)
  withPaging(readingCommand(program, 'conflicts', 'list contested facts and edit wars', 'conflicts')).action(conflicts)
  const usage = ['why <subject|id> [predicate]', 'explain why a value wins, or why a record stands as it does'] as const
  withKnownAt(withJudging(readingCommand(program, ...usage, 'why ABW capital', 'why 4f1c9a --agent bob')))
    .option('--agent <key>', 'with an id, also say whether this key may supersede it')
    .action((first: string, predicate: string | undefined, flags: WhyFlags) =>
      predicate === undefined ? whyRecord(first, flags) : whyFact(first, predicate, flags)
    )
}
