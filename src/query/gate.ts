/** What a view and its facts share: the rule for hiding, and the pace of one read. Queries never see it. */
import type { Shown, Status } from '../contract/replies.js'
import { isSupersedable } from '../governance/permission.js'
import { toJson } from '../record/json.js'
import type { Body, BodyOf, Kind, SignedRecord } from '../record/schema.js'
import type { Clock } from '../runtime.js'
import type { Child } from '../store/indexes/facts/cards.js'
import type { Ledger } from '../store/ledger.js'
import type { Entry, Standing } from '../store/values.js'

/** An admitted record, as far as this reader may see it. */
export interface Seen<K extends Kind = Kind> extends Standing {
  readonly id: string
  readonly seq: number
  readonly kind: K
  readonly author: string
  readonly time: number
  readonly received: number
  readonly status: Status
  /** Whether it is an assertion in a cluster that can have locks. */
  readonly isLockable: boolean
  /** Absent while the record is hidden from this reader. */
  readonly record?: SignedRecord<BodyOf<K>>
}

/** About five milliseconds' work. Steps are counted rather than timed, so that a simulation repeats. */
const STEPS_BETWEEN_BREATHS = 500

export function statusOf(body: Body, { strikes, overruled, orphaned }: Standing): Status {
  if (isSupersedable(body)) return strikes > 0 ? 'superseded' : 'live'
  return body.kind !== 'supersede' || orphaned ? 'admitted' : overruled ? 'overruled' : 'upheld'
}

export function standingOf({
  id,
  status,
  quarantined,
  isLockable,
  lockedOut
}: Seen): Pick<Shown, 'id' | 'status' | 'quarantined' | 'locked_out'> {
  return isLockable ? { id, status, quarantined, locked_out: lockedOut } : { id, status, quarantined }
}

export function show(seen: Seen): Shown {
  const { id, kind, author, time, record } = seen
  return { ...{ id, kind, author, time }, ...standingOf(seen), ...(record && { record: toJson(record) }) }
}

export class Gate {
  private breathedAt = 0

  constructor(
    readonly ledger: Ledger,
    private readonly clock: Clock,
    readonly includeQuarantined: boolean
  ) {}

  pace(steps = 0): Promise<void> | undefined {
    const { ledger } = this
    if ((ledger.steps += steps) - this.breathedAt < STEPS_BETWEEN_BREATHS) return undefined
    this.breathedAt = ledger.steps
    return this.clock.breathe()
  }

  pass<K extends Kind>(entry: Entry, standing = this.ledger.standing(entry.seq)): Seen<K> {
    const { id, seq, body, wire, received } = entry
    const record = standing.quarantined && !this.includeQuarantined ? undefined : { id, body, wire }
    const { kind, author, time } = body
    const isLockable = kind === 'assert' && this.ledger.law.charter.edition === 2
    return {
      id,
      seq,
      kind,
      author,
      time,
      received,
      status: statusOf(body, standing),
      isLockable,
      record,
      ...standing
    } as Seen<K>
  }

  async read(seqs: readonly number[]): Promise<Child[]> {
    const found: Child[] = []
    for (const seq of seqs) {
      found.push(this.ledger.child(seq))
      await this.pace()
    }
    return found
  }

  async passAll<K extends Kind>(seqs: readonly number[]): Promise<Seen<K>[]> {
    const found: Seen<K>[] = []
    for (const seq of seqs) {
      found.push(this.pass(this.ledger.entry(seq)))
      await this.pace()
    }
    return found
  }
}
