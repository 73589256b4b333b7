/** The flags that pick facts, and how they are judged. */
import { type Command, Option } from 'commander'
import type { Query, Reader } from '../../client/reader.js'
import { LENSES } from '../../governance/charter.js'
import { resolveKey } from '../connect.js'
import { moment, normalName, type ReadingOptions } from './options.js'

export interface SelectionFlags extends ReadingOptions {
  readonly subject?: string
  readonly predicate?: string
  readonly prefix?: string
  readonly author?: string
  readonly by?: string[]
  readonly ref?: string
  readonly lens?: Query['lens']
  readonly asOf?: number
  readonly knownAt?: number
}

export const lensOption = (): Option =>
  new Option('--lens <lens>', "how to pick among rival claims (default: the charter's)").choices(LENSES)

export function withNameFilters(command: Command): Command {
  return command
    .option('--prefix <text>', 'subjects that start with this')
    .option('--predicate <predicate>', 'this predicate, of any subject')
}

export function withJudging(command: Command): Command {
  const more = (typed: string, earlier: string[] = []): string[] => [
    ...earlier,
    ...typed.split(',').map((key) => key.trim())
  ]
  return command
    .addOption(lensOption())
    .option('--by <keys>', 'let only claims that these keys have signed compete', more)
    .option('--as-of <time>', 'what is now thought to have been true then', moment)
}

export const withKnownAt = (command: Command): Command =>
  command.option('--known-at <time>', 'what was believed then', moment)

export function withSelection(command: Command): Command {
  return withNameFilters(withJudging(command))
    .option('--author <key>', 'facts on which this key has a live claim')
    .option('--ref <subject>', 'facts whose value refers to this subject')
}

export async function selectionFrom(reader: Reader, flags: SelectionFlags): Promise<Query> {
  const [subject, predicate, prefix, ref] = [flags.subject, flags.predicate, flags.prefix, flags.ref].map(
    (name) => name && normalName(name)
  )
  return {
    ...{
      subject,
      predicate,
      subject_prefix: prefix,
      ref,
      lens: flags.lens,
      as_of: flags.asOf,
      known_at: flags.knownAt
    },
    author: flags.author && (await resolveKey(reader, flags.author)),
    by: flags.by && (await Promise.all(flags.by.map((key) => resolveKey(reader, key)))),
    include_quarantined: flags.includeQuarantined
  }
}
