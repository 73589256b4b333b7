/** Backup and integrity. */
import { type Command, Option } from 'commander'
import { EpistemeError } from '../../errors.js'
import type { Restored, Submit } from '../../maintenance/restore.js'
import { counted } from '../../text.js'
import { configCommand, configFileFor, type ConfigOptions } from '../config-file.js'
import { readerFor } from '../connect.js'
import { nodeCommand, type NodeOptions } from '../options.js'
import { humanise, note, report } from '../output.js'

const LISTED_FAULTS = 20

async function exportRecords(file: string, flags: NodeOptions): Promise<void> {
  const { writeBackup } = await import('../../maintenance/backup-file.js')
  const { exportedLines } = await import('../../client/export.js')
  const lines = exportedLines((await readerFor(flags)).connection)
  const { records, digest } = await writeBackup(file, lines)
  await report(
    flags,
    { file, records, digest },
    () => `Wrote ${counted(records, 'record')} to ${file}, with digest ${digest}.`
  )
}

async function restoreThrough(file: string, submit: Submit): Promise<Restored> {
  let faults = 0
  return (await import('../../maintenance/restore.js')).restore(file, submit, (line, message) => {
    if (++faults <= LISTED_FAULTS) note(`line ${line}: ${humanise(message)}`)
  })
}

async function restoreStopped(file: string, configFile: string): Promise<Restored & { digest: string }> {
  const { loadConfig } = await import('../../config/load.js')
  const { withOfflineReplica } = await import('../../maintenance/offline.js')
  return withOfflineReplica(loadConfig(configFile), async ({ ingest, store }) => ({
    ...(await restoreThrough(file, (wires) => ingest.submit(wires, { via: 'restore' }))),
    digest: store.digest
  }))
}

async function restoreRunning(file: string, flags: NodeOptions): Promise<Restored & { digest: string }> {
  const reader = await readerFor(flags)
  if ((await reader.status()).flood) {
    const advice = 'Stop it and restore into its folder: episteme restore FILE --config CONFIG'
    throw new EpistemeError('would_flood', `This node detects floods, and would take a restore for one. ${advice}`)
  }
  const counts = await restoreThrough(file, (wires) => reader.send('v1/records', 'application/cbor-seq', wires))
  return { ...counts, digest: (await reader.status()).digest }
}

async function restoreRecords(file: string, flags: NodeOptions & { config?: string }): Promise<void> {
  const result = await (flags.config ? restoreStopped(file, flags.config) : restoreRunning(file, flags))
  const { admitted, duplicate, pending, rejected, cut, digest } = result
  const counts = `${admitted} admitted, ${duplicate} there already, ${pending} pending, ${rejected} rejected`
  await report(flags, result, () => `Restored: ${counts}.\nThe node's digest is ${digest}.`)
  if (cut) note(`${file} is cut short: it is only the start of a backup. Restore a whole copy to get the rest.`)
  else if (admitted + duplicate + pending + rejected === 0) note(`${file} holds no records.`)
  if (rejected > 0 || cut) process.exitCode = 1
}

async function verify(flags: ConfigOptions & { rebuild?: boolean }): Promise<void> {
  const { loadConfig } = await import('../../config/load.js')
  const { verifyStore } = await import('../../maintenance/verify.js')
  const result = await verifyStore(loadConfig(configFileFor(flags)), flags.rebuild === true)
  const { records, digest, damage, rebuilt, set_aside_file: setAside } = result
  const ok = rebuilt || damage.length === 0
  const verdict = rebuilt
    ? 'Rebuilt. Start the node, and its peers will refill what was lost.'
    : ok
      ? 'No damage.'
      : 'To mend it: episteme verify --rebuild'
  // The last lines are about the indexes, and sum up the rest.
  const listed =
    damage.length > 2 * LISTED_FAULTS
      ? [...damage.slice(0, LISTED_FAULTS), '...', ...damage.slice(-LISTED_FAULTS)]
      : damage
  await report(flags, { ok, ...result }, () =>
    [
      ...listed.map((fault) => `Damaged: ${fault}`),
      `${counted(records, 'sound record')}, with digest ${digest}.`,
      ...(setAside ? [`Records whose needs were lost are set aside in ${setAside}`] : []),
      verdict
    ].join('\n')
  )
  if (!ok) process.exitCode = 1
}

export function addBackupCommands(program: Command): void {
  nodeCommand(
    program,
    'export <file>',
    'write every admitted record, quarantined ones too, as JSON Lines',
    'export backup.jsonl'
  ).action(exportRecords)
  nodeCommand(
    program,
    'restore <file>',
    'take in the records of a backup',
    'restore backup.jsonl',
    'restore backup.jsonl --config episteme.toml'
  )
    .addOption(
      new Option('--config <file>', "restore into this stopped node's folder, not through a running node").conflicts([
        'api',
        'node'
      ])
    )
    .action(restoreRecords)
  configCommand(
    program,
    'verify',
    "check a stopped node's signatures, indexes and digest",
    'verify --config episteme.toml'
  )
    .option('--rebuild', 'rebuild the store from its sound records')
    .action(verify)
}
