/** A node without its network and API: the part that the simulator runs unchanged. */
import type { Charter } from './governance/charter.js'
import { FloodDetector, type FloodSettings } from './ingest/flood.js'
import { Ingest } from './ingest/ingest.js'
import type { Verifier } from './ingest/verifier.js'
import { View } from './query/view.js'
import type { Clock, Logger } from './runtime.js'
import type { Database } from './store/database.js'
import { Store } from './store/store.js'

const DEFAULT_PENDING_TTL_MS = 7 * 24 * 60 * 60 * 1000

interface ReplicaParts {
  readonly charter: Charter
  readonly database: Database
  readonly verifier: Verifier
  readonly clock: Clock
  readonly log: Logger
  readonly flood?: FloodSettings
  readonly pendingTtlMs?: number
}

export class Replica {
  private constructor(
    readonly charter: Charter,
    readonly store: Store,
    readonly ingest: Ingest,
    readonly flood: FloodDetector | undefined,
    private readonly clock: Clock
  ) {}

  static async open(parts: ReplicaParts): Promise<Replica> {
    const { charter, database, verifier, clock, log, flood, pendingTtlMs = DEFAULT_PENDING_TTL_MS } = parts
    const store = await Store.open(database, charter)
    const core = { charter, store, clock, log }
    const ingest = await Ingest.start({ ...core, verifier, pendingTtlMs })
    return new Replica(charter, store, ingest, flood && new FloodDetector(flood, core, ingest), clock)
  }

  /** Runs a query from src/query against one consistent state. */
  read<T>(query: (view: View) => T | Promise<T>, includeQuarantined = false): Promise<T> {
    return this.store.read((ledger) => query(new View(ledger, this.charter, this.clock, includeQuarantined)))
  }

  /** Finishes the writes that are queued, then closes the database. */
  async close(): Promise<void> {
    await this.flood?.stop()
    await this.ingest.stop()
    await this.store.database.close()
  }
}
