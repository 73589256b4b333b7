/**
 * The one gate between the store and every reader. A quarantined record passes it with its id, kind, author, date and
 * standing, and without its content. Routes and queries are handed a View and can't reach the store behind it, so one
 * that is added later has nothing to forget.
 */
import type { Notice, Shown, Status } from '../contract/replies.js'
import { EpistemeError } from '../errors.js'
import { isClaim, parentOf } from '../governance/admission.js'
import type { Charter } from '../governance/charter.js'
import type { Claim, Permission } from '../governance/permission.js'
import { judgeSupersession, type Law, maySupersedeNow, quarantinesAgainst } from '../governance/standing.js'
import { toJson } from '../record/json.js'
import type { Body, BodyOf, Kind, Protection, SignedRecord } from '../record/schema.js'
import type { Clock } from '../runtime.js'
import { type FactFilter, scanFacts } from '../store/fact-scan.js'
import { type AuditTopic, type Fact, factKey } from '../store/keys.js'
import type { Ledger } from '../store/ledger.js'
import { findRejection, recentRejections, rejectedIdsStarting, type Rejection } from '../store/rejection-log.js'
import type { Entry, Standing } from '../store/values.js'
import { findWaiting, waitingIdsStarting } from '../store/waiting-room.js'

/** An admitted record, as far as this reader may see it. */
export interface Seen<K extends Kind = Kind> extends Standing {
  readonly id: string
  readonly seq: number
  readonly kind: K
  readonly author: string
  readonly time: number
  readonly received: number
  readonly status: Status
  /** Absent while the record is hidden from this reader. */
  readonly record?: SignedRecord<BodyOf<K>>
}

/** A fact without its name, which is content too. */
export interface FactHandle {
  /** The id of one of its claims, as a cursor. */
  cursor(): string
  readonly supersessions: number
  current(): Promise<Seen<'assert'>[]>
  superseded(): Promise<Seen<'assert'>[]>
}

const READS_BETWEEN_BREATHS = 500

function statusOf(body: Body, { strikes, overruled }: Standing): Status {
  if (isClaim(body)) return strikes > 0 ? 'superseded' : 'live'
  return body.kind !== 'supersede' ? 'admitted' : overruled ? 'overruled' : 'upheld'
}

export function show({ id, kind, author, time, status, quarantined, record }: Seen): Shown {
  return { id, kind, author, time, status, quarantined, ...(record && { record: toJson(record) }) }
}

export class View {
  readonly law: Law
  readonly #ledger: Ledger
  #reads = 0

  constructor(
    ledger: Ledger,
    charter: Charter,
    private readonly clock: Clock,
    private readonly includeQuarantined: boolean
  ) {
    this.#ledger = ledger
    this.law = { charter, rulings: ledger.rulings() }
  }

  find(id: string): Seen | undefined {
    const entry = this.#ledger.find(id)
    return entry && this.#gate(entry)
  }

  /** A record that an admitted one names as a need, or that an index lists. */
  needed<K extends Kind = Kind>(id: string): Seen<K> {
    return this.#gate(this.#ledger.needed(id)) as Seen<K>
  }

  /** The fact's handle, if anyone ever made a claim on it. */
  fact(fact: Fact): FactHandle | undefined {
    return this.#handle(factKey(fact))
  }

