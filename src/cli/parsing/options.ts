/** The flags that commands share, and the parsers of their values. */
import { type Command, InvalidArgumentError, Option } from 'commander'
import { parseDuration } from '../../config/duration.js'
import { EpistemeError } from '../../errors.js'
import type { Protection } from '../../record/schema.js'
import type { OutputOptions } from '../printing/output.js'

export interface NodeOptions extends OutputOptions {
  readonly api?: string
  readonly node?: number
  readonly tokenFile?: string
  readonly caFile?: string
}

export interface SigningOptions extends NodeOptions {
  readonly key?: string
}

export interface ProtectionOptions {
  readonly minRank?: number
}

export const LEVELS = ['open', 'semi_protected', 'fully_protected', 'author_only'] as const
export type Level = (typeof LEVELS)[number]

/** A command with --json and examples, each given as what follows `episteme`. */
export function localCommand(parent: Command, usage: string, description: string, ...examples: string[]): Command {
  return parent
    .command(usage)
    .description(description)
    .option('--json', 'print one JSON value')
    .addHelpText('after', `\nExample:${examples.map((example) => `\n  episteme ${example}`).join('')}`)
}

/** A command that talks to a running node. */
export function nodeCommand(...definition: Parameters<typeof localCommand>): Command {
  return localCommand(...definition)
    .option('--api <url>', 'the node to ask (default: $EPISTEME_API, else the local one)')
    .addOption(new Option('--node <number>', 'a node of the local cluster').argParser(wholeNumber).conflicts('api'))
    .option('--token-file <file>', 'a file that holds a bearer token (default: $EPISTEME_TOKEN)')
    .addOption(new Option('--ca-file <file>', 'for HTTPS, the certificate of a private CA').env('EPISTEME_CA_FILE'))
}

/** A command that signs records. */
export function signingCommand(...definition: Parameters<typeof localCommand>): Command {
  return nodeCommand(...definition).addOption(
    new Option('--key <name>', 'the key to sign with, by name or file').env('EPISTEME_KEY')
  )
}

export function wholeNumber(text: string): number {
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text)
  throw new InvalidArgumentError('It must be a whole number, 1 or more.')
}

export function fraction(text: string): number {
  if (/^(\d+\.?\d*|\.\d+)$/.test(text) && Number(text) <= 1) return Number(text)
  throw new InvalidArgumentError('It must be a number from 0 to 1, such as 0.5.')
}

export function duration(text: string): number {
  const durationMs = parseDuration(/^\d+$/.test(text) ? `${text}s` : text)
  if (durationMs && durationMs < 2 ** 31) return durationMs
  throw new InvalidArgumentError('It must be a duration, such as 30s or 5m.')
}

/** A time of day must state its zone: a guess could put the line between good and stolen records hours off. */
export function moment(text: string): number {
  const agoMs = parseDuration(text.replace(/ ago$/, ''))
  if (text === 'now' || agoMs !== undefined) return Math.max(0, Date.now() - (agoMs ?? 0))
  // Fewer digits would be a year or seconds, and would be read as a moment in 1970.
  if (/^(0|\d{12,15})$/.test(text)) return Number(text)
  const [, day] = /^(\d{4}-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/.exec(text) ?? []
  const time = Date.parse(text.replace(' ', 'T'))
  if (day && time >= 0 && new Date(day).toISOString().startsWith(day)) return time
  throw new InvalidArgumentError(
    'Use a UTC date (2026-01-31), a time with its zone (2026-01-31T14:00Z), how long ago (2h), now, or milliseconds since 1970.'
  )
}

export function minRankOption(): Option {
  return new Option('--min-rank <rank>', 'the TrustRank that semi_protected asks for').argParser(fraction)
}

export function protectionFrom(level: Level | undefined, { minRank }: ProtectionOptions): Protection | undefined {
  if (level === 'semi_protected' && minRank !== undefined) return { level, min_trust_rank: minRank }
  if (level !== 'semi_protected' && minRank === undefined) return level && { level }
  throw new EpistemeError('usage', 'semi_protected, and no other level, takes --min-rank, such as --min-rank 0.5.')
}

/** Subjects and predicates are compared bytewise, so what is typed takes one normal form first. */
export function normalName(text: string): string {
  return text.normalize('NFC')
}

export interface ReadingOptions extends NodeOptions {
  readonly includeQuarantined?: boolean
}

/** A command that shows records' content. */
export function readingCommand(...definition: Parameters<typeof localCommand>): Command {
  return nodeCommand(...definition).option('--include-quarantined', 'show what is hidden too')
}

export interface PagingOptions {
  readonly limit?: number
  readonly cursor?: string
}

export function withPaging(command: Command): Command {
  return command
    .option('--limit <count>', 'how many to show (default: 100)', wholeNumber)
    .option('--cursor <cursor>', 'go on from where the last page ended')
}
