/** A node without its network and API: the part that the simulator runs unchanged. */
import { closedOnFailure } from './closing.js'
import type { Charter } from './governance/charter.js'
import { FloodDetector, type FloodSettings } from './ingest/flood.js'
import { Ingest } from './ingest/ingest.js'
import { rehearse } from './ingest/rehearsal.js'
import type { Verifier } from './ingest/verifier.js'
import type { Suppose } from './query/foresight.js'
import { View } from './query/view.js'
import { Keeper } from './repair/keeper.js'
import { Purger } from './repair/purger.js'
import { openSoundStore } from './repair/repair.js'
import type { Random, Runtime } from './runtime.js'
import type { Volume } from './store/disk/volume.js'
import type { Holdings } from './store/indexes/order/ordered-set.js'
import type { Store } from './store/store.js'

const DEFAULT_PENDING_TTL_MS = 7 * 24 * 60 * 60 * 1000

interface ReplicaParts extends Runtime {
  readonly charter: Charter
  readonly volume: Volume
  readonly verifier: Verifier
  readonly random: Random
  readonly flood?: FloodSettings
  readonly pendingTtlMs?: number
  readonly scrubIntervalMs?: number
  /** Gives up a migration or repair that `open` is waiting for. */
  readonly signal?: AbortSignal
}

export class Replica {
  readonly charter: Charter
  readonly keeper: Keeper
  readonly purger: Purger
  readonly flood: FloodDetector | undefined
  /** The store as peers see it. */
  readonly holdings: Holdings

  private constructor(
    private readonly parts: ReplicaParts,
    readonly store: Store,
    readonly ingest: Ingest
  ) {
    const keeper = new Keeper({ ...parts, store, ingest })
    this.charter = parts.charter
    this.keeper = keeper
    this.purger = new Purger({ ...parts, store, ingest })
    this.flood =
      parts.flood && new FloodDetector(parts.flood, { ...parts, store, isDamaged: () => keeper.damaged }, ingest)
    this.holdings = {
      get ordered() {
        return store.ordered
      },
      get damaged() {
        return keeper.damaged
      },
      get latestErasure() {
        return store.erasures.latest
      },
      has: (id) => store.has(id),
      wireOf: (id) => store.wireOf(id)
    }
  }

  /** Makes, migrates or repairs the volume's store, as need be. */
  static async open(parts: ReplicaParts): Promise<Replica> {
    const { volume, pendingTtlMs = DEFAULT_PENDING_TTL_MS } = parts
    const store = await openSoundStore(parts)
    return closedOnFailure(store, async () => {
      const ingest = await Ingest.start({ ...parts, store, pendingTtlMs, demandRoom: () => volume.demandRoom() })
      return new Replica(parts, store, ingest)
    })
  }

  /** Runs a query from src/query against one consistent state. Throws `damaged` while its answer could be wrong. */
  async read<T>(query: (view: View) => T | Promise<T>, includeQuarantined = false): Promise<T> {
    this.keeper.demandWhole()
    return this.store.read((ledger) => query(new View(ledger, this.parts.clock, includeQuarantined)))
  }

  /** As `read`, for a query that also asks what would be. */
  async foresee<T>(query: (view: View, suppose: Suppose) => Promise<T>): Promise<T> {
    const { clock } = this.parts
    this.keeper.demandWhole()
    return this.store.read((present) =>
      query(new View(present, clock, false), async (bodies) => {
        const { ledger, facts } = await rehearse(present, bodies, clock)
        return { view: new View(ledger, clock, false), touched: { facts } }
      })
    )
  }

  /** Finishes the writes that are queued, then closes the store. The volume is its owner's to close. */
  async close(): Promise<void> {
    await Promise.all([this.keeper.stop(), this.purger.stop()])
    await this.flood?.stop()
    await this.ingest.stop()
    await this.store.close()
  }
}
