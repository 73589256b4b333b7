/** Locks on facts. */
import { type Command, Option } from 'commander'
import type { Client } from '../../client/client.js'
import type { Reply } from '../../contract/replies.js'
import { describeProtection, describeScope } from '../../contract/words.js'
import { EpistemeError } from '../../errors.js'
import { HOW_TO_MOVE } from '../../governance/charter.js'
import { isSameScope } from '../../governance/locks.js'
import type { LockScope } from '../../governance/rulings.js'
import type { Protection } from '../../record/schema.js'
import { counted, shortId } from '../../text.js'
import { clientFor, readerFor } from '../connect.js'
import { type ConsentFlags, mayRule, withConsent } from '../consent.js'
import {
  type Level,
  LEVELS,
  minRankOption,
  nodeCommand,
  type NodeOptions,
  normalName,
  protectionFrom,
  type ProtectionOptions,
  signingCommand,
  type SigningOptions
} from '../parsing/options.js'
import { reportWritten } from '../printing/describe.js'
import { factTable } from '../printing/facts.js'
import { describeLock, locksOn } from '../printing/locks.js'
import { note, report } from '../printing/output.js'
import { warnOfHiddenCharacters } from '../printing/warnings.js'

const LISTED_CONTESTS = 20

type ScopeFlags = Pick<LockScope, 'prefix' | 'predicate'>
type Typed = string | undefined

interface Flags extends SigningOptions, ScopeFlags, ConsentFlags, ProtectionOptions {
  readonly reason: string
}

/** With --prefix in place of a subject, the one argument is the predicate. */
function scopeFrom(first: Typed, second: Typed, flags: ScopeFlags): LockScope {
  const [subject, named] = flags.prefix === undefined ? [first, second] : [undefined, first]
  if ((flags.prefix !== undefined && second !== undefined) || (named !== undefined && flags.predicate !== undefined))
    throw new EpistemeError('usage', 'Give a subject or --prefix, and then at most one predicate.')
  const normal = (name: Typed): Typed => name && normalName(name)
  return { subject: normal(subject), prefix: normal(flags.prefix), predicate: normal(named ?? flags.predicate) }
}

const filterOf = ({ subject, prefix, predicate }: LockScope) => ({ subject, subject_prefix: prefix, predicate })

async function noteContests(client: Client, scope: LockScope): Promise<void> {
  for await (const { contested, next } of client.pages<Reply<'conflicts'>>('v1/conflicts', {
    ...filterOf(scope),
    limit: LISTED_CONTESTS
  })) {
    if (contested.length === 0) continue
    const lead = 'A lock does not bind endorsements or ranks, so settle these contested facts with: episteme set'
    return note(
      [lead, await factTable(contested, false), ...(next ? ['For the rest: episteme conflicts'] : [])].join('\n')
    )
  }
}

async function issue(scope: LockScope, protection: Protection, flags: Flags): Promise<void> {
  if (!(scope.subject ?? scope.prefix) || scope.predicate === '')
    throw new EpistemeError('usage', 'Name a subject, or give --prefix. Neither they nor a predicate can be empty.')
  warnOfHiddenCharacters({ ...scope })
  const client = await clientFor(flags, 'stewards')
  const opens = protection.level === 'open'
  const around = await locksOn(client, filterOf(scope))
  const replaces = around.some((lock) => isSameScope(lock, scope))
  const others = around
    .filter((lock) => !isSameScope(lock, scope))
    .map((lock) => `  ${shortId(lock.id)}  ${describeScope(lock)}`)
  const rest = [
    `${counted(others.length, 'other lock binds', 'other locks bind')} facts there:`,
    ...others.slice(0, LISTED_CONTESTS)
  ].join('\n')
  if (opens && !replaces && (await client.governance()).edition === 2)
    throw new EpistemeError('not_found', `No lock has just that scope.${others.length > 0 ? ` ${rest}` : ''}`)
  // Where there is no lock to loosen, no answer changes.
  const preview = () => client.preview([{ kind: 'lock', ...scope, protection }])
  if ((replaces || flags.dryRun) && !(await mayRule(flags, preview, ({ changed }) => changed > 0))) return
  const deed = opens
    ? `Unlocked ${describeScope(scope)}`
    : `Locked ${describeScope(scope)} as ${describeProtection(protection)}`
  await reportWritten(flags, await client.lock(scope, protection, flags.reason), deed)
  if (!opens) await noteContests(client, scope)
  else if (others.length > 0) note(rest)
}

async function list(first: Typed, second: Typed, flags: NodeOptions & ScopeFlags): Promise<void> {
  const reader = await readerFor(flags)
  const locks = await locksOn(reader, filterOf(scopeFrom(first, second, flags)))
  await report(flags, { locks, next: null }, async () => {
    if (locks.length > 0) return (await Promise.all(locks.map(describeLock))).join('\n')
    const { edition } = await reader.governance()
    return edition === 2 ? 'No locks.' : `No locks: they need edition 2 of the rules. ${HOW_TO_MOVE}`
  })
}

const withScope = (command: Command): Command =>
  command
    .option('--prefix <text>', 'in place of a subject, all that start with this')
    .option('--predicate <predicate>', 'just this predicate of theirs')

export function addLockCommands(program: Command): void {
  const ruling = (name: string, summary: string, ...examples: string[]): Command =>
    withConsent(withScope(signingCommand(program, `${name} [subject] [predicate]`, summary, ...examples))).option(
      '--reason <text>',
      'why',
      'no reason given'
    )
  ruling(
    'lock',
    'set who may write to facts (stewards)',
    'lock ABW capital --level fully_protected',
    'lock --prefix country/ --level semi_protected --min-rank 0.8'
  )
    .addOption(
      new Option('--level <level>', 'who may write')
        .choices(LEVELS.filter((level) => level !== 'author_only'))
        .makeOptionMandatory()
    )
    .addOption(minRankOption())
    .action((first: Typed, second: Typed, flags: Flags & { level: Level }) =>
      issue(scopeFrom(first, second, flags), protectionFrom(flags.level, flags) as Protection, flags)
    )
  ruling('unlock', 'end a lock, and let in what it kept out (stewards)', 'unlock ABW capital --dry-run').action(
    (first: Typed, second: Typed, flags: Flags) => issue(scopeFrom(first, second, flags), { level: 'open' }, flags)
  )
  withScope(
    nodeCommand(program, 'locks [subject] [predicate]', 'list locks, and the claims that they keep out', 'locks ABW')
  ).action(list)
}
