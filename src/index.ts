/** The `episteme` package: a node to run inside a program, and the client to talk to it. */
import { loadConfig, resolveConfig } from './config/load.js'
import type { Settings } from './config/schema.js'
import { type EpistemeNode, runNode } from './node.js'

export * from './client/index.js'
export type { EpistemeNode, Settings }

/**
 * Starts a node from the path of a TOML config, or from the same settings as an object, whose paths are relative to
 * the working directory. It logs only warnings and errors unless `node.log_level` says otherwise.
 */
export async function startNode(config: string | Settings = {}): Promise<EpistemeNode> {
  return runNode(typeof config === 'string' ? loadConfig(config) : resolveConfig(config, process.cwd()), {
    defaultLogLevel: 'warn'
  })
}
