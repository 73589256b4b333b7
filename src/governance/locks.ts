/** Locks guard facts. A record passes one if it is spared, or its author is a steward or has the rank. */
import { hash } from '../record/crypto.js'
import type { Kind } from '../record/schema.js'
import type { Charter } from './charter.js'
import { type Rank, rankNeeded } from './permission.js'
import type { LockRuling, LockScope, RulingLine } from './rulings.js'
import { type Law, rankUnder } from './standing.js'

interface Act {
  /** Absent for a record that is yet to be signed. */
  readonly id?: string
  readonly author: string
}

interface FactName {
  readonly subject: string
  readonly predicate: string
}

export type Locks = readonly LockRuling[]

export const NO_LOCKS: Locks = []

export const scopeOf = ({ subject, prefix, predicate }: LockScope): LockScope => ({ subject, prefix, predicate })

export const isSameScope = (a: LockScope, b: LockScope): boolean =>
  a.subject === b.subject && a.prefix === b.prefix && a.predicate === b.predicate

/** What two scopes have in common, if anything. One with neither subject nor prefix takes in every subject. */
export function overlap(a: LockScope, b: LockScope): LockScope | undefined {
  const [subject, predicate] = [a.subject ?? b.subject, a.predicate ?? b.predicate]
  const prefix = (a.prefix ?? '').length >= (b.prefix ?? '').length ? a.prefix : b.prefix
  const name = subject ?? prefix ?? ''
  const fits = (one: LockScope): boolean =>
    name.startsWith(one.prefix ?? '') &&
    (one.subject ?? subject) === subject &&
    (one.predicate ?? predicate) === predicate
  if (!fits(a) || !fits(b)) return undefined
  return subject === undefined ? { prefix, predicate } : { subject, predicate }
}

/** Those that bind, among the lines of the scopes that cover a fact. */
export function bindingAmong(charter: Charter, lines: readonly RulingLine<LockRuling>[]): Locks {
  if (lines.length === 0 || charter.model !== 'commons') return NO_LOCKS
  return lines.flatMap(({ current }) => (current && current.protection.level !== 'open' ? current : []))
}

/** That of the author's last `trust` ruling that does not spare the record. */
function rankOf({ charter, rulings }: Law, { id, author }: Act): Rank {
  const line = rulings.trustsOf(author)
  const binds = (ruling: { id: string }): boolean => id === undefined || !rulings.spares(ruling.id, id)
  return rankUnder(charter, !line.current || binds(line.current) ? line.current : line.after(undefined).findLast(binds))
}

/** The locks that a record fails, at its own rank unless another is given. */
export function locksFailed(law: Law, locks: Locks, act: Act, rank?: number): Locks {
  if (locks.length === 0 || law.charter.stewards.has(act.author)) return NO_LOCKS
  const held = rank ?? rankOf(law, act).rank
  return locks.filter(
    ({ id, protection }) =>
      held < rankNeeded(protection, act.author, '') && (act.id === undefined || !law.rulings.spares(id, act.id))
  )
}

/** Whether an assertion, or a supersession of one, fails a lock on its fact. A pinned supersession has its outcome. */
export function isLockedOut(law: Law, locks: Locks, act: Required<Act> & { readonly kind: Kind }): boolean {
  const pinned = law.charter.edition === 1 ? undefined : law.charter.carriedOver.get(act.id)
  if (pinned && act.kind === 'supersede') return false
  return pinned === 'overruled' || (pinned !== 'upheld' && locksFailed(law, locks, act).length > 0)
}

/** Whether a record passes today, and would not if its author had another rank. */
export function passesOnRank(law: Law, locks: Locks, act: Act, rank: number): boolean {
  return locksFailed(law, locks, act, rank).length > 0 && locksFailed(law, locks, act).length === 0
}

/** What an epoch's supersession is pinned under, for one fact. */
export const pinOfEnding = (ending: string, { subject, predicate }: FactName): string =>
  hash('sha256', JSON.stringify([ending, subject, predicate]), 'hex')

/** Whether the locks on a fact let an epoch's supersession retire its claims. */
export function endingPasses(law: Law, locks: Locks, ending: Required<Act>, fact: () => FactName): boolean {
  const { edition, carriedOver } = law.charter
  const pinned = edition === 1 || carriedOver.size === 0 ? undefined : carriedOver.get(pinOfEnding(ending.id, fact()))
  return pinned ? pinned !== 'overruled' : locksFailed(law, locks, ending).length === 0
}

/** Why a record fails a lock, in plain words. It holds ids and keys, and no fact's name. */
export function describeFailure(law: Law, { id, protection }: LockRuling, act: Act): string {
  if (protection.level !== 'semi_protected') return `lock ${id} lets only a steward write to this fact`
  const { rank, ruling } = rankOf(law, act)
  const ranked = `${act.author} has rank ${rank} ${ruling ? `by ruling ${ruling}` : 'by default'}`
  return `lock ${id} keeps this fact for ranks from ${protection.min_trust_rank}, and ${ranked}`
}

export const HOW_TO_PROPOSE = 'To ask a steward for the change: episteme set --propose'
