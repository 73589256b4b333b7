/**
 * The one gate between the store and every reader. A quarantined record passes it with its id, kind, author, date and
 * standing, and without its content. Routes and queries are handed a View and can't reach the store behind it, so one
 * that is added later has nothing to forget.
 */
import type { Notice } from '../contract/replies.js'
import { EpistemeError } from '../errors.js'
import { quarantinesAgainst } from '../governance/hiding.js'
import { type Crowd, parentOf } from '../governance/kinds.js'
import type { Permission, Supersedable } from '../governance/permission.js'
import { judgeSupersession, type Law, maySupersedeNow, tenureOf } from '../governance/standing.js'
import { toHex } from '../record/bytes.js'
import type { BodyOf, Identified, Kind, Protection } from '../record/schema.js'
import { decodeTrusted } from '../record/wire.js'
import type { Clock } from '../runtime.js'
import { walk } from '../store/disk/database.js'
import { membersOf } from '../store/indexes/crowds.js'
import { standingEndorsements } from '../store/indexes/facts/cards.js'
import { type FactFilter, type FactList, scanFacts } from '../store/indexes/facts/fact-scan.js'
import { decodeHead } from '../store/indexes/facts/head.js'
import { type AuditTopic, type Fact, type FactKey, factKey, prefixes, under } from '../store/keys.js'
import { type Hits, findHits } from '../store/indexes/search/hits.js'
import { searchedUpTo } from '../store/indexes/search/blocks.js'
import type { Term } from '../store/indexes/search/words.js'
import type { Ledger } from '../store/ledger.js'
import { findRejection, recentRejections, rejectedIds, type Rejection } from '../store/local/rejection-log.js'
import { findWaiting, waitingIds } from '../store/local/waiting-room.js'
import { type Entry, numberAt } from '../store/values.js'
import { FactHandle } from './fact-handle.js'
import { Gate, type Seen, statusOf } from './gate.js'
import { LockView } from './lock-view.js'

export { type Seen, show, standingOf } from './gate.js'

const BYTES_A_STEP = 256
const NO_ID = new Uint8Array()

export class View {
  readonly law: Law
  readonly locks: LockView
  readonly #ledger: Ledger
  readonly #gate: Gate

