/** The charter, and changing it. */
import { basename } from 'node:path'
import { type Command, Option } from 'commander'
import { describeProtection } from '../../contract/words.js'
import { EpistemeError } from '../../errors.js'
import { inFull } from '../../governance/charter.js'
import type { Migration, Preview } from '../../maintenance/migrate.js'
import { counted, shortId } from '../../text.js'
import { readerFor, resolveKey } from '../connect.js'
import { configCommand, configFileFor, type ConfigOptions } from '../home/config-file.js'
import { moment, nodeCommand, type NodeOptions } from '../parsing/options.js'
import { confirm, nameOf, note, progressLog, report, table } from '../printing/output.js'

interface MigrateFlags extends ConfigOptions {
  readonly distrust?: string[]
  readonly since?: number
  readonly byDate?: boolean
  readonly rejudge?: boolean
  readonly dryRun?: boolean
  readonly yes?: boolean
}

const LISTED_RECORDS = 20

async function showCharter(flags: NodeOptions): Promise<void> {
  const charter = inFull(await (await readerFor(flags)).governance())
  const names = (keys: string[]) => keys.map(nameOf).join(', ') || 'none'
  const commons = [
    ['Stewards', names(charter.stewards)],
    ['Default protection', describeProtection(charter.default_protection)]
  ]
  await report(flags, charter, () =>
    table([
      ['Cluster', charter.name],
      ['Model', charter.model],
      ['Edition', charter.edition],
      ['Writers', charter.writers],
      ['Default lens', charter.default_lens],
      ['Erasure', charter.erasure],
      ['Operators', names(charter.operators)],
      ...(charter.model === 'commons' ? commons : []),
      ['Default rank', charter.default_trust_rank],
      ['Automations', charter.automations.map(({ name }) => name).join(', ') || 'none'],
      ['Fingerprint', charter.fingerprint]
    ])
  )
}

function describePreview({
  changes,
  records,
  carried_over: carried,
  set_aside: aside,
  standing_changed: changed,
  unranked
}: Preview): string {
  const admitting = [
    `The records of ${counted(unranked.length, 'key')} are pinned for want of a rank. The carried-over file is smaller,`,
    'and they can go on writing, if they are admitted before the move (--json lists all):',
    ...unranked
      .slice(0, LISTED_RECORDS)
      .map(({ key, records }) => `  episteme trust ${key} --admit  # ${counted(records, 'record')}`)
  ]
  return [
    ...changes.map(
      (change) =>
        `Changed: ${change.replace(' here and ', ' now and was ').replace(/"([0-9a-f]{64})"/g, (_, key: string) => nameOf(key))}`
    ),
    `Kept: ${counted(records, 'record')}, ${carried} of them with a carried-over outcome.`,
    `Standing changes for ${counted(changed, 'record')}.`,
    `Set aside: ${counted(aside.length, 'record')}.`,
    ...aside.slice(0, LISTED_RECORDS).map(({ id, kind, author }) => `  ${shortId(id)}  ${kind} by ${nameOf(author)}`),
    ...(unranked.length > 0 ? admitting : [])
  ].join('\n')
}

function describeMigration(migration: Migration | undefined): string {
  if (!migration) return "The data is under the config's charter already."
  if (!migration.applied) return 'Nothing was changed.'
  const file = migration.carried_over_file ?? ''
  return [
    `Migrated. The config now names ${file}`,
    ...(migration.set_aside_file ? [`The records set aside are in ${migration.set_aside_file}`] : []),
    `On each node that is still to move: copy ${basename(file)} and the [cluster] settings, then run this command there.`
  ].join('\n')
}

async function migrateData(flags: MigrateFlags): Promise<void> {
  const { since, byDate, rejudge } = flags
  if ((flags.distrust === undefined) !== (since === undefined))
    throw new EpistemeError('usage', '--distrust KEY and --since TIME go together.')
  const keys = await Promise.all((flags.distrust ?? []).map((typed) => resolveKey(undefined, typed)))
  const { migrate } = await import('../../maintenance/migrate.js')
  const migration = await migrate(configFileFor(flags), {
    rejudge,
    log: progressLog,
    distrust: since === undefined ? undefined : { keys, since, byDate },
    async approve(preview) {
      note(describePreview(preview))
      return !flags.dryRun && (flags.yes === true || !process.stdin.isTTY || (await confirm('Migrate?')))
    }
  })
  await report(flags, migration ?? { applied: false, changes: [] }, () => describeMigration(migration))
}

export function addGovernanceCommands(program: Command): void {
  const governance = nodeCommand(program, 'governance', 'show the charter', 'governance')
    .enablePositionalOptions()
    .action(showCharter)
  const examples = [
    'governance migrate --dry-run',
    'governance migrate --distrust old-steward --since 2026-01-31T14:00Z'
  ]
  configCommand(
    governance,
    'migrate',
    "move a stopped node's data to the charter that its config now states",
    ...examples
  )
    .option('--dry-run', 'show what would change, and stop')
    .option('--distrust <key...>', 'carry over nothing that these keys signed from --since on')
    .option('--since <time>', 'when the keys were stolen', moment)
    .option('--by-date', 'go by dates alone, on a node that joined after --since')
    .addOption(
      new Option('--rejudge', 'carry nothing over: judge all of history by the new rules').conflicts('distrust')
    )
    .option('-y, --yes', 'do not ask')
    .action(migrateData)
}
