/** Changes that are not written yet. Point reads see them; range scans see only what was committed before. */
import { checksumOf } from './disk/checksums.js'
import type { Range, Row, Rows } from './disk/database.js'

type Getter = Pick<Rows, 'get'>

export class Draft {
  readonly changes = new Map<string, Buffer | undefined>()
  /** While a write is on trial, the steps that would take it back. */
  undo: (() => void)[] | undefined

  constructor(protected readonly committed: Getter) {}

  get(key: string): Buffer | undefined {
    return this.changes.get(key) ?? (this.changes.has(key) ? undefined : this.stored(key))
  }

  /** `undefined` deletes. */
  set(key: string, value: Buffer | undefined): void {
    const { changes } = this
    if (this.undo) {
      const [had, old] = [changes.has(key), changes.get(key)]
      this.undo.push(() => (had ? changes.set(key, old) : changes.delete(key)))
    }
    changes.set(key, value)
  }

  protected stored(key: string): Buffer | undefined {
    return this.committed.get(key)
  }
}

/** A draft of the index, which keeps track of the checksums that its changes displace. */
export class IndexDraft extends Draft implements Rows {
  /** The checksum of each committed entry that was read or set. */
  private readonly checksums = new Map<string, number>()

  constructor(private readonly rows: Rows) {
    super(rows)
  }

  scan(range: Range, limit: number): Promise<Row[]> {
    return this.rows.scan(range, limit)
  }

  override set(key: string, value: Buffer | undefined): void {
    if (!this.checksums.has(key) && !this.changes.has(key)) this.stored(key)
    super.set(key, value)
  }

  /** As `set`, for a key that is new, or that was read through this draft. It saves a read. */
  add(key: string, value: Buffer): void {
    super.set(key, value)
  }

  displaced(key: string): number {
    return this.checksums.get(key) ?? 0
  }

  protected override stored(key: string): Buffer | undefined {
    const value = super.stored(key)
    if (value) this.checksums.set(key, checksumOf(key, value))
    return value
  }
}
