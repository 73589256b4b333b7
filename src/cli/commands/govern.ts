/** Rulings, and the record of who made them. */
import { type Command, Option } from 'commander'
import type { Request } from '../../contract/requests.js'
import { describeProtection } from '../../contract/words.js'
import type { Protection } from '../../record/schema.js'
import { counted, shortId } from '../../text.js'
import { clientFor, readerFor, resolveId } from '../connect.js'
import {
  type Level,
  LEVELS,
  minRankOption,
  type PagingOptions,
  protectionFrom,
  type ProtectionOptions,
  readingCommand,
  type ReadingOptions,
  signingCommand,
  type SigningOptions,
  withPaging
} from '../parsing/options.js'
import { recordRow, recordTable, reportWritten } from '../printing/describe.js'
import { humanise, moreHint, note, report, showTime, table } from '../printing/output.js'
import { shellWord } from '../printing/facts.js'
import { fillPage } from '../printing/pages.js'

interface RulingFlags extends SigningOptions {
  readonly reason: string
}

async function protect(typedId: string, flags: RulingFlags & ProtectionOptions & { level: Level }): Promise<void> {
  const protection = protectionFrom(flags.level, flags) as Protection
  const client = await clientFor(flags, 'stewards')
  const id = await resolveId(client, typedId)
  await reportWritten(
    flags,
    await client.protect(id, protection, flags.reason),
    `Made ${shortId(id)} ${describeProtection(protection)}`
  )
  if (flags.json || protection.level === 'open') return
  const [{ record }, { edition }] = await Promise.all([client.record(id), client.governance()])
  if (record?.kind !== 'assert') return
  const level =
    protection.level === 'semi_protected' ? `semi_protected --min-rank ${protection.min_trust_rank}` : 'fully_protected'
  const lock = `episteme lock ${shellWord(record.subject)} ${shellWord(record.predicate)} --level ${level}`
  const way = edition === 2 ? `use: ${lock}` : 'it takes a lock, which edition 2 of the rules has.'
  note(`This guards that one claim: once it is edited or retracted, the fact is open again. To guard the fact, ${way}`)
}

async function spare(typedRuling: string, typedIds: string[], flags: SigningOptions): Promise<void> {
  const reader = await readerFor(flags)
  const ruling = await resolveId(reader, typedRuling)
  const ids: string[] = []
  for (const typed of typedIds) ids.push(await resolveId(reader, typed))
  const kind = (await reader.record(ruling)).record?.kind
  const client = await (kind === 'quarantine'
    ? clientFor(flags, 'operators')
    : clientFor(flags, 'stewards', 'operators'))
  await reportWritten(
    flags,
    await client.spare(ruling, ids),
    `Spared ${counted(ids.length, 'record')} from ${shortId(ruling)}`
  )
  if (kind === 'lock' && !flags.json)
    note("A claim that is let in competes beside the others. To make its value the fact's own: episteme set")
}

async function audit(flags: ReadingOptions & PagingOptions & { type?: Request<'audit'>['type'] }): Promise<void> {
  const reader = await readerFor(flags)
  const { page } = await fillPage(
    flags,
    (paging) => reader.audit({ ...paging, type: flags.type, include_quarantined: flags.includeQuarantined }),
    ({ entries }) => entries.length
  )
  await report(flags, page, async () => {
    const entries = page.entries.map((entry) => recordRow(entry, entry.override ? 'steward override' : entry.status))
    const rejections = page.rejections.map(({ time, id, via, code, message }) => [
      showTime(time),
      id ? shortId(id) : '-',
      via,
      code,
      humanise(message)
    ])
    const rejected =
      rejections.length > 0
        ? [`Rejected by this node\n${await table([['TIME (UTC)', 'ID', 'VIA', 'CODE', 'WHY'], ...rejections])}`]
        : []
    const acts = entries.length > 0 ? await recordTable(entries) : 'No overrides, rulings or quarantines.'
    return [acts, ...moreHint(page.next), ...rejected].join('\n\n')
  })
}

export function addGovernCommands(program: Command): void {
  signingCommand(
    program,
    'protect <id>',
    'set who may supersede a claim (stewards)',
    'protect 4f1c9a --level fully_protected --reason "edit war"'
  )
    .addOption(new Option('--level <level>', 'the new protection').choices(LEVELS).makeOptionMandatory())
    .addOption(minRankOption())
    .option('--reason <text>', 'why', 'no reason given')
    .action(protect)
  signingCommand(
    program,
    'spare <ruling> <id...>',
    "exempt records from a ruling or a lock, or from their key's quarantine",
    'spare 77d0c2 9b20e1'
  ).action(spare)
  withPaging(
    readingCommand(
      program,
      'audit',
      'list overrides, rulings, quarantines, appeals and rejections',
      'audit --type override'
    )
  )
    .option('--type <type>', 'only overrides, or one kind of record: override, protect, lock, trust, quarantine, ...')
    .action(audit)
}
