/** Rulings, and the record of who made them. */
import { type Command, Option } from 'commander'
import type { Reply } from '../../contract/replies.js'
import type { Request } from '../../contract/requests.js'
import { describeProtection } from '../../contract/words.js'
import { EpistemeError } from '../../errors.js'
import type { Protection } from '../../record/schema.js'
import { counted, shortId } from '../../text.js'
import { clientFor, readerFor, resolveId, resolveKey } from '../connect.js'
import {
  fraction,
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
import { humanise, moreHint, nameOf, report, showTime, table } from '../printing/output.js'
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
}

async function showRanks(typedKey: string | undefined, flags: SigningOptions): Promise<void> {
  const reader = await readerFor(flags)
  const agent = typedKey && (await resolveKey(reader, typedKey))
  const ranks: Reply<'ranks'>['ranks'] = []
  for await (const page of reader.pages<Reply<'ranks'>>('v1/ranks', { agent, limit: 1000 })) ranks.push(...page.ranks)
  await report(flags, { ranks }, async () => {
    const rows = ranks
      .toSorted((a, b) => b.rank - a.rank)
      .map(({ agent, rank, ruling }) => [nameOf(agent), rank, ruling ? shortId(ruling) : 'default'])
    const others = agent ? [] : [['anyone else', (await reader.governance()).default_trust_rank, 'default']]
    return table([['KEY', 'RANK', 'RULING'], ...rows, ...others])
  })
}

async function trust(
  typedKey: string | undefined,
  given: number | undefined,
  flags: RulingFlags & { rank?: number }
): Promise<void> {
  const rank = given ?? flags.rank
  if (rank === undefined) return showRanks(typedKey, flags)
  if (typedKey === undefined) throw new EpistemeError('usage', 'Name the key to rank: episteme trust bob 0.8')
  const client = await clientFor(flags, 'stewards', 'operators')
  const agent = await resolveKey(client, typedKey)
  await reportWritten(flags, await client.trust(agent, rank, flags.reason), `Ranked ${nameOf(agent)} at ${rank}`)
}

async function spare(typedRuling: string, typedIds: string[], flags: SigningOptions): Promise<void> {
  const reader = await readerFor(flags)
  const ruling = await resolveId(reader, typedRuling)
  const ids: string[] = []
  for (const typed of typedIds) ids.push(await resolveId(reader, typed))
  const ofQuarantine = (await reader.record(ruling)).record?.kind === 'quarantine'
  const client = await (ofQuarantine ? clientFor(flags, 'operators') : clientFor(flags, 'stewards', 'operators'))
  await reportWritten(
    flags,
    await client.spare(ruling, ids),
    `Spared ${counted(ids.length, 'record')} from ${shortId(ruling)}`
  )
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
    'trust',
    'list TrustRanks, show one, or set one (stewards, operators)',
    'trust',
    'trust bob 0.8 --reason "good record"'
  )
    .argument('[key]', 'whose rank')
    .argument('[rank]', 'the new rank, from 0 to 1', fraction)
    .option('--rank <rank>', 'the new rank, if not given after the key', fraction)
    .option('--reason <text>', 'why', 'no reason given')
    .action(trust)
  signingCommand(
    program,
    'spare <ruling> <id...>',
    "exempt records from a ruling, or from their key's quarantine",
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
    .option('--type <type>', 'only overrides, or one kind of record: override, protect, trust, quarantine, ...')
    .action(audit)
}
