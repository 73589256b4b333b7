/** The `episteme` package: a node to run inside a program, and the client to talk to it. */
import { Client, type ClientOptions } from './client/client.js'
import { seedFrom } from './client/keys.js'
import { loadConfig, resolveConfig } from './config/load.js'
import type { Settings } from './config/schema.js'
import { EpistemeError } from './errors.js'
import { type RunningNode, runNode } from './node.js'
import { nativeSigner } from './record/sodium.js'

export { type CheckedCitation, checkCitation, type Citation, citationText, cite } from './citation/index.js'
export * from './client/index.js'
export type { Settings }

/** A running node. */
export interface EpistemeNode extends RunningNode {
  /** A client of this node that needs no HTTP and no token, and signs in native code. Reading needs no key. */
  client(options?: Pick<ClientOptions, 'key'>): Client
}

/**
 * Starts a node from the path of a TOML config, or from the same settings as an object, whose paths are relative to
 * the working directory. It logs only warnings and errors unless `node.log_level` says otherwise.
 */
export async function startNode(config: string | Settings = {}): Promise<EpistemeNode> {
  const resolved = typeof config === 'string' ? loadConfig(config) : resolveConfig(config, process.cwd())
  const { transport, ...node } = await runNode(resolved, { defaultLogLevel: 'warn' })
  return {
    ...node,
    client(options = {}) {
      if (typeof options !== 'object' || !options || ArrayBuffer.isView(options))
        throw new EpistemeError('usage', 'Give the key as an option: node.client({ key }).')
      const { key } = options
      return new Client({ api: node.api, transport, signer: key === undefined ? key : nativeSigner(seedFrom(key)) })
    }
  }
}
