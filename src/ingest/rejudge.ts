/**
 * Brings cached standing up to date at the end of a batch. Each new record names the records that it bears on,
 * and only those are judged again, from the admitted set alone.
 */
import type { Claim } from '../governance/permission.js'
import type { ProtectRuling, TrustRuling } from '../governance/rulings.js'
import {
  HIDEABLE_KINDS,
  isInForce,
  outcomeOf,
  quarantinesAgainst,
  type Terms,
  termsOf,
  tightened
} from '../governance/standing.js'
import type { BodyOf } from '../record/schema.js'
import { type Clock, inSteps } from '../runtime.js'
import { sparedBy, type Transaction } from '../store/transaction.js'
import type { Entry, Standing } from '../store/values.js'

const JUDGED_BETWEEN_BREATHS = 512

type NewRulings = readonly (ProtectRuling | TrustRuling)[]

/** The earlier records that a batch bears on, and how. */
class Affected {
  readonly seqs = new Set<number>()
  /** Those that a quarantine has come to name, or ceased to. */
  readonly requarantined = new Set<number>()
  /** Those spared from an earlier ruling, whose terms must be worked out anew. */
  readonly relieved = new Set<number>()
  /** The new rulings, by their target or agent. */
  readonly protects = new Map<string, NewRulings>()
  readonly trusts = new Map<string, NewRulings>()
  private readonly keys = new Set<string>()

  constructor(private readonly transaction: Transaction) {}

  async gather(clock: Clock): Promise<void> {
    const { transaction } = this
    for (const entry of transaction.appended) if (this.note(entry)) await clock.breathe()
    for (const target of this.protects.keys())
      this.add(transaction.children(transaction.needed(target).seq, ['supersede']))
    for (const agent of this.trusts.keys()) {
      for await (const page of transaction.authoredBy(agent, ['supersede'])) this.add(page)
    }
    for (const key of this.keys) {
      for await (const page of transaction.authoredBy(key, HIDEABLE_KINDS)) this.add(page, this.requarantined)
    }
  }

  /** Returns whether that took many reads. */
  private note(entry: Entry): boolean {
    const { transaction } = this
    const { id } = entry
    const body = entry.body.kind === 'lift' ? transaction.needed(entry.body.quarantine).body : entry.body
    const list = (rulings: Map<string, NewRulings>, name: string, ruling: NewRulings[number] | undefined): void => {
      if (ruling && transaction.law.charter.model === 'commons')
        rulings.set(name, [...(rulings.get(name) ?? []), ruling])
    }
    if (body.kind === 'protect') list(this.protects, body.target, transaction.protectsOf(body.target).find(id))
    if (body.kind === 'trust') list(this.trusts, body.agent, transaction.trustsOf(body.agent).find(id))
    if (body.kind === 'quarantine' && body.key) this.keys.add(body.key)
    if (body.kind === 'quarantine' && body.target) this.add(this.seqsOf([body.target]), this.requarantined)

    // A new ruling reaches the records that it spares by its own scope.
    const spared = sparedBy(entry)
    const ruling = spared && transaction.needed(spared.ruling)
    if (!spared || !ruling || transaction.isNew(ruling.seq)) return false
    this.add(this.seqsOf(spared.records), ruling.body.kind === 'quarantine' ? this.requarantined : this.relieved)
    return true
  }

  private seqsOf(ids: readonly string[]): number[] {
    return ids.flatMap((id) => this.transaction.seqOf(id) ?? [])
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
  const claim = transaction.needed(target).body as Claim
  if (!kept || affected.relieved.has(entry.seq)) return termsOf(law, supersession, claim)
  const rulings = [...(affected.protects.get(target) ?? []), ...(affected.trusts.get(author) ?? [])]
  return rulings.reduce((terms, ruling) => tightened(law, supersession, claim, terms, ruling), kept)
}

function differ(a: Standing, b: Standing): boolean {
  const outcomeDiffers = a.overruled !== b.overruled || a.override !== b.override || a.quarantined !== b.quarantined
  return outcomeDiffers || a.terms?.rank !== b.terms?.rank || a.terms?.needed !== b.terms?.needed
}

function judge(transaction: Transaction, affected: Affected, entry: Entry): void {
  const { id, body, seq } = entry
  const isNew = transaction.isNew(seq)
  const quarantined = quarantinesAgainst(transaction, id, body).length > 0
  const strikesTarget = body.kind === 'supersede' || body.kind === 'withdraw'
  if (isNew && !quarantined && !strikesTarget) return

  const before = transaction.standing(seq)
  const terms = body.kind === 'supersede' ? termsFor(transaction, affected, entry, before.terms) : undefined
  const outcome = body.kind === 'supersede' && outcomeOf(transaction.law.charter, { id, author: body.author }, terms)
  const after = { ...before, ...outcome, quarantined, terms }
  if (differ(before, after)) transaction.setStanding(entry, before, after)
  if (affected.requarantined.has(seq)) transaction.noteQuarantinesOf(entry)

  const change = +isInForce(after) - +(!isNew && isInForce(before))
  if (!strikesTarget || change === 0) return
  const target = transaction.needed(body.target)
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
