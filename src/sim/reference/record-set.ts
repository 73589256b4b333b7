import type { BodyOf, Identified, Kind } from '../../record/schema.js'

export type RecordOf<K extends Kind> = Identified<BodyOf<K>>

/** A fixed set of records that can be asked "which records of this kind have this value in this field?". */
export class RecordSet {
  private readonly byId: ReadonlyMap<string, Identified>
  private readonly indexes = new Map<string, Map<unknown, Identified[]>>()

  constructor(readonly all: readonly Identified[]) {
    this.byId = new Map(all.map((record) => [record.id, record]))
  }

  /** The record with this id, provided that it is of this kind. */
  get<K extends Kind>(kind: K, id: string | undefined): RecordOf<K> | undefined {
    const record = id === undefined ? undefined : this.byId.get(id)
    return record?.body.kind === kind ? (record as RecordOf<K>) : undefined
  }

  where<K extends Kind>(kind: K, field: keyof BodyOf<K> & string, value: string): RecordOf<K>[] {
    let index = this.indexes.get(`${kind}.${field}`)
    if (!index) {
      const ofKind = this.all.filter(({ body }) => body.kind === kind)
      index = groupBy(ofKind, ({ body }) => (body as Record<string, unknown>)[field])
      this.indexes.set(`${kind}.${field}`, index)
    }
    return (index.get(value) ?? []) as RecordOf<K>[]
  }
}

/** `Map.groupBy`, which Node 20 lacks. */
export function groupBy<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>()
  for (const item of items) {
    const key = keyOf(item)
    const group = groups.get(key)
    if (group) group.push(item)
    else groups.set(key, [item])
  }
  return groups
}

/** Earlier first, then the lesser id. */
export function byTimeThenId(a: Identified, b: Identified): number {
  return a.body.time - b.body.time || Number(a.id > b.id) - Number(a.id < b.id)
}
