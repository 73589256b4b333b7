import type { Command } from 'commander'
import { addPublicKey, createKey, keyFileOf, listKeys } from '../home/keyring.js'
import { localCommand } from '../parsing/options.js'
import { type OutputOptions, report, table } from '../printing/output.js'

export function addKeyCommands(program: Command): void {
  const key = program
    .command('key')
    .description('make and list keys')
    .addHelpText('after', '\nExample:\n  episteme key new alice')
  localCommand(key, 'new <name>', 'make a key', 'key new alice').action((name: string, options: OutputOptions) => {
    const made = { ...createKey(name), file: keyFileOf(name) }
    return report(
      options,
      made,
      () => `Made ${name}, with public key ${made.key}\nIts secret is in ${made.file}. Back it up.`
    )
  })
  localCommand(
    key,
    'add <name> <public-key>',
    "give a name to someone else's public key",
    'key add bob "$BOBS_KEY"'
  ).action((name: string, publicKey: string, options: OutputOptions) =>
    report(options, addPublicKey(name, publicKey), () => `That key is now known as ${name}.`)
  )
  localCommand(key, 'list', 'show the named keys', 'key list').action((options: OutputOptions) => {
    const keys = listKeys()
    const rows = keys.map(({ name, key, can_sign }) => [name, key, can_sign ? 'yes' : 'no'])
    return report(options, { keys }, () =>
      keys.length > 0
        ? table([['NAME', 'PUBLIC KEY', 'CAN SIGN'], ...rows], true)
        : 'No keys yet. Make one with: episteme key new NAME'
    )
  })
}
