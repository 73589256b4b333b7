/** From a scenario's name or path, and the flags that adjust it, to a checked scenario. */
import { existsSync, readdirSync } from 'node:fs'
import { basename, join } from 'node:path'
import { closest } from 'fastest-levenshtein'
import type { z } from 'zod'
import { readToml } from '../../config/toml.js'
import { EpistemeError } from '../../errors.js'
import { chaosScenario } from './chaos.js'
import { type Scenario, scenarioSchema } from './schema.js'

const BUILT_IN = join(import.meta.dirname, '../../../config/scenarios')
const CHAOS = 'chaos'

/** The flags that decide what happens in a run, as typed. */
export type ScenarioFlags = Partial<Record<keyof typeof SETTINGS | keyof typeof FAULTS | 'scenario' | 'seed', string>>

const asNumber = (text: string): number | string => (/^-?(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : text)
const asShare = (text: string): number | string => (/^[\d.]+%$/.test(text) ? parseFloat(text) / 100 : asNumber(text))
const asList = (text: string): string[] => text.split(',').map((item) => item.trim())
const asMix = (text: string): object => Object.fromEntries(asList(text).map((name) => [name, 1]))
const asSwitch = (text: string): boolean | string => (text === 'on' || text === 'off' ? text === 'on' : text)

/** Each flag, the setting that it replaces, and how its text is read. */
const SETTINGS = {
  nodes: ['nodes', asNumber],
  records: ['records', asNumber],
  governance: ['governance', String],
  edition: ['edition', asNumber],
  writers: ['writers', String],
  defaultLens: ['default_lens', String],
  erasure: ['erasure', String],
  duration: ['duration', String],
  patience: ['patience', String],
  workload: ['workload', asMix],
  gossip: ['gossip', asSwitch],
  flood: ['flood_per_minute', asNumber],
  dishonest: ['dishonest', asList],
  loss: ['network.loss', asShare],
  delay: ['network.delay', String],
  duplication: ['network.duplication', asShare],
  reordering: ['network.reordering', asShare]
} as const

/** Each flag, and the fault that it adds. */
const FAULTS = {
  partitions: (text: string) => ({ type: 'partition', times: asNumber(text) }),
  crashes: (text: string) => ({ type: 'crash', times: asNumber(text) }),
  restores: (text: string) => ({ type: 'restore', times: asNumber(text) }),
  churn: (text: string) => ({ type: 'churn', times: asNumber(text) }),
  damage: (text: string) => ({ type: 'damage', times: asNumber(text) }),
  skew: (text: string) => ({ type: 'skew', by: text })
}

type Table = Record<string, unknown>

const spelt = (flag: string): string => `--${flag.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`

function builtInNames(): string[] {
  return [CHAOS, ...readdirSync(BUILT_IN).map((file) => basename(file, '.toml'))].sort()
}

function readScenario(nameOrPath: string, flags: ScenarioFlags): Table {
  const seed = seedIn(flags)
  if (nameOrPath === CHAOS) return chaosScenario(seed, asNumber(flags.edition ?? '1') === 2 ? 2 : 1, flags.erasure)
  const names = builtInNames()
  const path = names.includes(nameOrPath) ? join(BUILT_IN, `${nameOrPath}.toml`) : nameOrPath
  if (!existsSync(path)) {
    throw new EpistemeError('usage', `No scenario "${nameOrPath}". Give a TOML file, or one of: ${names.join(', ')}.`)
  }
  return readToml(path, 'scenario file', (fault) => new EpistemeError('usage', fault))
}

function describe(issue: z.core.$ZodIssue): string {
  if (issue.code === 'invalid_value') return `must be one of ${issue.values.join(', ')}`
  if (issue.code !== 'unrecognized_keys') return issue.message.replace(/^(Invalid input|Too big|Too small): /, '')
  const [unknown = ''] = issue.keys
  const nearest = closest(unknown, knownKeys(issue.path))
  // A setting of another type of fault is known, but not here.
  return `has no "${unknown}".${nearest === unknown ? '' : ` Did you mean "${nearest}"?`}`
}

function knownKeys(path: PropertyKey[]): string[] {
  const { shape } = scenarioSchema
  if (path[0] === 'workload') return shape.workload.unwrap().keyType.options
  if (path[0] === 'network') return Object.keys(shape.network.unwrap().shape)
  if (path[0] === 'faults') return shape.faults.unwrap().element.options.flatMap((fault) => Object.keys(fault.shape))
  return path[0] === 'default_protection' ? ['level', 'min_trust_rank'] : Object.keys(shape)
}

export function seedIn(flags: ScenarioFlags): number {
  const { seed = '1' } = flags
  if (/^\d{1,15}$/.test(seed)) return Number(seed)
  throw new EpistemeError('usage', '--seed must be a whole number of at most 15 digits, such as 42.')
}

/** Throws `usage`, naming the flag or the setting that is wrong. */
export function loadScenario(flags: ScenarioFlags): Scenario {
  const table = flags.scenario === undefined ? {} : readScenario(flags.scenario, flags)
  const flagAt = new Map<string, string>()
  for (const [flag, [path, read]] of Object.entries(SETTINGS)) {
    const text = flags[flag as keyof typeof SETTINGS]
    if (text === undefined) continue
    const [name = '', inner] = path.split('.')
    table[name] = inner === undefined ? read(text) : { ...(table[name] as Table), [inner]: read(text) }
    flagAt.set(path, flag)
  }
  for (const [flag, faultOf] of Object.entries(FAULTS)) {
    const text = flags[flag as keyof typeof FAULTS]
    const faults = (table.faults ??= [])
    if (text !== undefined && Array.isArray(faults)) flagAt.set(`faults.${faults.push(faultOf(text)) - 1}`, flag)
  }
  const checked = scenarioSchema.safeParse(table)
  if (checked.success) return checked.data
  const problems = checked.error.issues.map((issue) => {
    const flag = flagAt.get(issue.path.slice(0, 2).join('.')) ?? flagAt.get(String(issue.path[0]))
    const setting = issue.path.map((part) => (typeof part === 'number' ? `#${part + 1}` : String(part))).join(' ')
    return `${flag ? spelt(flag) : `${flags.scenario}${setting && `, ${setting}`}`}: ${describe(issue)}`
  })
  throw new EpistemeError('usage', problems.slice(0, 5).join('\n'))
}

export function listScenarios(): { name: string; description: string }[] {
  return builtInNames().map((name) => ({ name, description: loadScenario({ scenario: name }).description }))
}

/** The command that runs the same simulation again. */
export function replayCommand(flags: ScenarioFlags): string {
  const quoted = (text: string): string => (/^[\w.,/%-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`)
  const given = ['scenario', ...Object.keys(SETTINGS), ...Object.keys(FAULTS)].flatMap((flag) => {
    const text = flags[flag as keyof ScenarioFlags]
    return text === undefined ? [] : [`${spelt(flag)} ${quoted(text)}`]
  })
  return ['episteme simulate', ...given, `--seed ${seedIn(flags)}`].join(' ')
}
