/** Writing config files for `init`, `join`, `cluster up` and `governance migrate`. */
import { realpathSync, statSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { parse, stringify } from 'smol-toml'
import { makeFolder, readTextFile, writeFileAtomically } from '../files.js'
import { type CharterSummary, inFull } from '../governance/charter.js'
import { readSettings, resolveConfig } from './load.js'
import type { Settings } from './schema.js'

const HEADING = '# [cluster] is the charter, and must be equal on every node. [node] is for this node alone.\n\n'

export function clusterSettings(charter: Omit<CharterSummary, 'carried_over'>): NonNullable<Settings['cluster']> {
  const { name, model, operators, stewards, automations, default_protection, default_trust_rank } = charter
  const { edition, writers, default_lens, erasure } = inFull(charter)
  const commons = { type: model, default_protection, stewards: stewards.map((key) => ({ key })) }
  return {
    name,
    // The first release refuses settings that it does not know.
    ...(edition === 2 && { edition, writers, default_lens, erasure }),
    operators,
    default_trust_rank,
    governance: model === 'commons' ? commons : model,
    ...(automations.length > 0 && { automations })
  }
}

/** Checks the settings first, so that a bad flag leaves no bad file. */
export function writeConfig(file: string, settings: Settings): void {
  resolveConfig(settings, dirname(resolve(file)), 'the options given')
  makeFolder(dirname(file))
  writeFileAtomically(file, HEADING + stringify(settings))
}

function readsAs(text: string, settings: unknown): boolean {
  try {
    return isDeepStrictEqual(structuredClone(parse(text)), structuredClone(settings))
  } catch {
    return false
  }
}

/** Sets `cluster.carried_over`, keeping the file's comments and layout wherever a one-line edit can. */
export function nameCarriedOver(file: string, name: string): void {
  const settings = readSettings(file)
  const wanted = { ...settings, cluster: { ...(settings.cluster as object), carried_over: name } }
  const line = `carried_over = "${name}"`
  const text = readTextFile(file, 'config file').replaceAll('\r\n', '\n')
  const edits = [
    text.replace(/^\s*carried_over\s*=.*$/m, line),
    text.replace(/^\s*\[cluster\].*$/m, `$&\n${line}`),
    `${text}\n[cluster]\n${line}\n`
  ]
  writeFileAtomically(
    realpathSync(file),
    edits.find((edit) => readsAs(edit, wanted)) ?? stringify(wanted),
    statSync(file).mode
  )
}
