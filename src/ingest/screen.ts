/** The checks on a record that go beyond admission. */
import { describeStranger, isStranger } from '../governance/admission.js'
import { quarantinesAgainst } from '../governance/hiding.js'
import { describeFailure, HOW_TO_PROPOSE, isLockedOut, locksFailed } from '../governance/locks.js'
import { describePermission, isSupersedable } from '../governance/permission.js'
import { judgeSupersession } from '../governance/standing.js'
import { LIMITS } from '../limits.js'
import type { Body, SignedRecord } from '../record/schema.js'
import type { Ledger } from '../store/ledger.js'
import type { RejectionCode } from './receipt.js'

export interface Objection {
  readonly code: RejectionCode
  readonly message: string
}

export function tooEarly({ time }: Body, now: number): Objection | undefined {
  if (time <= now + LIMITS.clockAheadMs) return undefined
  const ahead = `${Math.round((time - now) / 60_000)} minutes ahead of this node's clock`
  return { code: 'too_early', message: `The record is dated ${ahead}. Check both clocks, or send it again later.` }
}

function barred(ledger: Ledger, { id, body }: SignedRecord): Objection | undefined {
  const { law } = ledger
  const { kind, author } = body
  if (!law.charter.carriedOver.has(id) && isStranger(law.charter, author, ledger.isRanked))
    return { code: 'not_allowed', message: `Not allowed: ${describeStranger(author)}` }
  const [locks, act] = [ledger.locksBinding({ body }), { id, kind, author }]
  const [lock] = locksFailed(law, locks, act)
  if (!lock || !isLockedOut(law, locks, act)) return undefined
  return { code: 'locked', message: `Not allowed: ${describeFailure(law, lock, act)}. ${HOW_TO_PROPOSE}` }
}

/** Why a careful write refuses a record: it would be hidden, barred or overruled at once. `ledger` holds the whole write. */
export function ineffective(ledger: Ledger, record: SignedRecord): Objection | undefined {
  const { id, body } = record
  const [quarantine] = quarantinesAgainst(ledger, id, body)
  if (quarantine) {
    const message = `Not allowed: quarantine ${quarantine} would hide this record at once. Its author may appeal.`
    return { code: 'quarantined', message }
  }
  const bar = barred(ledger, record)
  if (bar || body.kind !== 'supersede' || ledger.isErased(body.target)) return bar
  const target = ledger.lookup(body.target)
  // One that waits for its target, or for a ruling that it cites, can't be judged yet.
  if (!isSupersedable(target) || [body.under_protect, body.under_trust].some((id) => id && !ledger.find(id)))
    return undefined
  const permission = judgeSupersession(ledger.law, { id, body }, target)
  if (permission.allowed) return undefined
  const why = describePermission(ledger.law.charter, permission, body.target)
  return { code: 'overruled', message: `Not allowed, as it would be overruled at once: ${why}.` }
}
