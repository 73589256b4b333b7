/** `$EPISTEME_HOME`: keys, the default config, and the local cluster. */
import { homedir } from 'node:os'
import { join, resolve } from 'node:path'

export function inHome(...parts: string[]): string {
  return resolve(process.env.EPISTEME_HOME || join(homedir(), '.episteme'), ...parts)
}

export function defaultConfigFile(): string {
  return inHome('episteme.toml')
}
