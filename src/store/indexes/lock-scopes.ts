/**
 * The scopes that have a lock, in memory, so that a record on any other fact costs no read. It may know of scopes
 * that a snapshot does not, since their lines are then read from the snapshot and found empty.
 */
import type { LockRuling, LockScope } from '../../governance/rulings.js'
import { type Rows, walk } from '../disk/database.js'
import { type FactKey, keys, nameKey, prefixes, startOfScope, under } from '../keys.js'
import { decodeJson } from '../values.js'

const NONE: readonly string[] = []
const ANY_PREDICATE = ''

export class LockScopes {
  /** By the key of each one's line. */
  readonly all = new Map<string, LockScope>()
  /** The keys of lines, by what a covered fact's key starts with and then by predicate. */
  private readonly byStart = new Map<string, Map<string, string>>()
  private readonly prefixLengths = new Set<number>()

  static async load(rows: Rows): Promise<LockScopes> {
    const scopes = new LockScopes()
    for await (const page of walk(rows, under(prefixes.locks)))
      for (const [, value] of page) scopes.add(decodeJson<{ current: LockRuling }>(value).current.scope)
    return scopes
  }

  add(scope: LockScope): void {
    const [key, start] = [keys.locks(scope), startOfScope({ ...scope, predicate: undefined })]
    const byPredicate = this.byStart.get(start) ?? new Map<string, string>()
    this.byStart.set(
      start,
      byPredicate.set(scope.predicate === undefined ? ANY_PREDICATE : nameKey(scope.predicate), key)
    )
    this.all.set(key, scope)
    if (scope.subject === undefined) this.prefixLengths.add(start.length)
  }

  /** The keys of the lines of those that cover a fact. */
  covering(fact: FactKey): readonly string[] {
    if (this.all.size === 0) return NONE
    const middle = fact.indexOf(nameKey('')) + 1
    let found = this.startingWith(fact, middle, middle, NONE)
    for (const length of this.prefixLengths) if (length < middle) found = this.startingWith(fact, length, middle, found)
    return found
  }

  private startingWith(fact: FactKey, length: number, middle: number, found: readonly string[]): readonly string[] {
    const byPredicate = this.byStart.get(fact.slice(0, length))
    return byPredicate
      ? found.concat(byPredicate.get(ANY_PREDICATE) ?? NONE, byPredicate.get(fact.slice(middle)) ?? NONE)
      : found
  }
}
