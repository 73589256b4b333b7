/**
 * Brings cached standing up to date at the end of a batch. Each new record names the records that it bears on,
 * and only those are judged again, from the admitted set alone.
 */
import { quarantinesAgainst } from '../governance/hiding.js'
import { type Group, rulesOf } from '../governance/kinds.js'
import { isLockedOut } from '../governance/locks.js'
import type { Supersedable } from '../governance/permission.js'
import type { LockScope, ProtectRuling, TrustRuling } from '../governance/rulings.js'
import { isInForce, outcomeOf, standsAlike, type Terms, termsOf, tightened } from '../governance/standing.js'
import type { BodyOf } from '../record/schema.js'
import { type Clock, inSteps } from '../runtime.js'
import { membersOf } from '../store/indexes/crowds.js'
import type { Transaction } from '../store/transaction.js'
import type { Entry, Standing } from '../store/values.js'

const JUDGED_BETWEEN_BREATHS = 512
const CROWDED_PAGE = 64

type NewRulings = readonly (ProtectRuling | TrustRuling)[]

/** The earlier records that a batch bears on, and how. */
class Affected {
  readonly seqs = new Set<number>()
  /** Those that a quarantine has come to name, or ceased to. */
  readonly requarantined = new Set<number>()
  /** Those spared from an earlier ruling, whose terms must be worked out anew. */
  readonly relieved = new Set<number>()
  /** The groups that it bears on, by their claim or key, with the new rulings on each. */
  readonly groups: Record<Group, Map<string, NewRulings>> = {
    supersessionsOf: new Map(),
    editsBy: new Map(),
    signedBy: new Map()
  }
  private readonly lockScopes = new Map<string, LockScope>()

  constructor(private readonly transaction: Transaction) {}

  async gather(clock: Clock): Promise<void> {
    const { transaction } = this
    for (const entry of transaction.appended) if (this.note(entry)) await clock.breathe()
    for (const group of Object.keys(this.groups) as Group[]) {
      const how = group === 'signedBy' ? this.requarantined : undefined
      for (const name of this.groups[group].keys())
        for await (const page of membersOf(transaction, { group, of: name })) this.add(page, how)
    }
    for (const facts of this.lockScopes.values()) {
      for await (const page of membersOf(transaction, { facts })) {
        if (page.length >= CROWDED_PAGE) await clock.breathe()
        this.add(page)
      }
    }
  }

  /** Returns whether that took many reads. */
  private note({ id, body }: Entry): boolean {
    const { transaction } = this
    const { bearsOn, line } = rulesOf(body.kind)
    const scope = bearsOn(body, transaction.lookup)
    if (!scope || (line && transaction.law.charter.model !== 'commons')) return false
    if ('facts' in scope) {
      this.lockScopes.set(JSON.stringify(scope.facts), scope.facts)
      return false
    }
    if ('group' in scope) {
      const rulings = this.groups[scope.group].get(scope.of) ?? []
      this.groups[scope.group].set(scope.of, rulings.concat(line?.(body, transaction).find(id) ?? []))
      return false
    }
    // A new ruling reaches the records that it spares by its own scope.
    const ruling = scope.sparedFrom === undefined ? undefined : transaction.needed(scope.sparedFrom)
    if (ruling && transaction.isNew(ruling.seq)) return false
    const seqs = scope.records.flatMap((record) => transaction.seqOf(record) ?? [])
    this.add(seqs, ruling && ruling.body.kind !== 'quarantine' ? this.relieved : this.requarantined)
    return ruling !== undefined
  }

  private add(seqs: readonly number[], how?: Set<number>): void {
    for (const seq of seqs) {
      if (this.transaction.isNew(seq)) continue
      this.seqs.add(seq)
      how?.add(seq)
    }
  }
}

function termsFor(
  transaction: Transaction,
  affected: Affected,
  entry: Entry,
  kept: Terms | undefined
): Terms | undefined {
  const { law } = transaction
  const supersession = entry as Entry<BodyOf<'supersede'>>
  const { target, author } = supersession.body
  const claim = transaction.needed(target).body as Supersedable
  if (!kept || affected.relieved.has(entry.seq)) return termsOf(law, supersession, claim)
  const { supersessionsOf, editsBy } = affected.groups
  const rulings = [...(supersessionsOf.get(target) ?? []), ...(editsBy.get(author) ?? [])]
  return rulings.reduce((terms, ruling) => tightened(law, supersession, claim, terms, ruling), kept)
}

function differ(a: Standing, b: Standing): boolean {
  const termsDiffer = a.terms?.rank !== b.terms?.rank || a.terms?.needed !== b.terms?.needed
  return termsDiffer || a.override !== b.override || a.lockedOut !== b.lockedOut || !standsAlike(a, b)
}

function failsLock(transaction: Transaction, entry: Entry): boolean {
  const { kind, author } = entry.body
  if (!transaction.hasLocks && transaction.law.charter.carriedOver.size === 0) return false
  if (kind !== 'assert' && kind !== 'supersede') return false
  return isLockedOut(transaction.law, transaction.locksBinding(entry), { id: entry.id, kind, author })
}

function judge(transaction: Transaction, affected: Affected, entry: Entry): void {
  const { id, body, seq } = entry
  const isNew = transaction.isNew(seq)
  const quarantined = quarantinesAgainst(transaction, id, body).length > 0
  const { strikes, parent } = rulesOf(body.kind)
  const acts = body.kind === 'assert' || !transaction.isOrphan(seq)
  const struck = acts && strikes && parent(body)
  const lockedOut = acts && failsLock(transaction, entry)
  if (isNew && !quarantined && !struck && !lockedOut) return

  const before = transaction.standing(seq)
  const supersedes = acts && body.kind === 'supersede'
  const terms = supersedes ? termsFor(transaction, affected, entry, before.terms) : undefined
  const outcome = supersedes && outcomeOf(transaction.law.charter, { id, author: body.author }, terms)
  const overruled = outcome && (outcome.overruled || lockedOut)
  const after = { ...before, ...outcome, overruled, quarantined, lockedOut, terms }
  if (differ(before, after)) transaction.setStanding(entry, before, after)
  if (affected.requarantined.has(seq)) transaction.noteQuarantinesOf(entry)

  const change = +isInForce(after) - +(!isNew && isInForce(before))
  if (!struck || change === 0) return
  const target = transaction.needed(struck)
  const standing = transaction.standing(target.seq)
  transaction.setStanding(target, standing, { ...standing, strikes: standing.strikes + change })
}

/** Returns how many earlier records were judged again. */
export async function rejudge(transaction: Transaction, clock: Clock): Promise<number> {
  const affected = new Affected(transaction)
  await affected.gather(clock)
  function* steps(): Generator<void> {
    for (const entry of transaction.appended) yield judge(transaction, affected, entry)
    for (const seq of affected.seqs) yield judge(transaction, affected, transaction.entry(seq))
  }
  await inSteps(clock, steps(), JUDGED_BETWEEN_BREATHS)
  return affected.seqs.size
}
