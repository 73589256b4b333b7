/**
 * Brings cached standing up to date at the end of a batch. Each new record names the records that it bears on,
 * and only those are judged again, from the admitted set alone.
 */
import type { Charter } from '../governance/charter.js'
import type { Claim } from '../governance/permission.js'
import { HIDEABLE_KINDS, judgeSupersession, quarantinesAgainst } from '../governance/standing.js'
import type { Body } from '../record/schema.js'
import type { Clock } from '../runtime.js'
import { sparedBy, type Transaction } from '../store/transaction.js'
import type { Entry, Standing } from '../store/values.js'

const JUDGED_BETWEEN_BREATHS = 512

/** Whether a supersession or withdrawal with this standing counts against its target. */
function inForce({ overruled, quarantined }: Standing): boolean {
  return !overruled && !quarantined
}

/** The earlier records that a governing record may change, and a name for that set, so that it is walked once. */
function scopeOf(
  charter: Charter,
  transaction: Transaction,
  body: Body
): [string, AsyncIterable<number[]>] | undefined {
  switch (body.kind) {
    case 'protect':
      return [`target ${body.target}`, transaction.children(transaction.needed(body.target).seq, 'supersede')]
    case 'trust':
      if (charter.model !== 'commons') return undefined
      return [`agent ${body.agent}`, transaction.authoredBy(body.agent, ['supersede'])]
    case 'quarantine':
      return body.key ? [`key ${body.key}`, transaction.authoredBy(body.key, HIDEABLE_KINDS)] : undefined
    default:
      return undefined
  }
}

async function affectedSeqs(charter: Charter, transaction: Transaction, clock: Clock): Promise<Set<number>> {
  const seqs = new Set<number>()
  const scopes = new Map<string, AsyncIterable<number[]>>()
  for (const entry of transaction.appended) {
    const body = entry.body.kind === 'lift' ? transaction.needed(entry.body.quarantine).body : entry.body
    const scope = scopeOf(charter, transaction, body)
    if (scope) scopes.set(...scope)
    const named = body.kind === 'quarantine' && body.target ? [body.target] : sparedBy(entry)?.records
    if (!named) continue
    for (const id of named) {
      const seq = transaction.seqOf(id)
      if (seq !== undefined) seqs.add(seq)
    }
    await clock.breathe()
  }
  for (const scope of scopes.values()) {
    for await (const page of scope) page.forEach((seq) => seqs.add(seq))
  }
  for (const { seq } of transaction.appended) seqs.delete(seq)
  return seqs
}

/** Returns how many earlier records were judged again. */
export async function rejudge(charter: Charter, transaction: Transaction, clock: Clock): Promise<number> {
  const law = { charter, rulings: transaction }

  function judge(entry: Entry, isNew: boolean): void {
    const { id, body } = entry
    const permission =
      body.kind === 'supersede' && judgeSupersession(law, { id, body }, transaction.needed(body.target).body as Claim)
    const overruled = permission && !permission.allowed
    const override = permission && permission.rule === 'steward_override'
    const quarantined = quarantinesAgainst(transaction, id, body).length > 0
    const strikesTarget = body.kind === 'supersede' || body.kind === 'withdraw'
    if (isNew && !quarantined && !strikesTarget) return

    const before = transaction.standing(entry.seq)
    const after = { ...before, overruled, override, quarantined }
    if (overruled !== before.overruled || override !== before.override || quarantined !== before.quarantined) {
      transaction.setStanding(entry, before, after)
    }
    const change = +inForce(after) - +(!isNew && inForce(before))
    if (strikesTarget && change !== 0) {
      const target = transaction.needed(body.target)
      const standing = transaction.standing(target.seq)
      transaction.setStanding(target, standing, { ...standing, strikes: standing.strikes + change })
    }
  }

  const affected = await affectedSeqs(charter, transaction, clock)
  let judged = 0
  for (const entry of transaction.appended) {
    judge(entry, true)
    if (++judged % JUDGED_BETWEEN_BREATHS === 0) await clock.breathe()
  }
  for (const seq of affected) {
    judge(transaction.entry(seq), false)
    if (++judged % JUDGED_BETWEEN_BREATHS === 0) await clock.breathe()
  }
  return affected.size
}
