/** What the store needs of a key-value database. Keys sort bytewise as UTF-8. */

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

/** The same as a stream. A value lasts only until the next is asked for. */
export type ChangeStream = Iterable<readonly [key: string, value: Buffer | undefined]>

export interface Database extends Rows {
  /** All or nothing, and not flushed: a power cut may take the latest writes. */
  write(changes: ChangeStream): Promise<void>
  snapshot(): Snapshot
  /** Flushes all that was written. */
  close(): Promise<void>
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
