/** The first settings and keys of a new cluster, for `init` and `cluster up`. */
import { randomBytes } from 'node:crypto'
import { type Command, Option } from 'commander'
import type { Settings } from '../../config/schema.js'
import { type Model, MODELS } from '../../governance/charter.js'
import { DEFAULT_KEY, ensureKey, keyFileOf } from '../home/keyring.js'
import { wholeNumber } from '../parsing/options.js'

export interface FoundingOptions {
  readonly governance?: Model
  readonly name?: string
  readonly flood?: number
}

const DETECTOR = 'flood-detector'

export function withFoundingOptions(command: Command): Command {
  return command
    .addOption(new Option('--governance <model>', 'who may correct whom (default: enterprise)').choices(MODELS))
    .option('--name <name>', "the cluster's name, which no other cluster may share (default: a unique one)")
    .addOption(
      new Option('--flood [per-minute]', 'quarantine a key that publishes faster than this')
        .preset('600')
        .argParser(wholeNumber)
    )
}

/** Makes the keys that are missing: one to publish with, and one for each office. */
export async function foundingSettings({
  governance: model = 'enterprise',
  name,
  flood
}: FoundingOptions): Promise<Settings> {
  const { clusterSettings } = await import('../../config/write.js')
  ensureKey(DEFAULT_KEY)
  return {
    cluster: clusterSettings({
      name: name ?? `episteme-${randomBytes(6).toString('hex')}`,
      model,
      operators: [ensureKey('operator')],
      stewards: model === 'commons' ? [ensureKey('steward')] : [],
      automations: flood ? [{ name: DETECTOR, key: ensureKey(DETECTOR) }] : [],
      default_protection: { level: 'open' },
      default_trust_rank: 0
    }),
    node: flood ? { flood: { automation: DETECTOR, key_file: keyFileOf(DETECTOR), per_minute: flood } } : {}
  }
}
