/** Making and correcting claims. */
import { type Command, Option } from 'commander'
import { showValue } from '../../contract/words.js'
import { EpistemeError } from '../../errors.js'
import { changeOfType, parseValue, type ValueOptions } from '../../import/value.js'
import type { SupersessionType, Value } from '../../record/schema.js'
import { counted, shortId, showName } from '../../text.js'
import { clientFor, resolveId, resolveKey } from '../connect.js'
import {
  claimDetails,
  type ClaimFlags,
  type ProtectedFlags,
  withClaimFlags,
  withProtectionFlags
} from '../parsing/claim-options.js'
import { normalName, protectionFrom, signingCommand, type SigningOptions } from '../parsing/options.js'
import { reportWritten } from '../printing/describe.js'
import { shellWord } from '../printing/facts.js'
import { nameOf, note, report } from '../printing/output.js'
import { warnOfHiddenCharacters } from '../printing/warnings.js'

interface SupersedeFlags extends ClaimFlags {
  readonly reason?: string
  readonly type: SupersessionType
  readonly value?: string
  readonly valueType?: ValueOptions['type']
  readonly replacement?: string
}

async function assert(
  subject: string,
  predicate: string,
  text: string,
  flags: ClaimFlags & ProtectedFlags & ValueOptions
): Promise<void> {
  const [value, protection] = [parseValue(text, flags), protectionFrom(flags.protection, flags)]
  const client = await clientFor(flags)
  const written = await client.assert(normalName(subject), normalName(predicate), value, {
    ...(await claimDetails(client, flags)),
    protection
  })
  await reportWritten(flags, written, `Asserted ${showName(subject)} ${showName(predicate)} = ${showValue(value)}`)
  warnOfHiddenCharacters({ subject, predicate, value })
}

/** On `supersede`, --type is the kind of correction, so advice about a value must name the other flag. */
function replacementValue(text: string, { valueType: type, decimal }: SupersedeFlags): Value {
  try {
    return parseValue(text, { type, decimal })
  } catch (error) {
    throw error instanceof EpistemeError
      ? new EpistemeError(error.code, error.message.replaceAll('--type', '--value-type'))
      : error
  }
}

async function supersede(typedId: string, given: string | undefined, flags: SupersedeFlags): Promise<void> {
  if (given !== undefined && flags.value !== undefined) throw new EpistemeError('usage', 'Give the new value once.')
  const client = await clientFor(flags)
  const id = await resolveId(client, typedId)
  const { record, status } = await client.record(id)
  const text = given ?? flags.value
  const value = text === undefined || record?.kind === 'epoch' ? text : replacementValue(text, flags)
  const replacement = flags.replacement && (await resolveId(client, flags.replacement))
  const reason = flags.reason ?? (value === undefined && !replacement ? 'retracted' : 'corrected')
  const correction = { ...(await claimDetails(client, flags)), type: flags.type, reason, value, replacement }
  const written = await client.supersede(id, correction).catch((error: unknown) => {
    if (
      !(error instanceof EpistemeError) ||
      !['not_allowed', 'overruled'].includes(error.code) ||
      record?.kind !== 'assert'
    )
      throw error
    const rival = [record.subject, record.predicate, text ?? 'VALUE'].map(shellWord).join(' ')
    throw new EpistemeError(
      error.code,
      `${error.message}\nTo disagree, publish your own claim: episteme assert ${rival}`
    )
  })
  const successor =
    written.replacement && value !== undefined ? ` with ${shortId(written.replacement)} = ${showValue(value)}` : ''
  await reportWritten(flags, written, `Superseded ${shortId(id)}${successor}`)
  warnOfHiddenCharacters({ value })
  if (written.already_superseded ?? status === 'superseded') {
    const remedy =
      record?.kind === 'assert'
        ? ` To change what stands now, use: episteme set ${[record.subject, record.predicate, text ?? 'VALUE'].map(shellWord).join(' ')}`
        : ''
    note(`${shortId(id)} was already superseded.${remedy}`)
  }
  const inferred = value !== undefined && (flags.valueType ?? 'auto') === 'auto'
  const retyping = inferred && record?.kind === 'assert' && changeOfType(record.object, value, '--value-type')
  if (retyping) note(retyping)
}