  constructor(ledger: Ledger, clock: Clock, includeQuarantined: boolean) {
    this.#ledger = ledger
    this.#gate = new Gate(ledger, clock, includeQuarantined)
    this.law = { charter: ledger.law.charter, rulings: ledger.rulings() }
    this.locks = new LockView(this.#gate)
  }

  /** Lets other work run if this read has done enough for one turn. Every long loop awaits it. */
  pace(steps = 0): Promise<void> | undefined {
    return this.#gate.pace(steps)
  }

  find(id: string): Seen | undefined {
    const entry = this.#ledger.find(id)
    return entry && this.#gate.pass(entry)
  }

  /** A record that an admitted one names as a need, or that an index lists. */
  needed<K extends Kind = Kind>(id: string): Seen<K> {
    return this.#gate.pass(this.#ledger.needed(id))
  }

  /** Whether an erasure names an id. */
  isErased(id: string): boolean {
    return this.#ledger.isErased(id)
  }

  /** The fact's handle, if anyone ever made a claim on it. */
  fact(fact: Fact): FactHandle | undefined {
    return this.#handle(factKey(fact))
  }

  /** The assertion that a record is, or acts on however indirectly, and its fact. */
  claimBehind({ seq }: Pick<Seen, 'seq'>): { claim: Seen<'assert'>; fact: FactHandle } | undefined {
    const claim = this.#ledger.claimBehind(this.#ledger.entry(seq))
    const fact = claim && this.fact(claim.body)
    return fact && { claim: this.#gate.pass(claim), fact }
  }

  /** Where to look for the facts on which records dated in a span bear, unless there are more records than `most`. */
  async factsTouched(after: number, upTo: number, most: (records: number) => number): Promise<FactList[] | undefined> {
    const ledger = this.#ledger
    const { order } = ledger.holding
    const [begin, end] = [order.countBefore(after + 1, NO_ID), order.countBefore(upTo + 1, NO_ID)]
    if (end - begin > most(order.size)) return undefined
    const [facts, epochs] = [new Set<FactKey>(), new Set<string>()]
    for (const { id } of order.items(begin, end)) {
      const entry = ledger.find(toHex(id))
      const claim = entry && ledger.claimBehind(entry)
      if (claim) facts.add(factKey(claim.body))
      else if (entry?.body.kind === 'supersede') epochs.add(entry.body.target)
      await this.pace(1)
    }
    return [{ facts }, ...[...epochs].map((epoch) => ({ epoch }))]
  }

  /** A key's supersessions of epochs. */
  async endingsBy(key: string): Promise<Seen<'supersede'>[]> {
    return this.#gate.passAll(await this.#ledger.endingsBy(key))
  }

  /** How many entries of the journal the search index has yet to take in. */
  get searchLag(): number {
    return this.#ledger.lastSeq - searchedUpTo(this.#ledger.rows)
  }

  /** The facts whose live claims have every term, by the search index. It may be behind, so check each. */
  search(terms: readonly Term[]): Promise<Hits> {
    return findHits(this.#ledger, terms, this.#gate)
  }

  /** The claim that a cursor names. */
  cursor(id: string): Seen<'assert'> {
    return this.#gate.pass(this.#cursor(id, 'assert'))
  }

  /**
   * Facts in order, some at a time, after that of the claim `cursor`. One that doesn't match comes with `matches`
   * false. With `fromCursor`, the cursor's own fact comes first.
   */
  async *facts(
    filter: FactFilter,
    cursor?: string,
    fromCursor = false
  ): AsyncGenerator<{ fact: FactHandle; matches: boolean }[]> {
    const after = cursor === undefined ? undefined : (this.#cursor(cursor, 'assert').body as BodyOf<'assert'>)
    const resumed = after && fromCursor && this.fact(after)
    if (resumed) yield [{ fact: resumed, matches: true }]
    for await (const page of scanFacts(this.#ledger.rows, filter, after && factKey(after))) {
      yield page.flatMap(({ fact, matches, head: bytes }) => {
        const handle = this.#handle(fact, bytes)
        return handle ? [{ fact: handle, matches }] : []
      })
    }
  }

  /** The records that act on `parent`. */
  children<K extends Kind>(parent: Seen, kind?: K): Promise<Seen<K>[]> {
    return this.#gate.passAll(this.#ledger.children(parent.seq, kind && [kind], parent.children))
  }

  /** One standing endorsement for each endorser but the author. */
  async endorsementsOf(claim: Seen): Promise<Seen<'endorse'>[]> {
    const children = await this.#gate.read(this.#ledger.children(claim.seq, ['endorse'], claim.children))
    return standingEndorsements(claim.author, children).map(({ entry, standing }) => this.#gate.pass(entry, standing))
  }

  async *members(crowd: Crowd): AsyncGenerator<Seen[]> {
    for await (const page of membersOf(this.#ledger, crowd)) yield this.#gate.passAll(page)
  }

  async auditTrail(topic: AuditTopic, limit: number, cursor?: string): Promise<Seen[]> {
    const before = cursor === undefined ? undefined : this.#cursor(cursor)
    return this.#gate.passAll(await this.#ledger.auditTrail(topic, limit, before))
  }

  /** Where in the journal the audited records of a kind lie, in order. */
  async placesOf(kind: Kind): Promise<number[]> {
    const seqs: number[] = []
    for await (const page of walk(this.#ledger.rows, under(prefixes.audit(kind))))
      for (const [, value] of page) seqs.push(numberAt(value))
    return seqs.sort((a, b) => a - b)
  }

  /** The journal past `seq`. A change of standing shows the record as it then stood, and hides it as it stands now. */
  journalAfter(seq: number, limit: number): { seq: number; isChange: boolean; seen: Seen }[] {
    const events: { seq: number; isChange: boolean; seen: Seen }[] = []
    for (const event of this.#ledger.eventsAfter(seq)) {
      const isChange = 'of' in event
      const entry = isChange ? this.#ledger.entry(event.of) : event
      const then = isChange && { ...event.standing, status: statusOf(entry.body, event.standing) }
      if (events.push({ seq: event.seq, isChange, seen: { ...this.#gate.pass(entry), ...then } }) === limit) break
    }
    return events
  }

  /** Every record, a page at a time. */
  async *records(): AsyncGenerator<Seen[]> {
    const page: Seen[] = []
    for (const entry of this.#ledger.records()) {
      page.push(this.#gate.pass(entry))
      const breath = this.pace(2 + entry.wire.length / BYTES_A_STEP)
      if (!breath) continue
      yield page.splice(0)
      await breath
    }
    yield page
  }

  /** Why a supersession is upheld or overruled. */
  judgement(supersession: Seen): { permission: Permission; target: Seen } {
    const { id, body } = this.#ledger.entry(supersession.seq) as Entry<BodyOf<'supersede'>>
    const target = this.#ledger.needed(body.target)
    return {
      permission: judgeSupersession(this.law, { id, body }, target.body as Supersedable),
      target: this.#gate.pass(target)
    }
  }

  /** Whether `agent` may supersede an assertion or epoch now, and the protection that the claim itself asks for. */
  permission(agent: string, claim: Seen): Permission & { ownProtection?: Protection } {
    const entry = this.#ledger.entry(claim.seq) as Entry<Supersedable>
    const ownProtection = claim.record && entry.body.protection
    return { ...maySupersedeNow(this.law, agent, tenureOf(this.law, entry)), ownProtection }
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
  waitOf(id: string): { need: string; unranked?: true } | undefined {
    const waiting = findWaiting(this.#ledger.holding.local, id)
    return waiting && { need: waiting.need, unranked: waiting.unranked }
  }

  /** For an erasure to look through. A quarantine may name one, so never show them. */
  async *pendingRecords(): AsyncGenerator<Identified> {
    const { local } = this.#ledger.holding
    for (const id of waitingIds(local)) {
      const wire = findWaiting(local, id)?.wire
      if (wire) yield decodeTrusted(wire)
      await this.pace(1)
    }
  }

  /** The supersessions of erased targets that have one of these as replacement. No index has them, so it reads all. */
  async orphansReplacedBy(claims: ReadonlySet<string>): Promise<string[]> {
    const ids: string[] = []
    if (claims.size === 0 || (await this.auditTrail('erase', 1)).length === 0) return ids
    for (const { id, seq, body, wire } of this.#ledger.records()) {
      if (body.kind === 'supersede' && claims.has(body.replacement ?? '') && this.#ledger.isOrphan(seq)) ids.push(id)
      const breath = this.pace(1 + wire.length / BYTES_A_STEP)
      if (breath) await breath
    }
    return ids
  }

  rejection(id: string): Rejection | undefined {
    return findRejection(this.#ledger.holding.local, id)
  }

  async rejections(limit: number): Promise<Rejection[]> {
    const rejections: Rejection[] = []
    for (const rejection of recentRejections(this.#ledger.holding.local)) {
      if (rejections.push(rejection) === limit) break
      await this.pace(1)
    }
    return rejections
  }

  rankedAgents(limit: number, after?: string): Promise<string[]> {
    return this.#ledger.rankedAgents(limit, after)
  }

  authorsStarting(prefix: string, limit: number): Promise<string[]> {
    return this.#ledger.authorsStarting(prefix, limit)
  }

  /** Admitted, pending, rejected and erased ids that start with `prefix`. */
  async idsStarting(prefix: string, limit: number): Promise<string[]> {
    const { local } = this.#ledger.holding
    const unadmitted = [
      ...waitingIds(local, prefix),
      ...rejectedIds(local, prefix),
      ...(await this.#ledger.erasedStarting(prefix, limit))
    ]
    return [...new Set([...unadmitted, ...(await this.#ledger.idsStarting(prefix, limit))])].sort().slice(0, limit)
  }

  #handle(fact: FactKey, stored?: Buffer): FactHandle | undefined {
    const head = stored ? decodeHead(stored) : this.#ledger.head(fact)
    return head && new FactHandle(this.#gate, fact, head)
  }

  #cursor(id: string, kind?: Kind): Entry {
    const entry = this.#ledger.find(id)
    if (entry && (!kind || entry.body.kind === kind)) return entry
    const cause = this.isErased(id) ? 'names a record that has been erased' : 'is not one that this node gave'
    throw new EpistemeError('bad_request', `The cursor ${cause}. Start again without it.`)
  }
}
