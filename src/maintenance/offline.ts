import type { Config } from '../config/load.js'
import { VerifierPool } from '../ingest/verifier.js'
import { Replica } from '../replica.js'
import { silentLogger, systemClock } from '../runtime.js'
import { DataFolder } from '../store/data-folder.js'

/** Opens a stopped node's data with its own ingest loop, and no network, API or flood detector. */
export async function withOfflineReplica<T>(config: Config, use: (replica: Replica) => Promise<T>): Promise<T> {
  const database = await DataFolder.open(config.pathOf(config.node.data), { create: true }).openDatabase()
  const verifier = new VerifierPool()
  let replica: Replica | undefined
  try {
    const parts = { charter: config.charter, database, verifier, clock: systemClock, log: silentLogger }
    replica = await Replica.open({ ...parts, pendingTtlMs: config.node.pending_ttl })
    return await use(replica)
  } finally {
    await (replica ?? database).close()
    await verifier.close()
  }
}
