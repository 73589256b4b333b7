/** The flags that say why a record is quarantined. */
import { type Command, Option } from 'commander'
import { EpistemeError } from '../../errors.js'
import type { QuarantineReason } from '../../record/schema.js'
import { wholeNumber } from './options.js'

const DETAILS = {
  legal_takedown: ['order-id', 'jurisdiction'],
  safety_violation: ['policy-version'],
  copyright_claim: ['claimant', 'dmca-id'],
  compromised_key: ['detection-method'],
  flood: ['per-minute']
} as const

type ReasonType = keyof typeof DETAILS
const REASONS = Object.keys(DETAILS) as ReasonType[]

export function withGrounds(command: Command, description: string): Command {
  command.addOption(new Option('--reason <type>', description).choices(REASONS))
  for (const type of REASONS) {
    for (const flag of DETAILS[type]) {
      if (flag === 'per-minute') command.option(`--${flag} <count>`, `for ${type}`, wholeNumber)
      else command.option(`--${flag} <text>`, `for ${type}`)
    }
  }
  return command
}

export function demandGrounds(): never {
  throw new EpistemeError('usage', `Say why with --reason: ${REASONS.join(', ')}.`)
}

/** `undefined` if no flag gives any, and there is no `usual` type. */
export function groundsFrom(command: Command, usual?: ReasonType): QuarantineReason | undefined {
  const valueOf = (flag: string): unknown => command.getOptionValue(new Option(`--${flag}`).attributeName())
  const implied = REASONS.filter((type) => DETAILS[type].some((flag) => valueOf(flag) !== undefined))
  const type = (valueOf('reason') as ReasonType | undefined) ?? implied[0] ?? usual
  if (!type) return undefined
  const foreign = implied.find((other) => other !== type)
  if (foreign)
    throw new EpistemeError('usage', `--${DETAILS[foreign].join(' and --')} belong to ${foreign}, not to ${type}.`)

  const details = DETAILS[type].map((flag) => {
    const value = valueOf(flag) ?? (flag === 'detection-method' ? 'reported' : undefined)
    if (value === undefined && flag !== 'dmca-id') throw new EpistemeError('usage', `--reason ${type} needs --${flag}.`)
    return [flag.replace('-', '_'), value] as const
  })
  return { type, ...Object.fromEntries(details) } as QuarantineReason
}
