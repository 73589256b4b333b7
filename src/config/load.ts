/** From a TOML file, or the same settings as an object, to what a node runs on. */
import { dirname, resolve } from 'node:path'
import { closest } from 'fastest-levenshtein'
import type { z } from 'zod'
import { EpistemeError } from '../errors.js'
import { type Charter, createCharter } from '../governance/charter.js'
import { type CarriedOver, readCarriedOver } from './carried-over.js'
import { configSchema, KNOWN_SETTINGS, type ParsedSettings } from './schema.js'
import { readToml } from './toml.js'

export interface Config extends ParsedSettings {
  readonly charter: Charter
  readonly carriedOver?: CarriedOver
  /** Resolves a path that a setting gives. */
  readonly pathOf: (setting: string) => string
}

function describeUnknown(table: string, name: string): string {
  const full = (table: string, name: string) => (table ? `${table}.${name}` : name)
  const known = KNOWN_SETTINGS[table] ?? []
  const home = Object.entries(KNOWN_SETTINGS).find(([, names]) => names.includes(name))?.[0]
  const suggestion = home === undefined ? full(table, closest(name.toLowerCase(), known)) : full(home, name)
  return `unknown setting ${full(table, name)}. Did you mean ${suggestion}?`
}

function describeProblem(issue: z.core.$ZodIssue): string[] {
  const table = issue.path.filter((part) => typeof part === 'string').join('.')
  if (issue.code === 'unrecognized_keys') return issue.keys.map((name) => describeUnknown(table, name))
  const place = issue.path.findLast((part) => typeof part === 'number')
  return [
    `${table || 'settings'}${place === undefined ? '' : ` (entry ${place + 1})`}: ${issue.message.replace('Invalid input: ', '')}`
  ]
}

export function resolveConfig(settings: unknown, folder: string, label = 'the settings'): Config {
  const parsed = configSchema.safeParse(settings)
  if (!parsed.success) {
    const problems = parsed.error.issues.flatMap(describeProblem)
    throw new EpistemeError(
      'bad_config',
      `Bad config in ${label}:${problems.map((problem) => `\n  ${problem}`).join('')}`
    )
  }
  const { cluster } = parsed.data
  const pathOf = (setting: string) => resolve(folder, setting)
  const carriedOver = cluster.carried_over === undefined ? undefined : readCarriedOver(pathOf(cluster.carried_over))
  const charter = createCharter({
    name: cluster.name,
    model: cluster.governance.type,
    operators: cluster.operators,
    stewards: cluster.governance.stewards.map(({ key }) => key),
    automations: cluster.automations,
    defaultProtection: cluster.governance.default_protection,
    defaultTrustRank: cluster.default_trust_rank,
    edition: cluster.edition,
    writers: cluster.writers,
    defaultLens: cluster.default_lens,
    erasure: cluster.erasure,
    carriedOver: new Map(Object.entries(carriedOver?.outcomes ?? {}))
  })
  return { ...parsed.data, charter, carriedOver, pathOf }
}

export function readSettings(file: string): Record<string, unknown> {
  return readToml(file, 'config file', (fault) => new EpistemeError('bad_config', `Bad config in ${fault}`))
}

export function loadConfig(file: string): Config {
  return resolveConfig(readSettings(file), dirname(resolve(file)), file)
}
