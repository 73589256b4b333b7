/**
 * A sorted table in memory. `memory-level` would do, but its tree and encodings take a third of a large run's time.
 * This one reads from hash maps. A test holds it against LevelDB.
 */
import type { Changes, Range, Row, Rows, Snapshot } from '../../store/disk/database.js'
import { SortedKeys } from './sorted-keys.js'

/** A small Buffer costs several times its length, and keeps alive the whole slab that Node cut it from. */
const LONGEST_KEPT_AS_TEXT = 1024

export class MemoryTable implements Rows {
  /**
   * By the key's first character, as most reads go to an index that is small or empty. A deleted key stays, without
   * a value, since a snapshot may still scan it.
   */
  private readonly values = new Map<number, Map<string, Buffer | string | undefined>>()
  private readonly keys = new SortedKeys()
  /** For each open snapshot, the old values of the keys that have changed since it was taken. */
  private readonly snapshots = new Set<Map<string, Buffer | undefined>>()

  /** `stale`, if given, gathers the values that are replaced or deleted, which LevelDB leaves in its files. */
  constructor(private readonly stale?: Buffer[]) {}

  get(key: string): Buffer | undefined {
    const value = this.values.get(key.charCodeAt(0))?.get(key)
    return typeof value === 'string' ? Buffer.from(value, 'latin1') : value
  }

  scan(range: Range, limit: number, read = (key: string) => this.get(key)): Promise<Row[]> {
    const rows: Row[] = []
    for (const key of this.keys.within(range)) {
      const value = read(key)
      if (value && rows.push([key, value]) >= limit) break
    }
    return Promise.resolve(rows)
  }

  apply(changes: Changes): void {
    for (const [key, value] of changes) {
      for (const old of this.snapshots) if (!old.has(key)) old.set(key, this.get(key))
      const replaced = this.stale && this.get(key)
      if (replaced) this.stale?.push(replaced)
      const values = this.values.get(key.charCodeAt(0)) ?? new Map<string, Buffer | string | undefined>()
      const { size } = values
      if (size === 0) this.values.set(key.charCodeAt(0), values)
      const kept = value && value.length <= LONGEST_KEPT_AS_TEXT ? value.toString('latin1') : value
      if (values.set(key, kept).size > size) this.keys.add(key)
    }
  }

  snapshot(): Snapshot {
    const old = new Map<string, Buffer | undefined>()
    this.snapshots.add(old)
    const get = (key: string): Buffer | undefined => (old.has(key) ? old.get(key) : this.get(key))
    return {
      get,
      scan: (range, limit) => this.scan(range, limit, get),
      close: () => Promise.resolve(void this.snapshots.delete(old))
    }
  }

  entries(): Changes {
    return new Map([...this.values.values()].flatMap((values) => [...values.keys()].map((key) => [key, this.get(key)])))
  }

  /** All that has ever been written to it. */
  everyByte(): Buffer {
    const entries = [...this.entries()].flatMap(([key, value]) => [Buffer.from(key), ...(value ? [value] : [])])
    return Buffer.concat([...entries, ...(this.stale ?? [])])
  }

  copy(): MemoryTable {
    const table = new MemoryTable(this.stale?.slice())
    table.apply(this.entries())
    return table
  }
}
