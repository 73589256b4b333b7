/** Rolling back one key's edits. */
import type { Command } from 'commander'
import type { Change, Reply } from '../../contract/replies.js'
import { counted, shortId } from '../../text.js'
import { clientFor, resolveKey } from '../connect.js'
import { type ConsentFlags, demandConsent, withConsent } from '../consent.js'
import { moment, signingCommand, type SigningOptions } from '../parsing/options.js'
import { changeTable } from '../printing/facts.js'
import { nameOf, report } from '../printing/output.js'

const PREVIEWED_CHANGES = 20

interface Flags extends SigningOptions, ConsentFlags {
  readonly agent: string
  readonly since: number
  readonly byDate?: boolean
  readonly reason?: string
}

async function section(heading: string, changes: readonly Change[], most = Infinity): Promise<string[]> {
  if (changes.length === 0) return []
  const rest = changes.length > most ? [`And ${changes.length - most} more; --dry-run lists all.`] : []
  return [[`${heading}:`, await changeTable(changes.slice(0, most), ['NOW', 'BEFORE']), ...rest].join('\n')]
}

async function describe(outcome: Reply<'undo'>, who: string, stage: 'dry run' | 'preview' | 'done'): Promise<string> {
  const { changes, retracted, restored, left_alone: left, different, epochs } = outcome
  const most = stage === 'preview' ? PREVIEWED_CHANGES : Infinity
  const blocked = (why: string): Change[] => left.filter(({ obstacle }) => obstacle === why)
  const counts = `${counted(changes.length, 'fact')}: ${counted(retracted, 'claim')} of ${who} retracted, ${restored.toLocaleString('en-US')} asserted anew`
  const lead =
    changes.length === 0
      ? `There is nothing of ${who} ${left.length > 0 ? 'that can be rolled' : 'to roll'} back, leaving aside what a quarantine hides.`
      : `${stage === 'done' ? 'Rolled' : 'This rolls'} back ${counts}.`
  const ended = `It has ended ${counted(epochs.length, 'epoch')} (${epochs.map(shortId).join(', ')}), which only a quarantine undoes.`
  const endorsed = 'What a key has endorsed or withdrawn is undone only by a quarantine.'
  return [
    lead,
    ...(restored > 0 ? ["What is asserted anew is the signing key's claim, and has that key's rank."] : []),
    ...(stage === 'done' ? [] : await section('To be rolled back', changes, most)),
    ...(await section('Left alone, as someone else has edited them since', blocked('edited_since'), most)),
    ...(await section('Left alone, as this key may not supersede the claims', blocked('not_allowed'), most)),
    ...(await section('Still not what they were', different, most)),
    ...(different.length > 0 ? [endorsed] : []),
    ...(epochs.length > 0 ? [ended] : [])
  ].join('\n\n')
}

async function undo(flags: Flags): Promise<void> {
  const client = await clientFor(flags, 'stewards', 'operators')
  const order = {
    agent: await resolveKey(client, flags.agent),
    since: flags.since,
    by_date: flags.byDate,
    reason: flags.reason
  }
  const who = nameOf(order.agent)
  if (flags.dryRun || !flags.yes) {
    const plan = await client.undo({ ...order, dry_run: true })
    if (flags.dryRun || plan.changes.length === 0) return report(flags, plan, () => describe(plan, who, 'dry run'))
    await demandConsent(await describe(plan, who, 'preview'), 'Nothing was undone.')
  }
  const outcome = await client.undo(order)
  await report(flags, outcome, () => describe(outcome, who, 'done'))
}

export function addUndoCommand(program: Command): void {
  withConsent(signingCommand(program, 'undo', "roll back one key's edits", 'undo --agent mallory --since 2h --dry-run'))
    .requiredOption('--agent <key>', 'the key whose edits are rolled back')
    .requiredOption('--since <time>', 'what it has dated, or the node has received, since then', moment)
    .option('--by-date', 'go by date alone, on a node that joined after --since')
    .option('--reason <text>', 'why')
    .action(undo)
}
