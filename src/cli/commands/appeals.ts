/** The way back from quarantine. */
import type { Command } from 'commander'
import type { Written } from '../../client/client.js'
import type { Reader } from '../../client/reader.js'
import type { Appeal, Reply } from '../../contract/replies.js'
import { EpistemeError } from '../../errors.js'
import { shortId } from '../../text.js'
import { clientFor, readerFor, resolveId, resolveKey } from '../connect.js'
import { readingCommand, type ReadingOptions, signingCommand, type SigningOptions } from '../parsing/options.js'
import { paint } from '../printing/colour.js'
import { recordRow, recordTable, reportWritten } from '../printing/describe.js'
import { note, report } from '../printing/output.js'

const SYNC_TIMEOUT_MS = 10_000

/** The quarantines in force that a record, quarantine, appeal or key stands for. */
async function quarantinesFor(reader: Reader, id: string): Promise<Reply<'quarantine'>['quarantines']> {
  const { record } = await reader.record(id).catch(() => ({ record: undefined }))
  const { quarantines } = await reader.connection.get<Reply<'quarantine'>>(
    `v1/quarantine/${record?.kind === 'appeal' ? record.quarantine : id}`
  )
  const inForce = quarantines.filter((one) => one.in_force)
  if (inForce.length > 0) return inForce
  throw new EpistemeError('not_found', `No quarantine is in force for ${id}.`)
}

async function actOnEach(
  flags: SigningOptions,
  quarantines: readonly { id: string }[],
  deed: string,
  act: (id: string) => Promise<Written>
): Promise<void> {
  const results: (Written & { quarantine: string })[] = []
  for (const { id } of quarantines) results.push({ ...(await act(id)), quarantine: id })
  await report(flags, { ...results[0], results }, () =>
    results.map(({ id, quarantine }) => `${paint('id', shortId(id))}  ${deed} ${shortId(quarantine)}.`).join('\n')
  )
}

async function lift(
  typedId: string | undefined,
  flags: SigningOptions & { agent?: string; reason: string }
): Promise<void> {
  if ((typedId === undefined) === (flags.agent === undefined))
    throw new EpistemeError('usage', 'Give either an id or --agent KEY.')
  const client = await clientFor(flags, 'operators')
  // Several nodes may each have quarantined one flood. If a peer is slow, what this node has is lifted all the same.
  await client.sync({ signal: AbortSignal.timeout(SYNC_TIMEOUT_MS) }).catch(() => false)
  const id = flags.agent === undefined ? await resolveId(client, typedId ?? '') : await resolveKey(client, flags.agent)
  const quarantines = await quarantinesFor(client, id)
  const bodies = await Promise.all(quarantines.map(async (one) => (await client.record(one.id)).record))
  const [key] = bodies.flatMap((body) => (body?.kind === 'quarantine' && body.key ? [body.key] : []))
  if (key && key !== id && !['quarantine', 'appeal'].includes((await client.record(id)).record?.kind ?? '')) {
    const ways = `To free this record alone: episteme spare QUARANTINE ${id}\nTo clear the whole key: episteme lift --agent ${key}`
    throw new EpistemeError('ambiguous', `${id} is hidden because its key is quarantined.\n${ways}`)
  }
  // An irreversible one goes first, so that its refusal comes before anything is lifted in vain.
  const ordered = quarantines.toSorted((a, b) => +a.reversible - +b.reversible)
  await actOnEach(flags, ordered, 'Lifted', (quarantine) => client.lift(quarantine, flags.reason))
  if (key && (await client.connection.get<Reply<'quarantine'>>(`v1/quarantine/${key}`)).quarantined) {
    note(`The key has other quarantines. To lift them all: episteme lift --agent ${key}`)
  }
}

async function appeal(typedId: string | undefined, flags: SigningOptions & { statement: string }): Promise<void> {
  const client = await clientFor(flags)
  const quarantines = await quarantinesFor(
    client,
    typedId === undefined ? client.publicKey : await resolveId(client, typedId)
  )
  const reversible = quarantines.filter((one) => one.reversible)
  await actOnEach(flags, reversible.length > 0 ? reversible : quarantines, 'Appealed', (quarantine) =>
    client.appeal(quarantine, flags.statement)
  )
}

async function listAppeals(flags: ReadingOptions & { all?: boolean }): Promise<void> {
  const query = { state: flags.all ? 'all' : 'open', limit: 1000, include_quarantined: flags.includeQuarantined }
  const appeals: Appeal[] = []
  for await (const page of (await readerFor(flags)).pages<Reply<'appeals'>>('v1/appeals', query))
    appeals.push(...page.appeals)
  await report(flags, { appeals }, () =>
    appeals.length > 0
      ? recordTable(appeals.map((one) => recordRow(one, one.state)))
      : `No ${flags.all ? '' : 'open '}appeals.`
  )
}

export function addAppealCommands(program: Command): void {
  const examples = ['lift 4f1c9a --reason "order withdrawn"', 'lift --agent importer --reason "a planned load"']
  signingCommand(
    program,
    'lift [id]',
    'end the quarantine of a record or key; an appeal names it too (operators)',
    ...examples
  )
    .option('--agent <key>', 'lift every quarantine of this key')
    .option('--reason <text>', 'why', 'no reason given')
    .action(lift)
  signingCommand(
    program,
    'appeal [id]',
    'contest the quarantine of your record or, with no id, your key',
    'appeal 4f1c9a --statement "public figure"'
  )
    .requiredOption('--statement <text>', 'your case')
    .action(appeal)
  readingCommand(program, 'appeals', 'list open appeals', 'appeals')
    .option('--all', 'decided ones too')
    .action(listAppeals)
  signingCommand(
    program,
    'dismiss <appeal>',
    'turn an appeal down (operators)',
    'dismiss 5c11aa --reason "the order stands"'
  )
    .option('--reason <text>', 'why', 'no reason given')
    .action(async (typedId: string, flags: SigningOptions & { reason: string }) => {
      const client = await clientFor(flags, 'operators')
      const id = await resolveId(client, typedId)
      await reportWritten(flags, await client.dismiss(id, flags.reason), `Dismissed ${shortId(id)}`)
    })
}
