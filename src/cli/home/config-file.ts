/** Which config a command that works on a node's own files is to use. */
import { existsSync } from 'node:fs'
import { type Command, Option } from 'commander'
import { EpistemeError } from '../../errors.js'
import { ClusterFolder } from '../cluster/folder.js'
import { localCommand, wholeNumber } from '../parsing/options.js'
import type { OutputOptions } from '../printing/output.js'
import { defaultConfigFile } from './paths.js'

export interface ConfigOptions extends OutputOptions {
  readonly config?: string
  readonly node?: number
}

export function configCommand(...definition: Parameters<typeof localCommand>): Command {
  return localCommand(...definition)
    .option('--config <file>', "the node's config (default: episteme.toml in $EPISTEME_HOME)")
    .addOption(new Option('--node <number>', 'a node of the local cluster').argParser(wholeNumber).conflicts('config'))
}

export function configFileFor({ config, node }: ConfigOptions): string {
  if (node !== undefined) {
    const cluster = ClusterFolder.inHome()
    cluster.check(node)
    return cluster.file(node, 'episteme.toml')
  }
  if (config ?? existsSync(defaultConfigFile())) return config ?? defaultConfigFile()
  throw new EpistemeError(
    'missing_file',
    `There is no ${defaultConfigFile()}. Make it with "episteme init", or pass --config or --node.`
  )
}
