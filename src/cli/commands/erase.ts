/** Removing records from every node. */
import { type Command, Option } from 'commander'
import type { Client } from '../../client/client.js'
import { type Erased, refuseRulings, unerased } from '../../client/erase.js'
import type { Reply } from '../../contract/replies.js'
import { describeGrounds } from '../../contract/words.js'
import { EpistemeError } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { counted, shortId, showName } from '../../text.js'
import { waitUntil } from '../cluster/wait.js'
import { clientFor, readerFor, resolveId } from '../connect.js'
import { type ConsentFlags, demandConsent, withConsent } from '../consent.js'
import { demandGrounds, groundsFrom, withGrounds } from '../parsing/grounds.js'
import { duration, normalName, signingCommand, type SigningOptions } from '../parsing/options.js'
import { describeErasure, describePurge } from '../printing/erasures.js'
import { nameOf, note, report, showTime, table } from '../printing/output.js'

const POLL_MS = 200
const PROGRESS_MS = 5000

interface Flags extends SigningOptions, ConsentFlags {
  readonly subject?: string
  readonly note?: string
  readonly wait?: boolean
  readonly timeout: number
}

async function listAwaiting(flags: Flags): Promise<void> {
  const reader = await readerFor(flags)
  const { erasure, operators } = await reader.governance()
  const quarantines: Reply<'unerased'>['quarantines'] = []
  for await (const quarantine of unerased(reader)) quarantines.push(quarantine)
  const rows = quarantines.map(({ time, target, author, ...notice }) => {
    const awaited = operators.filter((key) => erasure === 'one_operator' || key !== author).map(nameOf)
    return [
      showTime(time),
      shortId(target),
      nameOf(author),
      awaited.join(' or '),
      describeGrounds({ ...notice, reversible: true })
    ]
  })
  await report(flags, { quarantines }, async () =>
    rows.length === 0
      ? "Nothing awaits erasure. To erase, give a record's id or --subject."
      : `${await table([['TIME (UTC)', 'RECORD', 'HIDDEN BY', 'AWAITS', 'GROUNDS'], ...rows])}\nTo complete one: episteme erase RECORD --key OPERATOR`
  )
}

async function awaitPurge(client: Client, timeoutMs: number): Promise<void> {
  let [state, toldAt] = ['', Date.now()]
  const isPurged = async (): Promise<boolean> => {
    const status = await client.status()
    state = describePurge(status)
    if (Date.now() - toldAt >= PROGRESS_MS) {
      toldAt = Date.now()
      note(state)
    }
    return status.purging === 0
  }
  if (!(await waitUntil(isPurged, timeoutMs, POLL_MS)))
    throw new EpistemeError('behind', `The erasure stands, but after ${timeoutMs / 1000} s the node is still ${state}.`)
}

function describeOutcome({ erased, awaiting }: Erased, operator: string, waited: boolean): string {
  const purge = waited ? "This node's disk is purged." : 'Each node purges its disk in the background.'
  const second = `Nothing is removed until an operator other than ${operator} runs the same command.`
  return [
    ...(erased.length > 0
      ? [`Erased ${counted(erased.length, 'record')}. ${purge} To see which peers know: episteme status`]
      : []),
    ...(awaiting.length > 0
      ? [
          `${operator} has hidden ${counted(awaiting.length, 'record')} for good, which is half of an erasure. ${second}`
        ]
      : [])
  ].join('\n')
}

async function erase(typedIds: string[], flags: Flags, command: Command): Promise<void> {
  const { subject } = flags
  const reason = groundsFrom(command)
  if (typedIds.length === 0 && subject === undefined && !reason && !flags.yes && !flags.wait) return listAwaiting(flags)
  if (typedIds.length > 0 === (subject !== undefined))
    throw new EpistemeError('usage', "Give either records' ids or --subject SUBJECT.")
  if (typedIds.length > LIMITS.pageItems)
    throw new EpistemeError('usage', `Give at most ${counted(LIMITS.pageItems, 'id')} at a time.`)
  const client = await clientFor(flags, 'operators')
  if (!(await client.governance()).operators.includes(client.publicKey))
    throw new EpistemeError(
      'not_allowed',
      `Not allowed: only an operator may erase, and ${client.publicKey} is not one.`
    )
  const ids: string[] = []
  for (const typed of typedIds) ids.push(await resolveId(client, typed))

  const mentions = flags.dryRun === true || !flags.yes
  const scope = subject === undefined ? { ids } : { subject }
  const plan = await client.planErasure({ ...scope, mentions, include_quarantined: true })
  refuseRulings(plan)
  if (flags.dryRun) return report(flags, plan, () => describeErasure(plan, true))
  if (subject !== undefined && plan.targets.length === 0) {
    const remedy = 'It is erased already, or spelt otherwise. To see what mentions it, add --dry-run.'
    throw new EpistemeError('not_found', `This node has no claim on ${showName(subject)}. ${remedy}`)
  }
  if (!reason && plan.targets.some(({ quarantines }) => quarantines.length === 0)) demandGrounds()
  if (mentions && plan.targets.length > 0)
    await demandConsent(await describeErasure(plan, false), 'Nothing was erased.')

  // By id, so that just what was shown goes.
  const outcome = await client.erase({
    ids: [...plan.targets.map(({ id }) => id), ...plan.erased],
    reason,
    note: flags.note
  })
  const waits = flags.wait === true && outcome.erased.length > 0
  if (waits) await awaitPurge(client, flags.timeout)
  await report(flags, outcome, () => describeOutcome(outcome, nameOf(client.publicKey), waits))
}

export function addEraseCommand(program: Command): void {
  const examples = [
    'erase 4f1c9a --reason legal_takedown --order-id 2026-117 --jurisdiction NL',
    'erase --subject person/42 --dry-run',
    'erase'
  ]
  const description = 'remove records from every node, or list what awaits that (operators)'
  const command = signingCommand(program, 'erase [id...]', description, ...examples)
    .option('--subject <subject>', 'erase all claims on this subject, and their supersessions', normalName)
    .option('--note <text>', "the erasure's own reason, which is public and stays")
    .option('--wait', 'return once this node has purged its disk')
    .addOption(new Option('--timeout <duration>', 'when --wait gives up').argParser(duration).default(3_600_000, '1h'))
  withConsent(withGrounds(command, 'why; the second of two operators needs none')).action(erase)
}
