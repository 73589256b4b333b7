/** What readers may know of locks. It is part of the view, and hides what that does. */
import { endingPasses, type Locks, locksFailed, overlap } from '../governance/locks.js'
import type { LockRuling, LockScope } from '../governance/rulings.js'
import { maySupersedeNow, tenureOf } from '../governance/standing.js'
import { walk } from '../store/disk/database.js'
import type { ClaimEntry } from '../store/indexes/facts/cards.js'
import { compareKeys, type Fact, factKey, keys, prefixes, startOfScope, trailingNumber, under } from '../store/keys.js'
import type { Entry } from '../store/values.js'
import type { Gate, Seen } from './gate.js'

/** For each claim that is listed, so many of other predicates or other locks are passed over at most. */
const SCANNED_PER_LISTED = 20

export class LockView {
  readonly #gate: Gate
  readonly #endings = new Map<string, Entry[]>()

  constructor(gate: Gate) {
    this.#gate = gate
  }

  /** False only if no scope has ever been locked. */
  get any(): boolean {
    return this.#gate.ledger.hasLocks
  }

  on(fact: Fact): Locks {
    return this.#gate.ledger.locksOn(factKey(fact))
  }

  /** Those that bind an assertion, or a supersession of one. Don't name them for one that is hidden. */
  binding({ seq }: Seen): Locks {
    const { ledger } = this.#gate
    return this.any ? ledger.locksBinding(ledger.entry(seq)) : []
  }

  /** The scopes that have ever had a lock and share a fact with `filter`, in order, after one. */
  scopes(filter: LockScope, after?: LockScope): LockScope[] {
    const start = after ? keys.locks(after) : ''
    return [...this.#gate.ledger.holding.lockScopes.all]
      .filter(([key, scope]) => overlap(scope, filter) && compareKeys(key, start) > 0)
      .sort(([a], [b]) => compareKeys(a, b))
      .map(([, scope]) => scope)
  }

  /** The visible live claims that fail a lock, within a part of its scope. */
  async keptOut(
    lock: LockRuling,
    within: LockScope,
    limit: number
  ): Promise<{ claims: Seen<'assert'>[]; more: boolean }> {
    const gate = this.#gate
    const claims: Seen<'assert'>[] = []
    let scanned = 0
    for await (const page of walk(gate.ledger.rows, under(prefixes.lockedOut + startOfScope(within)), limit + 1)) {
      for (const claim of await gate.passAll<'assert'>(page.map(([key]) => trailingNumber(key)))) {
        if (!claim.record) continue
        const fails = overlap(within, claim.record.body) && locksFailed(gate.ledger.law, [lock], claim).length > 0
        if ((fails && claims.length === limit) || ++scanned > limit * SCANNED_PER_LISTED) return { claims, more: true }
        if (fails) claims.push(claim)
      }
    }
    return { claims, more: false }
  }

  /** The ids of the supersessions of its epoch that retire a claim, or would but for a quarantine. */
  endingsAgainst({ seq, kind }: Seen, known: ReadonlySet<string>): string[] {
    const { ledger } = this.#gate
    const claim = kind === 'assert' ? (ledger.entry(seq) as ClaimEntry) : undefined
    if (claim?.body.epoch === undefined) return []
    const retires = ({ id, body: { author } }: Entry): boolean =>
      maySupersedeNow(ledger.law, author, tenureOf(ledger.law, claim)).allowed &&
      endingPasses(ledger.law, ledger.locksBinding(claim), { id, author }, () => claim.body)
    return this.#endingsOf(claim.body.epoch).flatMap((one) => (!known.has(one.id) && retires(one) ? one.id : []))
  }

  #endingsOf(id: string): Entry[] {
    const { ledger } = this.#gate
    let endings = this.#endings.get(id)
    if (!endings) {
      const epoch = ledger.find(id)
      const seqs = epoch?.body.kind === 'epoch' ? ledger.children(epoch.seq, ['supersede']) : []
      this.#endings.set(
        id,
        (endings = seqs.flatMap((seq) => (ledger.standing(seq).overruled ? [] : ledger.entry(seq))))
      )
    }
    return endings
  }
}
