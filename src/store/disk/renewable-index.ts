/**
 * An index that can move into a fresh database while it is in use. Nothing less removes bytes from LevelDB: a deleted
 * key lingers in its logs, its tables and its manifest.
 */
import { EVERY_KEY } from '../keys.js'
import type { Database, Range } from './database.js'
import type { IndexCopy, Site } from './volume.js'

/** Writes wait for this many. Fewer would cost memory: a scan's native buffer lasts until a full collection. */
const COPIED_TOGETHER = 4096

/** Runs work while no write is under way. */
export type BetweenWrites = <T>(work: () => Promise<T>) => Promise<T>

export interface RenewableIndex extends Database {
  /** How often it has moved. */
  generation(): number
  /** Resolves once the former database has had its last reader, and is deleted. Yields the count of entries so far. */
  renew(between: BetweenWrites): AsyncGenerator<number>
}

class InUse {
  private readers = 0
  private onIdle: (() => void) | undefined

  constructor(readonly database: Database) {}

  /** Returns the function that ends the read. */
  begin(): () => void {
    this.readers++
    return () => --this.readers === 0 && this.onIdle?.()
  }

  idle(): Promise<void> {
    return this.readers === 0 ? Promise.resolve() : new Promise((resolve) => (this.onIdle = resolve))
  }
}

export function renewable(site: Site, database: Database): RenewableIndex {
  let current = new InUse(database)
  let generation = 0
  /** While it is being filled, the copy takes every write too. */
  let filling: { copy: IndexCopy; failure?: Error } | undefined
  /** The copy or, once that has been adopted, the former database. */
  let other: Database | undefined
  let dropping: Promise<void> = Promise.resolve()

  function dropOther(): Promise<void> {
    const closing = other
    filling = other = undefined
    if (closing) dropping = closing.close().finally(() => site.dropOtherIndexes())
    return dropping
  }

  async function copyPage(range: Range, { copy, failure }: NonNullable<typeof filling>): Promise<string[]> {
    if (failure) throw failure
    const rows = await current.database.scan(range, COPIED_TOGETHER)
    await copy.database.write(rows)
    if (rows.length < COPIED_TOGETHER) {
      await copy.adopt()
      ;[other, current, filling] = [current.database, new InUse(copy.database), undefined]
      generation++
    }
    return rows.map(([key]) => key)
  }

  return {
    generation: () => generation,
    get: (key) => current.database.get(key),
    scan: (range, limit) => current.database.scan(range, limit).finally(current.begin()),
    snapshot() {
      const [snapshot, end] = [current.database.snapshot(), current.begin()]
      return { ...snapshot, close: () => snapshot.close().finally(end) }
    },
    async write(stream) {
      const target = filling
      if (!target) return current.database.write(stream)
      const changes = Array.from(stream, ([key, value]) => [key, value && Buffer.from(value)] as const)
      await current.database.write(changes)
      await target.copy.database.write(changes).catch((error: Error) => (target.failure = error))
    },
    async *renew(between) {
      const former = current
      try {
        const target = await between(async () => {
          await site.dropOtherIndexes()
          const copy = await site.createIndexCopy()
          other = copy.database
          return (filling = { copy })
        })
        for (let range: Range = EVERY_KEY, copied = 0; current === former;) {
          const keys = await between(() => copyPage(range, target))
          range = { ...EVERY_KEY, gt: keys.at(-1) }
          yield (copied += keys.length)
        }
      } finally {
        await (current === former ? undefined : former.idle())
        await dropOther()
      }
    },
    async close() {
      // A failure to delete is the purge's to report.
      await dropOther().catch(() => undefined)
      await current.database.close()
    }
  }
}
