/**
 * A sorted table in memory. `memory-level` would do, but its tree and encodings took a third of a large run's time.
 * This one reads from a hash map, and sorts keys only when a scan needs them.
 */
import type { Changes, Range, Row, Rows, Snapshot } from '../../store/database.js'

const SURROGATE = /[\ud800-\udfff]/

/** LevelDB's order, which is JavaScript's unless a character takes two code units. */
function isBelow(a: string, b: string): boolean {
  return SURROGATE.test(a) || SURROGATE.test(b) ? Buffer.compare(Buffer.from(a), Buffer.from(b)) < 0 : a < b
}

export class MemoryTable implements Rows {
  /** A deleted key stays, without a value, since a snapshot may still scan it. */
  private readonly values = new Map<string, Buffer | undefined>()
  private sorted: string[] = []
  private readonly unsorted: string[] = []
  /** For each open snapshot, the old values of the keys that have changed since it was taken. */
  private readonly snapshots = new Set<Map<string, Buffer | undefined>>()

  get(key: string): Buffer | undefined {
    return this.values.get(key)
  }

  scan(range: Range, limit: number, read = (key: string) => this.get(key)): Promise<Row[]> {
    if (this.unsorted.length > 0) this.sortNewKeys()
    const begin = this.countBelow(range.gte ?? (range.gt === undefined ? '' : `${range.gt}\0`))
    const end = this.countBelow(range.lt)
    const rows: Row[] = []
    for (let step = 0; step < end - begin && rows.length < limit; step++) {
      const key = this.sorted[range.reverse ? end - 1 - step : begin + step] ?? ''
      const value = read(key)
      if (value) rows.push([key, value])
    }
    return Promise.resolve(rows)
  }

  apply(changes: Changes): void {
    for (const [key, value] of changes) {
      for (const old of this.snapshots) if (!old.has(key)) old.set(key, this.get(key))
      const { size } = this.values
      if (this.values.set(key, value).size > size) this.unsorted.push(key)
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

  copy(): MemoryTable {
    const table = new MemoryTable()
    table.apply(this.values)
    return table
  }

  private sortNewKeys(): void {
    const merged: string[] = []
    let taken = 0
    const takeUpTo = (position: number): void => {
      while (taken < position) merged.push(this.sorted[taken++] ?? '')
    }
    for (const key of this.unsorted.splice(0).sort((a, b) => (isBelow(a, b) ? -1 : 1))) {
      takeUpTo(this.countBelow(key))
      merged.push(key)
    }
    takeUpTo(this.sorted.length)
    this.sorted = merged
  }

  private countBelow(key: string): number {
    let low = 0
    for (let high = this.sorted.length; low < high;) {
      const middle = (low + high) >>> 1
      if (isBelow(this.sorted[middle] ?? '', key)) low = middle + 1
      else high = middle
    }
    return low
  }
}