async function withdraw(typedId: string, flags: SigningOptions): Promise<void> {
  const client = await clientFor(flags)
  const id = await resolveId(client, typedId)
  const { signatures } = await client.record(id)
  const standing = async () =>
    (await client.record(id)).signatures?.slice(1).find(({ author }) => author === client.publicKey)?.id
  let endorsement = signatures ? await standing() : id
  if (!endorsement) throw new EpistemeError('not_found', `${client.publicKey} has no standing endorsement of ${id}.`)
  // A key may have endorsed one claim more than once, and stays a signer until each is withdrawn.
  const written = await client.withdraw(endorsement)
  while (signatures && (endorsement = await standing())) await client.withdraw(endorsement)
  await reportWritten(flags, written, `Withdrew the endorsement ${signatures ? 'of ' : ''}${shortId(id)}`)
}

export function addWriteCommands(program: Command): void {
  const asserting = signingCommand(
    program,
    'assert <subject> <predicate> <value>',
    'publish a claim',
    'assert ABW capital Oranjestad'
  )
  withProtectionFlags(withClaimFlags(asserting, '--type')).action(assert)

  signingCommand(program, 'endorse <id>', "add your signature to another's claim", 'endorse 4f1c9a --key bob').action(
    async (typedId: string, flags: SigningOptions) => {
      const client = await clientFor(flags)
      const id = await resolveId(client, typedId)
      await reportWritten(flags, await client.endorse(id), `Endorsed ${shortId(id)}`)
    }
  )
  signingCommand(
    program,
    'withdraw <id>',
    'take back an endorsement, by its id or that of the claim',
    'withdraw 4f1c9a --key bob'
  ).action(withdraw)

  const examples = ['supersede 4f1c9a 54608 --reason "2023 revision"', 'supersede 4f1c9a --reason "never true"']
  withClaimFlags(
    signingCommand(
      program,
      'supersede <id> [value]',
      'correct a claim, or retract it if no value is given',
      ...examples
    ),
    '--value-type'
  )
    .option('--reason <text>', 'why')
    .addOption(
      new Option('--type <type>', 'never true, no longer true, or better put')
        .choices(['invalidate', 'temporal', 'refinement'])
        .default('invalidate')
    )
    .option('--value <value>', 'the new value, if not given after the id')
    .option('--replacement <id>', 'a published claim to put in its place')
    .action(supersede)

  signingCommand(
    program,
    'revert <id>',
    'undo an edit, named by its supersession or its new claim',
    'revert 9b20e1 --reason vandalism'
  )
    .option('--reason <text>', 'why', 'revert')
    .action(async (typedId: string, flags: SigningOptions & { reason: string }) => {
      const client = await clientFor(flags)
      const written = await client.revert(await resolveId(client, typedId), flags.reason)
      await reportWritten(
        flags,
        written,
        `Reverted; the old value is now claim ${shortId(written.replacement ?? written.id)}`
      )
    })

  signingCommand(
    program,
    'reassert',
    "publish an old key's live claims under a new key",
    'reassert --from alice --key alice2'
  )
    .requiredOption('--from <key>', 'the old key, by name or public key; its secret is not needed')
    .action(async (flags: SigningOptions & { from: string }) => {
      const client = await clientFor(flags)
      const counts = await client.reassert(await resolveKey(client, flags.from))
      const who = nameOf(client.publicKey)
      await report(
        flags,
        counts,
        () => `Reasserted ${counted(counts.asserted, 'claim')} as ${who}, who already made ${counts.unchanged}.`
      )
    })

  withProtectionFlags(
    signingCommand(program, 'epoch <name>', 'open an epoch; superseding it retires its claims', 'epoch "census 2020"')
  ).action(async (name: string, flags: ProtectedFlags) => {
    const protection = protectionFrom(flags.protection, flags)
    await reportWritten(
      flags,
      await (await clientFor(flags)).epoch(name, { protection }),
      `Opened the epoch ${showName(name)}`
    )
    warnOfHiddenCharacters({ name })
  })
}
