/** Setting up a machine: the first of a cluster, or one more. */
import { existsSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import type { Command } from 'commander'
import type { Settings } from '../../config/schema.js'
import type { Reply } from '../../contract/replies.js'
import { EpistemeError } from '../../errors.js'
import { makeFolder } from '../../files.js'
import { expandAddress } from '../../network/shorthand.js'
import { type FoundingOptions, foundingSettings, withFoundingOptions } from '../cluster/founding.js'
import { readerFor } from '../connect.js'
import { DEFAULT_KEY, ensureKey, listKeys } from '../home/keyring.js'
import { defaultConfigFile } from '../home/paths.js'
import { localCommand, nodeCommand, type NodeOptions } from '../parsing/options.js'
import { note, type OutputOptions, report } from '../printing/output.js'
import { start } from './start.js'

interface SetupOptions extends OutputOptions {
  readonly config?: string
  readonly api: string
  readonly listen?: string
}

const isLoopback = (address: string): boolean => /^\/(ip4\/127\.|ip6\/::1\/|dns[46]?\/localhost\/)/.test(address)

function asMultiaddr(address: string): string {
  const expanded = expandAddress(address)
  if (expanded.startsWith('/')) return expanded
  throw new EpistemeError(
    'usage',
    `"${address}" is not an address. Use HOST:PORT, [IPV6]:PORT, wss://HOST/PATH, or a multiaddr such as /ip4/0.0.0.0/tcp/7471.`
  )
}

function newConfigFile({ config }: SetupOptions): string {
  const file = resolve(config ?? defaultConfigFile())
  if (existsSync(file))
    throw new EpistemeError('exists', `${file} exists, and was left as it is. Pass --config to write another.`)
  return file
}

/** Writes the config, and returns what there is to say about the new node. */
async function setUp(file: string, settings: Settings, options: SetupOptions, listen: string) {
  const { writeConfig } = await import('../../config/write.js')
  const { loadConfig } = await import('../../config/load.js')
  const { DataFolder } = await import('../../store/disk/data-folder.js')
  const { peerIdOf } = await import('../../network/identity.js')
  writeConfig(file, {
    ...settings,
    node: { data: 'data', api: options.api, listen: [asMultiaddr(listen)], ...settings.node }
  })
  const { charter, node, pathOf } = loadConfig(file)
  const peerId = await peerIdOf(DataFolder.open(pathOf(node.data), { create: true }).peerSeed())
  const keys = listKeys()
  const lines = [
    `Wrote ${file} for the ${charter.model} cluster ${charter.name}.`,
    `Keys here: ${keys.map(({ name }) => name).join(', ')}. This node's peer id: ${peerId}`
  ]
  return {
    json: { config: file, cluster: charter.name, model: charter.model, peer_id: peerId, keys },
    text: lines.join('\n')
  }
}

function howToStart({ config }: SetupOptions): string {
  return `Start it with: episteme start${config ? ` --config ${config}` : ''}`
}

async function init(options: SetupOptions & FoundingOptions): Promise<void> {
  const file = newConfigFile(options)
  const { json, text } = await setUp(file, await foundingSettings(options), options, options.listen ?? '127.0.0.1:7471')
  await report(options, json, () => `${text}\n${howToStart(options)}`)
}

async function invite(options: NodeOptions & { address?: string }): Promise<void> {
  const reader = await readerFor(options)
  const { addresses, peer_id: peerId } = await reader.status()
  const remote = addresses.filter((address) => !isLoopback(address))
  const stated = options.address && [`${asMultiaddr(options.address).replace(/\/p2p\/.*/, '')}/p2p/${peerId}`]
  const peers = stated || (remote.length > 0 ? remote : addresses)
  const { outcomes } = await reader.connection.get<Reply<'carriedOver'>>('v1/governance/carried-over')
  const invitation = (await import('../cluster/invitation.js')).encodeInvitation({
    charter: await reader.governance(),
    outcomes,
    peers
  })
  await report(options, { invitation, peers }, () => invitation)
  if (!options.json) note('\nOn the other machine, run: episteme join INVITATION --start')
  if (peers.every(isLoopback)) {
    note(
      'This node listens on loopback, so only this machine can join. For others, set node.listen to ["/ip4/0.0.0.0/tcp/7471"].'
    )
  }
}

async function join(invitation: string, options: SetupOptions & { start?: boolean }): Promise<void> {
  const { charter, peers } = (await import('../cluster/invitation.js')).decodeInvitation(invitation)
  const file = newConfigFile(options)
  const cluster = (await import('../../config/write.js')).clusterSettings(charter.summary)
  if (charter.carriedOver.size > 0) {
    makeFolder(dirname(file))
    cluster.carried_over = (await import('../../config/carried-over.js')).writeCarriedOver(dirname(file), charter)
  }
  ensureKey(DEFAULT_KEY)
  const listen = options.listen ?? (peers.every(isLoopback) ? '127.0.0.1:0' : '0.0.0.0:7471')
  const { json, text } = await setUp(file, { cluster, node: { peers } }, options, listen)
  if (!options.start) return report(options, json, () => `${text}\n${howToStart(options)}`)
  note(text)
  await start({ ...options, config: file })
}

function withSetupOptions(command: Command): Command {
  return command
    .option('--config <file>', 'where to write the config (default: episteme.toml in $EPISTEME_HOME)')
    .option('--api <host:port>', 'where the HTTP API listens', '127.0.0.1:7470')
    .option('--listen <address>', 'where peers connect; 0.0.0.0:7471 lets other machines in')
}

export function addSetupCommands(program: Command): void {
  const first = localCommand(
    program,
    'init',
    "make a new cluster's first config and keys",
    'init --governance commons --listen 0.0.0.0:7471'
  )
  withSetupOptions(withFoundingOptions(first)).action(init)
  nodeCommand(
    program,
    'invite',
    'print what another machine needs to join; it holds no secret',
    'invite > invitation.txt'
  )
    .option('--address <address>', 'how the other machine reaches this one, if not by its own addresses')
    .action(invite)
  withSetupOptions(
    localCommand(
      program,
      'join <invitation>',
      'set this machine up from an invitation, or its file',
      'join invitation.txt --start'
    )
  )
    .option('--start', 'run the node straight away')
    .action(join)
}
