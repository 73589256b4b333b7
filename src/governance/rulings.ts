/** Rulings and quarantines in the digested form that the rules read. */
import { compareText } from '../record/order.js'
import type { Protection } from '../record/schema.js'

export interface Ruling {
  readonly id: string
  /** 1, or 1 more than that of the ruling it follows. */
  readonly depth: number
  readonly time: number
}

export interface ProtectRuling extends Ruling {
  readonly protection: Protection
}

export interface TrustRuling extends Ruling {
  readonly rank: number
}

export interface Quarantine {
  readonly id: string
  readonly lifted: boolean
}

export interface Rulings {
  /** In ruling order: the last is the current one. */
  protectsOf(target: string): readonly ProtectRuling[]
  /** In ruling order. */
  trustsOf(agent: string): readonly TrustRuling[]
  quarantinesOfRecord(id: string): readonly Quarantine[]
  quarantinesOfKey(key: string): readonly Quarantine[]
  spares(ruling: string, record: string): boolean
}

/** Places a new ruling in order. `after`, being one of its needs, is among the others. */
export function withRuling<R extends Ruling>(others: readonly R[], ruling: Omit<R, 'depth'>, after?: string): R[] {
  const depth = 1 + (others.find(({ id }) => id === after)?.depth ?? 0)
  return [...others, { ...ruling, depth } as R].sort(
    (a, b) => a.depth - b.depth || a.time - b.time || compareText(a.id, b.id)
  )
}
