/** Writing by fact. */
import { type Command, Option } from 'commander'
import type { Client } from '../../client/client.js'
import type { Fact, Reply } from '../../contract/replies.js'
import { StaleError } from '../../contract/stale.js'
import { showValue } from '../../contract/words.js'
import { refuseManyValues } from '../../edit/set.js'
import { EpistemeError } from '../../errors.js'
import { HOW_TO_MOVE } from '../../governance/charter.js'
import { cardinalitySetting } from '../../governance/settings.js'
import { changeOfType, parseValue, type ValueOptions } from '../../import/value.js'
import { valueKey } from '../../record/order.js'
import type { Value } from '../../record/schema.js'
import { counted, shortId, showName } from '../../text.js'
import { clientFor } from '../connect.js'
import {
  claimDetails,
  type ClaimFlags,
  type ProtectedFlags,
  withClaimFlags,
  withProtectionFlags,
  withValueFlags
} from '../parsing/claim-options.js'
import { normalName, protectionFrom, signingCommand, type SigningOptions } from '../parsing/options.js'
import { paint } from '../printing/colour.js'
import { showAnswer, showFactName } from '../printing/facts.js'
import { humanise, note, report } from '../printing/output.js'
import { warnOfHiddenCharacters } from '../printing/warnings.js'

interface EditFlags extends SigningOptions, ValueOptions {
  readonly reason?: string
  readonly mine?: boolean
  readonly if?: string
  readonly ifAbsent?: boolean
}

type Name = Pick<Fact, 'subject' | 'predicate'>

const nameFrom = (subject: string, predicate: string): Name => ({
  subject: normalName(subject),
  predicate: normalName(predicate)
})

/** What is typed is read as the type that the fact has now, since the new value's type says nothing of the old one's. */
function isTypedAs(text: string, value: Value, { decimal }: ValueOptions): boolean {
  const type =
    typeof value === 'object' ? 'ref' : typeof value === 'string' ? 'text' : (typeof value as 'number' | 'boolean')
  try {
    return normalName(valueKey(parseValue(text, { type, decimal }))) === normalName(valueKey(value))
  } catch {
    return false
  }
}

/** The condition is on the value, so a new winner of the same value is no reason to give up. */
async function onCondition<T>(
  client: Client,
  name: Name,
  flags: EditFlags,
  write: (ifWinner: string | null | undefined, before?: Fact) => Promise<T>
): Promise<T> {
  for (;;) {
    const fact = await client.get(name.subject, name.predicate, { claims: false })
    if (flags.if === undefined && !flags.ifAbsent) return write(undefined, fact)
    if (flags.if !== undefined) refuseManyValues(fact)
    if (flags.if === undefined ? fact : !fact || !isTypedAs(flags.if, fact.value, flags)) {
      const stale = new StaleError({ ...name, winner: fact?.winner ?? null, value: fact?.value ?? null })
      stale.message = `${showFactName(name)} ${fact ? `is now ${showValue(fact.value)}` : 'has no value'}, so nothing was written.`
      throw stale
    }
    try {
      return await write(fact?.winner ?? null, fact)
    } catch (error) {
      if (!(error instanceof StaleError)) throw error
    }
  }
}

function describeKept({ kept }: Reply<'unset'>): string[] {
  return kept > 0 ? [`${counted(kept, 'claim stays', 'claims stay')}, which this key may not supersede.`] : []
}

async function propose(
  client: Client,
  name: Name,
  value: Value,
  details: Parameters<Client['propose']>[3],
  flags: EditFlags
): Promise<void> {
  if ((await client.governance()).edition !== 2)
    throw new EpistemeError('not_allowed', `--propose is for locks, which need edition 2 of the rules. ${HOW_TO_MOVE}`)
  const written = await client.propose(name.subject, name.predicate, value, details)
  const fate = written.locked_out
    ? 'It is locked out until a steward, who sees it in "episteme locks", accepts it.'
    : written.outcome === 'pending'
      ? 'It is pending until this key is admitted.'
      : 'No lock keeps it out, so it competes now.'
  await report(
    flags,
    written,
    () => `${paint('id', shortId(written.id))}  Proposed ${showFactName(name)} = ${showValue(value)}.\n${fate}`
  )
  warnOfHiddenCharacters({ ...name, value })
}

