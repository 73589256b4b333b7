/** The first settings and keys of a new cluster, for `init` and `cluster up`. */
import { randomBytes } from 'node:crypto'
import { type Command, Option } from 'commander'
import type { Settings } from '../../config/schema.js'
import { EpistemeError } from '../../errors.js'
import {
  type Edition,
  type Erasure,
  ERASURES,
  type Lens,
  LENSES,
  type Model,
  MODELS,
  WRITERS,
  type Writers
} from '../../governance/charter.js'
import { DEFAULT_KEY, ensureKey, keyFileOf } from '../home/keyring.js'
import { wholeNumber } from '../parsing/options.js'

export interface FoundingOptions {
  readonly governance?: Model
  readonly name?: string
  readonly flood?: number
  readonly edition?: `${Edition}`
  readonly writers?: Writers
  readonly defaultLens?: Lens
  readonly erasure?: Erasure
}

const DETECTOR = 'flood-detector'

export function withFoundingOptions(command: Command): Command {
  return command
    .addOption(new Option('--governance <model>', 'who may correct whom (default: enterprise)').choices(MODELS))
    .option('--name <name>', "the cluster's name, which no other cluster may share (default: a unique one)")
    .addOption(new Option('--edition <number>', 'the edition of the rules (default: 2)').choices(['1', '2']))
    .addOption(new Option('--writers <who>', 'who may write (default: anyone)').choices(WRITERS))
    .addOption(new Option('--default-lens <lens>', 'the lens of reads that name none (default: trust)').choices(LENSES))
    .addOption(new Option('--erasure <who>', 'who may erase a record for good (default: off)').choices(ERASURES))
    .addOption(
      new Option('--flood [per-minute]', 'quarantine a key that publishes faster than this')
        .preset('600')
        .argParser(wholeNumber)
    )
}

/** Makes the keys that are missing: one to publish with, and one for each office. */
export async function foundingSettings(options: FoundingOptions): Promise<Settings> {
  const { governance: model = 'enterprise', name, flood, edition, writers = 'anyone', defaultLens = 'trust' } = options
  const { erasure = 'off' } = options
  if (edition === '1' && (writers !== 'anyone' || defaultLens !== 'trust' || erasure !== 'off'))
    throw new EpistemeError('usage', '--erasure, --writers and --default-lens need edition 2. Leave out --edition 1.')
  const { clusterSettings } = await import('../../config/write.js')
  ensureKey(DEFAULT_KEY)
  return {
    cluster: clusterSettings({
      name: name ?? `episteme-${randomBytes(6).toString('hex')}`,
      model,
      operators: (erasure === 'two_operators' ? ['operator', 'operator-2'] : ['operator']).map((name) =>
        ensureKey(name)
      ),
      stewards: model === 'commons' ? [ensureKey('steward')] : [],
      automations: flood ? [{ name: DETECTOR, key: ensureKey(DETECTOR) }] : [],
      default_protection: { level: 'open' },
      default_trust_rank: 0,
      edition: edition === '1' ? 1 : 2,
      writers,
      default_lens: defaultLens,
      erasure
    }),
    node: flood ? { flood: { automation: DETECTOR, key_file: keyFileOf(DETECTOR), per_minute: flood } } : {}
  }
}
