/** The further checks on a careful write: it is refused whole if any part would be rejected, overruled or hidden. */
import { admit, isClaim } from '../governance/admission.js'
import type { Charter } from '../governance/charter.js'
import { describePermission } from '../governance/permission.js'
import { judgeSupersession, quarantinesAgainst } from '../governance/standing.js'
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

function ineffective(charter: Charter, ledger: Ledger, { id, body }: SignedRecord): Objection | undefined {
  const [quarantine] = quarantinesAgainst(ledger, id, body)
  if (quarantine) {
    const message = `Not allowed: quarantine ${quarantine} would hide this record at once. Its author may appeal.`
    return { code: 'quarantined', message }
  }
  if (body.kind !== 'supersede') return undefined
  const target = ledger.find(body.target)?.body
  // Nothing can yet follow a target or ruling that comes in the same write.
  if (!isClaim(target) || [body.under_protect, body.under_trust].some((id) => id && !ledger.find(id))) return undefined
  const permission = judgeSupersession({ charter, rulings: ledger }, { id, body }, target)
  if (permission.allowed) return undefined
  const message = `Not allowed, as it would be overruled at once: ${describePermission(charter, permission, body.target)}.`
  return { code: 'overruled', message }
}

/** The first record to which there is an objection, and the objection. */
export function screen(
  charter: Charter,
  ledger: Ledger,
  records: readonly SignedRecord[],
  now: number
): { record: SignedRecord; objection: Objection } | undefined {
  const alongside = new Map(records.map(({ id, body }) => [id, body]))
  for (const record of records) {
    if (ledger.seqOf(record.id) !== undefined) continue
    const verdict = admit(charter, record, (id) => alongside.get(id) ?? ledger.find(id)?.body)
    const objection =
      verdict.outcome === 'rejected' ? verdict : (tooEarly(record.body, now) ?? ineffective(charter, ledger, record))
    if (objection) return { record, objection }
  }
  return undefined
}