async function set(
  subject: string,
  predicate: string,
  text: string,
  flags: EditFlags & ClaimFlags & ProtectedFlags & { propose?: boolean }
): Promise<void> {
  const [name, value, protection] = [
    nameFrom(subject, predicate),
    parseValue(text, flags),
    protectionFrom(flags.protection, flags)
  ]
  const client = await clientFor(flags)
  const details = { ...(await claimDetails(client, flags)), protection }
  if (flags.propose) return propose(client, name, value, details, flags)
  const options = { ...details, reason: flags.reason, mine: flags.mine }
  const [reply, before] = await onCondition(
    client,
    name,
    flags,
    async (ifWinner, before) =>
      [await client.set(name.subject, name.predicate, value, { ...options, ifWinner }), before] as const
  )
  await report(flags, reply, () => {
    const { id, outcome, superseded, wins, why = '' } = reply
    const what = `${showFactName(name)} = ${showValue(value)}`
    const struck = superseded.length > 0 ? `, superseding ${counted(superseded.length, 'claim')}` : ''
    const deed =
      outcome === 'admitted' ? `Set ${what}${struck}.` : `This key already asserts ${what}. Nothing was written.`
    const loss = wins ? [] : [`It does not win: the value is ${showAnswer(reply.value)}.`, humanise(why)]
    return [`${paint('id', shortId(id))}  ${deed}`, ...describeKept(reply), ...loss].join('\n')
  })
  warnOfHiddenCharacters({ subject, predicate, value })
  const retyping =
    (flags.type ?? 'auto') === 'auto' && before && !before.values && changeOfType(before.value, value, '--type')
  if (retyping && reply.superseded.length > 0) note(retyping)
}

/** The fact's own value that reads as the text does, if there is just one and no type is given. */
async function valueMeant(client: Client, name: Name, text: string, flags: EditFlags): Promise<Value> {
  const fact = (flags.type ?? 'auto') === 'auto' ? await client.get(name.subject, name.predicate) : undefined
  const alike = (fact?.values ?? fact?.claims.map(({ object }) => object) ?? []).filter((value) =>
    isTypedAs(text, value, flags)
  )
  return alike.length > 0 && new Set(alike.map(valueKey)).size === 1 ? (alike[0] as Value) : parseValue(text, flags)
}

async function unset(subject: string, predicate: string, text: string | undefined, flags: EditFlags): Promise<void> {
  const [name, client] = [nameFrom(subject, predicate), await clientFor(flags)]
  const value = text === undefined ? undefined : await valueMeant(client, name, text, flags)
  const options = { reason: flags.reason, mine: flags.mine }
  const reply = await onCondition(client, name, flags, (ifWinner) =>
    client.unset(name.subject, name.predicate, value, { ...options, ifWinner })
  )
  const fact = flags.json ? undefined : await client.get(name.subject, name.predicate, { claims: false })
  await report(flags, reply, () => {
    const count = reply.superseded.length
    const deed = count > 0 ? `Retracted ${counted(count, 'claim')}.` : 'There was nothing to retract.'
    const state = fact ? `is ${showAnswer(fact.value, fact.values)}` : 'has no value'
    return [`${deed} ${showFactName(name)} ${state}.`, ...describeKept(reply)].join('\n')
  })
}

async function setCardinality(typed: string, flags: SigningOptions & { many?: boolean; one?: boolean }): Promise<void> {
  if (!flags.many && !flags.one) throw new EpistemeError('usage', 'Say how many values it takes: --many or --one.')
  const client = await clientFor(flags, 'stewards', 'operators')
  const reply = await client.set(...cardinalitySetting(normalName(typed)), flags.many ? 'many' : 'one')
  await report(flags, reply, () =>
    reply.wins
      ? `${showName(typed)} takes ${flags.many ? 'many values' : 'one value'}, on every node.`
      : `That did not take effect. ${humanise(reply.why ?? '')}`
  )
  warnOfHiddenCharacters({ predicate: typed })
}

function withEditFlags(command: Command): Command {
  return command
    .option('--reason <text>', 'why')
    .option('--mine', "supersede only this key's claims")
    .option('--if <value>', 'write only if this is the value now')
}

export function addSetCommands(program: Command): void {
  const examples = ['set ABW capital Oranjestad --source atlas', 'set visits count 8 --if 7']
  const setting = signingCommand(
    program,
    'set <subject> <predicate> <value>',
    "make a value the fact's own",
    ...examples
  )
  withProtectionFlags(withEditFlags(withClaimFlags(setting, '--type')))
    .addOption(new Option('--if-absent', 'write only if the fact has no value').conflicts('if'))
    .addOption(
      new Option('--propose', 'ask a steward for a change to a locked fact').conflicts([
        'if',
        'ifAbsent',
        'mine',
        'reason'
      ])
    )
    .action(set)

  const summary = "retract a fact's claims, or those of one value"
  const unsetting = signingCommand(program, 'unset <subject> <predicate> [value]', summary, 'unset ABW language Latin')
  withEditFlags(withValueFlags(unsetting, '--type')).action(unset)

  signingCommand(
    program,
    'predicate <name>',
    'say how many values a predicate takes (stewards, operators)',
    'predicate language --many'
  )
    .option('--many', 'its facts have several values, and are never contested')
    .addOption(new Option('--one', 'its facts have one value, as is usual').conflicts('many'))
    .action(setCardinality)
}
