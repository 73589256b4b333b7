/** Backups. */
import { type Command, Option } from 'commander'
import type { DamageReport } from '../../contract/replies.js'
import { EpistemeError } from '../../errors.js'
import type { Restored, Submit } from '../../maintenance/restore.js'
import { counted } from '../../text.js'
import { readerFor } from '../connect.js'
import { nodeCommand, type NodeOptions } from '../parsing/options.js'
import { humanise, note, progressLog, report } from '../printing/output.js'

const LISTED_FAULTS = 20

/** By the ending of a file's name, the `get --format` that whoever gave it may have wanted. */
const FORMAT_MEANT: Record<string, string> = {
  ...{ csv: 'csv', xlsx: 'csv', xls: 'csv', ods: 'csv', tsv: 'tsv', tab: 'tsv' },
  ...{ nt: 'ntriples', ntriples: 'ntriples', ttl: 'ntriples', rdf: 'ntriples', nq: 'ntriples' }
}

function noteMisleadingName(file: string): void {
  const ending = /\.(\w+)(?:\.gz)?$/.exec(file.toLowerCase())?.[1] ?? ''
  if (!Object.hasOwn(FORMAT_MEANT, ending)) return
  note(`Despite its name, ${file} is a backup: signed records as JSON Lines, for episteme restore.`)
  note(`For the facts and their values, use: episteme get --format ${FORMAT_MEANT[ending]}`)
}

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
  noteMisleadingName(file)
}

async function restoreThrough(file: string, submit: Submit): Promise<Restored> {
  let faults = 0
  return (await import('../../maintenance/restore.js')).restore(file, submit, (line, message) => {
    if (++faults <= LISTED_FAULTS) note(`line ${line}: ${humanise(message)}`)
  })
}

type Outcome = Restored & { digest: string; damage: DamageReport | null }

/** Only a whole backup can stand in for records that damage has cost. */
const isWhole = ({ cut, rejected, admitted, duplicate }: Restored): boolean =>
  !cut && rejected === 0 && admitted + duplicate > 0

async function restoreStopped(file: string, configFile: string): Promise<Outcome> {
  const { loadConfig } = await import('../../config/load.js')
  const { withOfflineReplica } = await import('../../maintenance/offline.js')
  return withOfflineReplica(loadConfig(configFile), progressLog, async ({ ingest, store, keeper }) => {
    const counts = await restoreThrough(file, (wires) => ingest.submit(wires, { via: 'restore' }))
    await (isWhole(counts) ? keeper.noteRestored() : keeper.settled())
    return { ...counts, digest: store.digest, damage: keeper.damage }
  })
}

async function restoreRunning(file: string, flags: NodeOptions): Promise<Outcome> {
  const reader = await readerFor(flags)
  if ((await reader.status()).flood) {
    const advice = 'Stop it and restore into its folder: episteme restore FILE --config CONFIG'
    throw new EpistemeError('would_flood', `This node detects floods, and would take a restore for one. ${advice}`)
  }
  const counts = await restoreThrough(file, (wires) => reader.send('v1/records', 'application/cbor-seq', wires))
  if (isWhole(counts) && (await reader.status()).damage) await reader.connection.post('v1/verify?restored=true')
  const { digest, damage = null } = await reader.status()
  return { ...counts, digest, damage }
}

async function restoreRecords(file: string, flags: NodeOptions & { config?: string }): Promise<void> {
  const result = await (flags.config ? restoreStopped(file, flags.config) : restoreRunning(file, flags))
  const { admitted, duplicate, pending, rejected, erased, cut, digest, damage } = result
  const counts = `${admitted} admitted, ${duplicate} there already, ${pending} pending, ${rejected} rejected`
  const left = erased > 0 ? `, ${erased} left out as erased` : ''
  await report(flags, result, () => `Restored: ${counts}${left}.\nThe node's digest is ${digest}.`)
  if (cut) note(`${file} is cut short: it is only a part of a backup. Restore a whole copy to get the rest.`)
  else if (admitted + duplicate + pending + rejected + erased === 0) note(`${file} holds no records.`)
  if (damage) note(`The backup does not make up for all that the node has lost. ${damage.message}`)
  if (rejected > 0 || cut || damage) process.exitCode = 1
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
}
