/** Checking a node's store, whether it runs or not. */
import { type Command, Option } from 'commander'
import { Reader } from '../../client/reader.js'
import type { Config } from '../../config/load.js'
import type { Reply } from '../../contract/replies.js'
import { codeOf } from '../../errors.js'
import { counted } from '../../text.js'
import { readerFor } from '../connect.js'
import { configCommand, configFileFor, type ConfigOptions } from '../home/config-file.js'
import type { NodeOptions } from '../parsing/options.js'
import { progressLog, report } from '../printing/output.js'

const LISTED_FAULTS = 20

interface VerifyFlags extends ConfigOptions, NodeOptions {
  readonly rebuild?: boolean
  readonly acceptLoss?: boolean
}

type Result = Reply<'verify'> & { set_aside_file?: string | null }

/** The node that holds the folder's lock, if it is one that says where it listens. */
async function nodeOn(config: Config): Promise<Reader | undefined> {
  const { DataFolder } = await import('../../store/disk/data-folder.js')
  const { loadCertificate, loadTokens } = await import('../../config/secrets.js')
  const running = DataFolder.open(config.pathOf(config.node.data), { create: false }).running()
  if (!running) return undefined
  const token = loadTokens(config).find(({ readOnly }) => !readOnly)?.secret
  const reader = new Reader({ api: running.api, token, ca: loadCertificate(config)?.cert })
  return (await reader.status().catch(() => undefined))?.peer_id === running.peerId ? reader : undefined
}

async function check(flags: VerifyFlags): Promise<Result> {
  const { rebuild, acceptLoss } = flags
  if (flags.api) return (await readerFor(flags)).verify({ accept_loss: acceptLoss })
  const config = (await import('../../config/load.js')).loadConfig(configFileFor(flags))
  const { verifyStore } = await import('../../maintenance/verify.js')
  try {
    return await verifyStore(config, { rebuild, acceptLoss, log: progressLog })
  } catch (error) {
    const node = codeOf(error) === 'locked' && !rebuild && (await nodeOn(config))
    if (!node) throw error
    return node.verify({ accept_loss: acceptLoss })
  }
}

function verdictOn({ damage, rebuilt, lost_records: lost, awaits_refill: awaits }: Result, flags: VerifyFlags): string {
  const loss = lost === null ? 'Records may have been lost' : `${counted(lost, 'record was', 'records were')} lost`
  const refill =
    'The node gives no answers until a peer refills it. Without one: episteme restore BACKUP, or episteme verify --accept-loss'
  if (flags.acceptLoss && lost !== 0) return `${loss}. The node answers with what it has.`
  if (rebuilt)
    return awaits
      ? `Rebuilt. ${loss}. ${refill}`
      : lost === 0
        ? 'Rebuilt, and no record was lost.'
        : `Rebuilt. ${loss}, and have come back.`
  if (damage.length > 0 && !awaits)
    return 'A node repairs itself when it runs. To mend it now: episteme verify --rebuild'
  return awaits ? `${loss}. ${refill}` : 'No damage.'
}

async function verify(flags: VerifyFlags): Promise<void> {
  const result = await check(flags)
  const { ok, records, digest, damage, set_aside_file: setAside } = result
  // The last lines are about the indexes, and sum up the rest.
  const listed =
    damage.length > 2 * LISTED_FAULTS
      ? [...damage.slice(0, LISTED_FAULTS), '...', ...damage.slice(-LISTED_FAULTS)]
      : damage
  await report(flags, result, () =>
    [
      ...listed.map((fault) => `Damaged: ${fault}`),
      `${counted(records, 'sound record')}, with digest ${digest}.`,
      ...(setAside ? [`Records that the charter does not admit are set aside in ${setAside}`] : []),
      verdictOn(result, flags)
    ].join('\n')
  )
  if (!ok) process.exitCode = 1
}

export function addVerifyCommand(program: Command): void {
  const examples = ['verify --config episteme.toml', 'verify --accept-loss']
  configCommand(
    program,
    'verify',
    "check a node's store: scrub a running one, or judge a stopped one anew",
    ...examples
  )
    .option('--rebuild', "rebuild a stopped node's store from its sound records")
    .option('--accept-loss', 'answer again without the records that damage has cost')
    .addOption(new Option('--api <url>', 'scrub the running node there').conflicts(['config', 'node', 'rebuild']))
    .option('--token-file <file>', 'with --api, a file that holds a bearer token (default: $EPISTEME_TOKEN)')
    .option('--ca-file <file>', 'with --api, a certificate to trust')
    .action(verify)
}
