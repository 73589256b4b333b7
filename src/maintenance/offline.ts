/** Work on the data of a node that is stopped. */
import { using } from '../closing.js'
import type { Config } from '../config/load.js'
import { VerifierPool } from '../ingest/verifier.js'
import type { RepairParts } from '../repair/repair.js'
import { Replica } from '../replica.js'
import { type Logger, silentLogger, systemClock } from '../runtime.js'
import { DataFolder } from '../store/disk/data-folder.js'

export interface Offline {
  /** Makes the data folder if there is none. */
  readonly create?: boolean
  readonly log?: Logger
}

/** Holds the data folder's lock meanwhile, and leaves no scratch store behind. */
export async function withVolume<T>(
  config: Config,
  { create = false, log = silentLogger }: Offline,
  use: (parts: RepairParts) => Promise<T>
): Promise<T> {
  const volume = DataFolder.open(config.pathOf(config.node.data), { create }).mount()
  const parts = { charter: config.charter, volume, clock: systemClock, random: Math.random, log }
  return using(volume, () => using(new VerifierPool(), (verifier) => use({ ...parts, verifier })))
}

/** Opens the data with its own ingest loop, and no network, API or flood detector. It ends with a purge if one is due. */
export function withOfflineReplica<T>(config: Config, log: Logger, use: (replica: Replica) => Promise<T>): Promise<T> {
  return withVolume(config, { create: true, log }, async (parts) =>
    using(await Replica.open({ ...parts, pendingTtlMs: config.node.pending_ttl }), async (replica) => {
      const result = await use(replica)
      await replica.purger.now()
      return result
    })
  )
}
