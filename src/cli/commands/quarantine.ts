/** Hiding a record, or all that a key has signed. */
import { type Command, Option } from 'commander'
import type { Client } from '../../client/client.js'
import type { Reply } from '../../contract/replies.js'
import { EpistemeError } from '../../errors.js'
import type { Authority, QuarantineReason } from '../../record/schema.js'
import { counted, shortId } from '../../text.js'
import { clientFor, resolveId, resolveKey } from '../connect.js'
import { demandGrounds, groundsFrom, withGrounds } from '../parsing/grounds.js'
import { moment, signingCommand, type SigningOptions } from '../parsing/options.js'
import { reportWritten } from '../printing/describe.js'
import { confirm, nameOf, note, report } from '../printing/output.js'

interface Flags extends SigningOptions {
  readonly agent?: string
  readonly since?: number
  readonly byDate?: boolean
  readonly irreversible?: boolean
  readonly automation?: string
  readonly yes?: boolean
  readonly dryRun?: boolean
}

function declined(): EpistemeError {
  return new EpistemeError('declined', 'Nothing was quarantined. To go ahead without being asked, pass --yes.')
}

async function quarantineKey(
  client: Client,
  typedKey: string,
  grounds: { reason: QuarantineReason; authority?: Authority },
  flags: Flags
): Promise<void> {
  const scope = { key: await resolveKey(client, typedKey), since: flags.since, by_date: flags.byDate }
  const {
    spares,
    hides = 0,
    hides_supersessions: edits = 0
  } = await client.connection.get<Reply<'plan'>>('v1/plans/quarantine', scope)
  const counts = { hides, hides_supersessions: edits, spares: spares.length }
  const who = nameOf(scope.key)
  const preview = `This hides ${counted(hides, 'record')} of ${who} (${counted(edits, 'supersession')} among them) and all that it signs later. It spares ${counted(spares.length, 'record')}.`
  if (flags.dryRun) return report(flags, counts, () => preview)
  note(preview)
  // It can be lifted, so only someone at a terminal is asked.
  if (!flags.yes && process.stdin.isTTY && !(await confirm('Quarantine the key?'))) throw declined()
  await reportWritten(
    flags,
    { ...(await client.quarantine({ ...grounds, ...scope })), ...counts },
    `Quarantined the key ${who}`
  )
}

async function quarantine(typedId: string | undefined, flags: Flags, command: Command): Promise<void> {
  if ((typedId === undefined) === (flags.agent === undefined))
    throw new EpistemeError('usage', "Give either a record's id or --agent KEY.")
  if (typedId && (flags.since !== undefined || flags.byDate || flags.dryRun)) {
    throw new EpistemeError('usage', '--since, --by-date and --dry-run go with --agent.')
  }
  const authority = flags.automation ? ({ type: 'automated', system_name: flags.automation } as const) : undefined
  const reason = groundsFrom(command, flags.agent ? 'compromised_key' : undefined) ?? demandGrounds()
  const grounds = { reason, authority }
  const client = await clientFor({ ...flags, key: flags.key ?? flags.automation }, 'operators')
  if (flags.agent !== undefined) return quarantineKey(client, flags.agent, grounds, flags)

  const target = await resolveId(client, typedId ?? '')
  const question = `Quarantine ${shortId(target)} for good? It can never be lifted or appealed.`
  if (flags.irreversible && !flags.yes && !(await confirm(question))) throw declined()
  const written = await client.quarantine({ ...grounds, target, reversible: !flags.irreversible })
  await reportWritten(flags, written, `Quarantined ${shortId(target)}`)
  const { quarantined, record } = await client.record(target).catch(() => ({ quarantined: true, record: undefined }))
  if (!quarantined) note(`That has no effect: a ${record?.kind} record can't be hidden.`)
}

export function addQuarantineCommand(program: Command): void {
  const examples = [
    'quarantine 4f1c9a --reason legal_takedown --order-id 2026-117 --jurisdiction NL',
    'quarantine --agent alice --since 2026-01-31T14:00Z'
  ]
  const command = signingCommand(
    program,
    'quarantine [id]',
    'hide a record, or what a key has signed (operators)',
    ...examples
  )
    .option('--agent <key>', 'quarantine this key')
    .option(
      '--since <time>',
      'spare what is dated before this and had reached the node by then (default: spare nothing)',
      moment
    )
    .option('--by-date', 'spare by date alone, on a node that joined after --since')
    .option('--dry-run', "show the counts for a key's quarantine, and stop")
  withGrounds(command, 'why (default with --agent: compromised_key)')
    .addOption(new Option('--irreversible', 'it can never be lifted').conflicts(['agent', 'automation']))
    .option('--automation <name>', "act as this automation of the charter's")
    .option('-y, --yes', 'do not ask')
    .action(quarantine)
}
