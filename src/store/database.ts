/** What the store needs of a key-value database. Keys sort bytewise as UTF-8. */
import type { AbstractLevel, AbstractSnapshot } from 'abstract-level'

export interface Range {
  readonly gte?: string
  readonly gt?: string
  readonly lt: string
  readonly reverse?: boolean
}

export type Row = [key: string, value: Buffer]

export interface Rows {
  /** Synchronous, so that rules can be plain functions. */
  get(key: string): Buffer | undefined
  scan(range: Range, limit: number): Promise<Row[]>
}

export interface Snapshot extends Rows {
  close(): Promise<void>
}

/** New values by key; `undefined` deletes. */
export type Changes = ReadonlyMap<string, Buffer | undefined>

export interface Database extends Rows {
  /** All or nothing. With `flush`, resolves only once the changes would survive a power cut. */
  write(changes: Changes, options: { flush: boolean }): Promise<void>
  snapshot(): Snapshot
  /** Recovers from a failed write, after which LevelDB's log can't be trusted with more. */
  reopen(): Promise<void>
  close(): Promise<void>
}

type AnyLevel = AbstractLevel<string | Buffer | Uint8Array, string, Buffer>

export const LEVEL_ENCODINGS = { keyEncoding: 'utf8', valueEncoding: 'buffer' } as const

const SCAN_READ_AHEAD_BYTES = 1024 * 1024
const LONGER_THAN_ANY_KEY = 'x'.repeat(16 * 1024)

/** Adapts a LevelDB that was constructed with `LEVEL_ENCODINGS`. */
export async function openDatabase(level: AnyLevel): Promise<Database> {
  async function open(): Promise<void> {
    await level.open()
    // classic-level copies keys into a reused buffer, and fails to grow it when a multi-byte character straddles
    // its end: the key is cut short and the read misses. Growing it first rules that out.
    level.getSync(LONGER_THAN_ANY_KEY)
  }

  function scan(range: Range, limit: number, snapshot?: AbstractSnapshot): Promise<Row[]> {
    const options = { ...range, limit, snapshot, highWaterMarkBytes: SCAN_READ_AHEAD_BYTES }
    return level.iterator(options).all()
  }

  await open()
  return {
    get: (key) => level.getSync(key),
    scan,
    async write(changes, { flush }) {
      const batch = level.batch()
      // In order, each key goes into LevelDB's memory table along a path that is still in the processor's cache.
      for (const key of [...changes.keys()].sort()) {
        const value = changes.get(key)
        if (value === undefined) batch.del(key)
        else batch.put(key, value)
      }
      await batch.write({ sync: flush })
    },
    snapshot() {
      const snapshot = level.snapshot()
      const options = { ...LEVEL_ENCODINGS, snapshot }
      return {
        get: (key) => level.getSync(key, options),
        scan: (range, limit) => scan(range, limit, snapshot),
        close: () => snapshot.close()
      }
    },
    async reopen() {
      await level.close()
      await open()
    },
    close: () => level.close()
  }
}

/** Walks a range in pages, so that no iterator stays open and memory stays bounded. */
export async function* walk(rows: Rows, range: Range, pageSize = 1000): AsyncGenerator<Row[]> {
  for (let rest = range; ;) {
    const page = await rows.scan(rest, pageSize)
    const last = page.at(-1)
    if (last) yield page
    if (!last || page.length < pageSize) return
    rest = range.reverse ? { ...rest, lt: last[0] } : { gt: last[0], lt: range.lt }
  }
}
