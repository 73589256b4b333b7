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

/** It has exactly one of `subject` and `prefix`. */
export interface LockScope {
  readonly subject?: string
  readonly prefix?: string
  readonly predicate?: string
}

export interface LockRuling extends Ruling {
  readonly scope: LockScope
  readonly protection: Protection
}

export interface Quarantine {
  readonly id: string
  readonly lifted: boolean
  /** Whether an admitted erasure rests on it. */
  readonly erased?: true
}

/** The rulings on one claim, key or scope. */
export interface RulingLine<R extends Ruling> {
  /** The last in order. */
  readonly current: R | undefined
  /** The ruling that a record cites or follows. Admission has seen to it that it is one of this line. */
  find(id: string | undefined): R | undefined
  /** In order. Citing none counts as earlier than all. */
  after(cited: R | undefined): readonly R[]
}

export interface Rulings {
  protectsOf(target: string): RulingLine<ProtectRuling>
  trustsOf(agent: string): RulingLine<TrustRuling>
  locksOf(scope: LockScope): RulingLine<LockRuling>
  quarantinesOfRecord(id: string): readonly Quarantine[]
  quarantinesOfKey(key: string): readonly Quarantine[]
  spares(ruling: string, record: string): boolean
}

export function byRulingOrder(a: Ruling, b: Ruling): number {
  return a.depth - b.depth || a.time - b.time || compareText(a.id, b.id)
}

export function laterThan(ruling: Ruling, cited: Ruling | undefined): boolean {
  return !cited || byRulingOrder(ruling, cited) > 0
}

/** The depth of a ruling that follows `after` in a line. */
export function depthAfter(line: RulingLine<Ruling>, after: string | undefined): number {
  return 1 + (line.find(after)?.depth ?? 0)
}

/** A line of rulings that are in order already. */
export function lineOf<R extends Ruling>(ordered: readonly R[]): RulingLine<R> {
  return {
    current: ordered.at(-1),
    find: (id) => ordered.find((ruling) => ruling.id === id),
    after: (cited) => ordered.filter((ruling) => laterThan(ruling, cited))
  }
}
