import { setFlagsFromString } from 'node:v8'
import type { Command } from 'commander'
import { codeOf } from '../../errors.js'
import { configCommand, configFileFor, type ConfigOptions } from '../home/config-file.js'
import { report } from '../printing/output.js'

/** Runs a node until SIGTERM or SIGINT, then stops it cleanly. A second signal ends it at once. */
export async function start(options: ConfigOptions & { newIdentity?: boolean }): Promise<void> {
  const stopping = new AbortController()
  const signalled = new Promise<void>((resolve) => {
    const stop = (): void => {
      process.off('SIGTERM', stop).off('SIGINT', stop)
      stopping.abort()
      resolve()
    }
    process.on('SIGTERM', stop).on('SIGINT', stop)
  })
  // Left alone, V8 lets the heap grow to four times what is live before it collects.
  setFlagsFromString('--heap-growing-percent=100')
  const config = (await import('../../config/load.js')).loadConfig(configFileFor(options))
  const { runNode } = await import('../../node.js')
  const starting = { defaultLogLevel: 'info', newIdentity: options.newIdentity, signal: stopping.signal }
  const node = await runNode(config, starting).catch((error: unknown) => {
    if (codeOf(error) !== 'stopped') throw error
  })
  if (!node) return
  const { api, peerId, addresses } = node
  await report(options, { api, peer_id: peerId, addresses }, () =>
    [
      `Episteme is running (${config.charter.model}).`,
      `API    ${api}`,
      ...addresses.map((address) => `Peers  ${address}`)
    ].join('\n')
  )
  await signalled
  await node.stop()
}

export function addStartCommand(program: Command): void {
  configCommand(program, 'start', 'run a node', 'start --config episteme.toml')
    .option('--new-identity', 'take a new peer id first, as a copied data folder must')
    .action(start)
}
