/** Commands that change many answers show that first, and ask. */
import type { Command } from 'commander'
import type { Reply } from '../contract/replies.js'
import { EpistemeError } from '../errors.js'
import { describeChanges } from './printing/locks.js'
import { confirm, note, type OutputOptions, report } from './printing/output.js'

export interface ConsentFlags extends OutputOptions {
  readonly dryRun?: boolean
  readonly yes?: boolean
}

export const withConsent = (command: Command): Command =>
  command.option('--dry-run', 'show what would change, and stop').option('-y, --yes', 'do not ask')

export async function demandConsent(preview: string, undone: string): Promise<void> {
  note(preview)
  if (!(await confirm('Go ahead?')))
    throw new EpistemeError('declined', `${undone} To go ahead without being asked, pass --yes.`)
}

/** Whether to issue a ruling. It asks only if the preview `matters`. */
export async function mayRule(
  flags: ConsentFlags,
  preview: () => Promise<Reply<'changesPlan'>>,
  matters: (plan: Reply<'changesPlan'>) => boolean
): Promise<boolean> {
  if (flags.yes && !flags.dryRun) return true
  const plan = await preview()
  if (flags.dryRun) await report(flags, plan, () => describeChanges(plan, true))
  else if (matters(plan)) await demandConsent(await describeChanges(plan, false), 'Nothing was changed.')
  return !flags.dryRun
}