  /** Facts in order, after that of the claim `cursor`. One that doesn't match comes with `matches` false. */
  async *facts(filter: FactFilter, cursor?: string): AsyncGenerator<{ fact: FactHandle; matches: boolean }> {
    const after = cursor === undefined ? undefined : factKey(this.#cursor(cursor, 'assert').body as BodyOf<'assert'>)
    for await (const { fact: key, matches } of scanFacts(this.#ledger.rows, filter, after)) {
      const fact = this.#handle(key)
      if (fact) yield { fact, matches }
    }
  }

  /** The records that act on `parent`. */
  async children<K extends Kind>(parent: Seen, kind?: K): Promise<Seen<K>[]> {
    return parent.hasChildren ? this.#collect<K>(this.#ledger.children(parent.seq, kind)) : []
  }

  async *authoredBy(author: string, kinds: readonly Kind[]): AsyncGenerator<Seen[]> {
    for await (const page of this.#ledger.authoredBy(author, kinds)) yield this.#collect([page])
  }

  async auditTrail(topic: AuditTopic, limit: number, cursor?: string): Promise<Seen[]> {
    const before = cursor === undefined ? undefined : this.#cursor(cursor)
    return this.#collect([await this.#ledger.auditTrail(topic, limit, before)])
  }

  /** The journal past `seq`. A change of standing shows the record as it then stood, and hides it as it stands now. */
  async journalAfter(seq: number, limit: number): Promise<{ seq: number; isChange: boolean; seen: Seen }[]> {
    return (await this.#ledger.journalAfter(seq, limit)).map((item) => {
      if ('id' in item) return { seq: item.seq, isChange: false, seen: this.#gate(item) }
      const entry = this.#ledger.entry(item.of)
      const seen = { ...this.#gate(entry), ...item.standing, status: statusOf(entry.body, item.standing) }
      return { seq: item.seq, isChange: true, seen }
    })
  }

  /** Why a supersession is upheld or overruled, or would be under other rulings. */
  judgement(supersession: Seen, rulings = this.law.rulings): { permission: Permission; target: string } {
    const { id, body } = this.#ledger.entry(supersession.seq) as Entry<BodyOf<'supersede'>>
    const target = this.#ledger.needed(body.target).body as Claim
    return { permission: judgeSupersession({ ...this.law, rulings }, { id, body }, target), target: body.target }
  }

  /** Whether `agent` may supersede an assertion or epoch now, and the protection that the claim itself asks for. */
  permission(agent: string, claim: Seen): Permission & { ownProtection?: Protection } {
    const entry = this.#ledger.entry(claim.seq) as Entry<Claim>
    return { ...maySupersedeNow(this.law, agent, entry), ownProtection: entry.body.protection }
  }

  quarantinesAgainst(seen: Seen): string[] {
    return seen.quarantined ? quarantinesAgainst(this.#ledger, seen.id, seen) : []
  }

  /** The id of the record that this one acts on. */
  parentOf(seen: Seen): string | undefined {
    return parentOf(this.#ledger.entry(seen.seq).body)
  }

  notice(quarantine: string): Notice {
    const { reason, authority, reversible } = this.#ledger.needed(quarantine).body as BodyOf<'quarantine'>
    return { id: quarantine, reason, authority, reversible }
  }

  /** What a pending record waits for. */
  needOf(id: string): string | undefined {
    return findWaiting(this.#ledger.rows, id)?.need
  }

  rejection(id: string): Rejection | undefined {
    return findRejection(this.#ledger.rows, id)
  }

  rejections(limit: number): Promise<Rejection[]> {
    return recentRejections(this.#ledger.rows, limit)
  }

  rankedAgents(limit: number, after?: string): Promise<string[]> {
    return this.#ledger.rankedAgents(limit, after)
  }

  authorsStarting(prefix: string, limit: number): Promise<string[]> {
    return this.#ledger.authorsStarting(prefix, limit)
  }

  /** Admitted, pending and rejected ids that start with `prefix`. */
  async idsStarting(prefix: string, limit: number): Promise<string[]> {
    const { rows } = this.#ledger
    const found = await Promise.all([
      this.#ledger.idsStarting(prefix, limit),
      waitingIdsStarting(rows, prefix, limit),
      rejectedIdsStarting(rows, prefix, limit)
    ])
    return [...new Set(found.flat())].sort().slice(0, limit)
  }

  #gate(entry: Entry): Seen {
    const { id, seq, body, wire, received } = entry
    const standing = this.#ledger.standing(seq)
    const record = standing.quarantined && !this.includeQuarantined ? undefined : { id, body, wire }
    const { kind, author, time } = body
    return { id, seq, kind, author, time, received, status: statusOf(body, standing), record, ...standing }
  }

  #handle(key: string): FactHandle | undefined {
    const head = this.#ledger.head(key)
    if (!head) return undefined
    return {
      cursor: () => this.#ledger.entry(head.anchor).id,
      supersessions: head.supersessions,
      current: () => this.#collect([head.live]),
      superseded: () => this.#collect(head.supersessions > 0 ? this.#ledger.supersededClaims(key) : [])
    }
  }

  async #collect<K extends Kind>(pages: AsyncIterable<number[]> | Iterable<number>[]): Promise<Seen<K>[]> {
    const found: Seen[] = []
    for await (const page of pages) {
      for (const seq of page) {
        found.push(this.#gate(this.#ledger.entry(seq)))
        if (++this.#reads % READS_BETWEEN_BREATHS === 0) await this.clock.breathe()
      }
    }
    return found as Seen<K>[]
  }

  #cursor(id: string, kind?: Kind): Entry {
    const entry = this.#ledger.find(id)
    if (entry && (!kind || entry.body.kind === kind)) return entry
    throw new EpistemeError('bad_request', 'The cursor is not one that this node gave. Start again without it.')
  }
}
