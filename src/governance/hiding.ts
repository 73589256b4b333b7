/** Which quarantines hold against a record. */
import type { Body } from '../record/schema.js'
import { rulesOf } from './kinds.js'
import type { Quarantine, Rulings } from './rulings.js'

type Hideable = Pick<Body, 'kind' | 'author'>

/** The ids of those that no `lift` has ended. */
export const holding = (quarantines: readonly Quarantine[]): string[] =>
  quarantines.flatMap(({ id, lifted }) => (lifted ? [] : [id]))

/** The quarantines that name a record, or name its key and don't spare it. Some may have been lifted. */
export function quarantinesTouching(rulings: Rulings, id: string, { kind, author }: Hideable): readonly Quarantine[] {
  const targeted = rulings.quarantinesOfRecord(id)
  const byKey = rulesOf(kind).sort === 'content' ? rulings.quarantinesOfKey(author) : []
  return byKey.length === 0 ? targeted : [...targeted, ...byKey.filter((one) => !rulings.spares(one.id, id))]
}

/** The ids of the quarantines in force against a record. */
export function quarantinesAgainst(rulings: Rulings, id: string, record: Hideable): string[] {
  return rulesOf(record.kind).sort === 'office' ? [] : holding(quarantinesTouching(rulings, id, record))
}
