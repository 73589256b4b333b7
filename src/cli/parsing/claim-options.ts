/** The flags that describe a claim. */
import { type Command, Option } from 'commander'
import type { Reader } from '../../client/reader.js'
import { DECIMAL_MARKS, VALUE_TYPES, type ValueOptions } from '../../import/value.js'
import type { Correction } from '../../record/compose.js'
import { resolveId } from '../connect.js'
import { fraction, type Level, LEVELS, minRankOption, type ProtectionOptions, type SigningOptions } from './options.js'

type Details = Pick<Correction, 'source' | 'confidence' | 'epoch'>
export type ClaimFlags = SigningOptions & Pick<ValueOptions, 'decimal'> & Details

export interface ProtectedFlags extends SigningOptions, ProtectionOptions {
  readonly protection?: Level
}

export async function claimDetails(reader: Reader, { source, confidence, epoch }: ClaimFlags): Promise<Details> {
  return { source, confidence, epoch: epoch && (await resolveId(reader, epoch)) }
}

export function withValueFlags(command: Command, typeFlag: string): Command {
  return command
    .addOption(new Option(`${typeFlag} <type>`, "the value's type (default: auto)").choices(VALUE_TYPES))
    .addOption(
      new Option('--decimal <mark>', 'the decimal mark, where a number could be read two ways').choices(DECIMAL_MARKS)
    )
}

export function withClaimFlags(command: Command, typeFlag: string): Command {
  return withValueFlags(command, typeFlag)
    .option('--source <text>', 'where the claim comes from')
    .option('--confidence <0..1>', 'how sure you are', fraction)
    .option('--epoch <id>', 'the epoch that the claim belongs to')
}

export function withProtectionFlags(command: Command): Command {
  return command
    .addOption(new Option('--protection <level>', 'who may supersede it, in a commons').choices(LEVELS))
    .addOption(minRankOption())
}
