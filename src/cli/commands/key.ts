import type { Command } from 'commander'
import { EpistemeError } from '../../errors.js'
import { nameSetting } from '../../governance/settings.js'
import { showName } from '../../text.js'
import { clientFor, resolveKey } from '../connect.js'
import { addPublicKey, createKey, keyFileOf, listKeys } from '../home/keyring.js'
import { localCommand, signingCommand, type SigningOptions } from '../parsing/options.js'
import { humanise, note, type OutputOptions, report, table } from '../printing/output.js'
import { warnOfHiddenCharacters } from '../printing/warnings.js'

async function publish(name: string, given: string | undefined, flags: SigningOptions): Promise<void> {
  if (name.trim() === '' || name.includes(','))
    throw new EpistemeError('usage', "A key's name can't be empty or hold a comma, which parts the names in --by.")
  const client = await clientFor(flags, 'stewards', 'operators')
  const local = listKeys().find((key) => key.name === name)?.key
  const key = given
    ? await resolveKey(client, given)
    : (local ?? (flags.key ? client.publicKey : await resolveKey(client, name)))
  const reply = await client.set(...nameSetting(key), name)
  await report(flags, reply, () =>
    reply.wins
      ? `Every node now shows ${key} as ${showName(name)}.`
      : `That did not take effect. ${humanise(reply.why ?? '')}`
  )
  warnOfHiddenCharacters({ name })
  const namesakes = [...(await client.names())].filter(([other, its]) => other !== key && its === name)
  if (namesakes.length > 0) note('Another key has that name too, so each is shown with the start of its key.')
}

export function addKeyCommands(program: Command): void {
  const key = program
    .command('key')
    .description('make, list and name keys')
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
  const summary = 'give a key its name on every node (stewards, operators)'
  signingCommand(key, 'publish <name> [public-key]', summary, 'key publish alice').action(publish)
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
