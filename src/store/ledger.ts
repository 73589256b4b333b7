/** Typed reads of the store. It hides nothing: readers outside the node go through query/view.ts. */
import type { Charter } from '../governance/charter.js'
import { parentOf } from '../governance/kinds.js'
import { bindingAmong, type Locks, NO_LOCKS } from '../governance/locks.js'
import type {
  LockRuling,
  LockScope,
  ProtectRuling,
  Quarantine,
  Ruling,
  Rulings,
  TrustRuling
} from '../governance/rulings.js'
import type { Law } from '../governance/standing.js'
import type { Body, Kind } from '../record/schema.js'
import type { Alarm } from './damage.js'
import { type Rows, walk } from './disk/database.js'
import { INDEX_FOLDER } from './disk/volume.js'
import { childrenIn } from './indexes/children.js'
import { type Card, type Child, type ClaimEntry, decodeCards } from './indexes/facts/cards.js'
import { decodeHead, type Head } from './indexes/facts/head.js'
import { isPaged, type ShelfName } from './indexes/facts/shelf.js'
import type { LockScopes } from './indexes/lock-scopes.js'
import type { OrderedSet } from './indexes/order/ordered-set.js'
import { StoredLine } from './indexes/ruling-lines.js'
import { type AuditTopic, type FactKey, factKey, idIn, keys, NO_FACT, prefixes, trailingNumber, under } from './keys.js'
import type { LocalLog } from './local/local-log.js'
import {
  decodeJson,
  decodeStanding,
  type Entry,
  numberAt,
  type Standing,
  type StandingChange,
  UNTOUCHED
} from './values.js'

const NONE: readonly never[] = []
/** Reading this many bytes takes about as long as the rest of reading a record. */
const BYTES_A_STEP = 1024

/** What every ledger of one store shares. */
export interface Holding {
  readonly charter: Charter
  readonly local: LocalLog
  /** As it is now, which may be ahead of a ledger's rows. */
  readonly order: OrderedSet
  readonly lockScopes: LockScopes
  readonly alarm: Alarm
  /** In a store that is being rebuilt, the ids whose erasures may lie further on. */
  readonly presumedErased: Set<string>
  /** `undefined` for a seq that holds nothing. A removed record is still there until it is purged. */
  eventAt(seq: number): Entry | StandingChange | undefined
}

/** Short-lived: it remembers the rulings that it has read. */
export class Ledger implements Rulings {
  readonly law: Law
  /** The work done so far, in steps that take about as long as reading a record. */
  steps = 0
  readonly lookup = (id: string): Body | undefined => this.find(id)?.body
  protected readonly decoded = new Map<string, unknown>()
  protected readonly lines = new Map<string, StoredLine<Ruling>>()

  constructor(
    readonly holding: Holding,
    readonly rows: Rows,
    /** The end of the journal. */
    public lastSeq: number
  ) {
    this.law = { charter: holding.charter, rulings: this }
  }

  seqOf(id: string): number | undefined {
    const bytes = this.rows.get(keys.id(id))
    return bytes && numberAt(bytes)
  }

  /** The record at a seq that an index gave. */
  entry(seq: number): Entry {
    const entry = this.holding.eventAt(seq)
    if (!entry || !('id' in entry)) this.lost('a record')
    this.steps += 1 + entry.wire.length / BYTES_A_STEP
    return entry
  }

  find(id: string): Entry | undefined {
    const seq = this.seqOf(id)
    return seq === undefined ? undefined : this.entry(seq)
  }

  /** A record that an admitted one needed, and that is therefore admitted. */
  needed(id: string): Entry {
    return this.find(id) ?? this.lost('an id')
  }

  standing(seq: number): Standing {
    const bytes = this.rows.get(keys.standing(seq))
    return bytes ? decodeStanding(bytes) : UNTOUCHED
  }

  /** The records that act on the one at `parent`. */
  children(parent: number, kinds?: readonly Kind[], count = this.standing(parent).children): number[] {
    return childrenIn(this.rows, parent, count, kinds) ?? this.lost('a list of records')
  }

  child(seq: number): Child {
    return { entry: this.entry(seq), standing: this.standing(seq) }
  }

  /** The assertion that a record is, or acts on however indirectly. */
  claimBehind(entry: Entry): ClaimEntry | undefined {
    if (entry.body.kind === 'assert') return entry as ClaimEntry
    const parent = this.parent(entry)
    return parent && this.claimBehind(parent)
  }

  /** The record that one acts on. */
  parent({ body, seq }: Entry): Entry | undefined {
    const id = parentOf(body)
    return id === undefined || this.isOrphan(seq) ? undefined : this.needed(id)
  }

  isOrphan(seq: number): boolean {
    return this.law.charter.mayErase && this.standing(seq).orphaned
  }

  /** Whether an erasure names an id. A record that can't be erased may be held all the same. */
  readonly isErased = (id: string): boolean =>
    this.law.charter.mayErase &&
    (this.holding.presumedErased.has(id) || this.quarantinesOfRecord(id).some(({ erased }) => erased))

  isRemoved(seq: number): boolean {
    return this.law.charter.mayErase && this.rows.get(keys.removed(seq)) !== undefined
  }

  head(fact: FactKey): Head | undefined {
    const bytes = this.rows.get(keys.head(fact))
    return bytes && decodeHead(bytes)
  }

  cardsIn({ anchor }: Head, shelf: ShelfName, page: number): Card[] {
    const bytes = this.demand(keys.cards(anchor, shelf, page), 'a page of claims')
    this.steps += bytes.length / BYTES_A_STEP
    return decodeCards(bytes)
  }

  *claimsOn(head: Head, shelf: ShelfName): Generator<number> {
    if (!isPaged(head[shelf])) return yield* head[shelf].seqs
    for (const page of head[shelf].seqs) for (const { seq } of this.cardsIn(head, shelf, page)) yield seq
  }

  protectsOf(target: string): StoredLine<ProtectRuling> {
    return this.line(keys.protects(target))
  }

  trustsOf(agent: string): StoredLine<TrustRuling> {
    return this.line(keys.trusts(agent))
  }

  readonly isRanked = (agent: string): boolean => this.trustsOf(agent).current !== undefined

  locksOf(scope: LockScope): StoredLine<LockRuling> {
    return this.line(keys.locks(scope))
  }

  /** False only if no scope has ever been locked. */
  get hasLocks(): boolean {
    return this.holding.lockScopes.all.size > 0
  }

  /** The lines of the scopes that cover a fact. */
  lockLinesOn(fact: FactKey): readonly StoredLine<LockRuling>[] {
    const covering = this.scopesCovering(fact)
    return covering.length === 0 ? NONE : covering.map((key) => this.line<LockRuling>(key))
  }

  /** The locks that bind a fact. */
  locksOn(fact: FactKey): Locks {
    return bindingAmong(this.law.charter, this.lockLinesOn(fact))
  }

  /** The locks that bind an assertion, or a supersession of one. */
  locksBinding({ body }: Pick<Entry, 'body'>): Locks {
    if (!this.hasLocks) return NO_LOCKS
    const claim = body.kind === 'supersede' ? this.lookup(body.target) : body
    return claim?.kind === 'assert' ? this.locksOn(factKey(claim)) : NO_LOCKS
  }

  quarantinesOfRecord(id: string): readonly Quarantine[] {
    return this.json(keys.recordQuarantines(id)) ?? NONE
  }

  quarantinesOfKey(key: string): readonly Quarantine[] {
    // Asked for again and again, so its absence is worth remembering too.
    const name = keys.keyQuarantines(key)
    const list = this.json<Quarantine[]>(name)
    if (!list) this.decoded.set(name, NONE)
    return list ?? NONE
  }

  spares(ruling: string, record: string): boolean {
    this.steps++
    return this.rows.get(keys.spare(ruling, record)) !== undefined
  }

  /** The rulings alone, with no way through to the records. */
  rulings(): Rulings {
    return {
      protectsOf: (target) => this.protectsOf(target),
      trustsOf: (agent) => this.trustsOf(agent),
      locksOf: (scope) => this.locksOf(scope),
      quarantinesOfRecord: (id) => this.quarantinesOfRecord(id),
      quarantinesOfKey: (key) => this.quarantinesOfKey(key),
      spares: (ruling, record) => this.spares(ruling, record)
    }
  }

  /** A key's supersessions of epochs. */
  async endingsBy(author: string): Promise<number[]> {
    const seqs: number[] = []
    for await (const page of walk(this.rows, under(prefixes.byAuthor(author, 'supersede') + NO_FACT)))
      for (const [key] of page) seqs.push(trailingNumber(key))
    return seqs.filter((seq) => !this.isOrphan(seq))
  }

  /** Newest first, by record time. */
  async auditTrail(topic: AuditTopic, limit: number, before?: Entry): Promise<number[]> {
    const all = under(prefixes.audit(topic))
    const lt = before ? keys.audit(topic, before.body.time, before.id) : all.lt
    return (await this.rows.scan({ ...all, lt, reverse: true }, limit)).map(([, value]) => numberAt(value))
  }

  /** `undefined` for a seq that holds nothing, or something about a record that is erased. */
  eventAt(seq: number): Entry | StandingChange | undefined {
    const event = this.holding.eventAt(seq)
    return event && this.isRemoved('of' in event ? event.of : seq) ? undefined : event
  }

  /** The journal's records and changes of standing after a seq. */
  *eventsAfter(seq: number): Generator<Entry | StandingChange> {
    for (let next = seq + 1; next <= this.lastSeq; next++) {
      const event = this.eventAt(next)
      if (event) yield event
    }
  }

  *records(): Generator<Entry> {
    for (const event of this.eventsAfter(0)) if ('id' in event) yield event
  }

  /** The keys that have a `trust` ruling, in order. */
  async rankedAgents(limit: number, after?: string): Promise<string[]> {
    const range = { gt: keys.trusts(after ?? ''), lt: under(keys.trusts('')).lt }
    return (await this.rows.scan(range, limit)).map(([key]) => idIn(key))
  }

  /** Admitted ids that start with `prefix`. */
  async idsStarting(prefix: string, limit: number): Promise<string[]> {
    return (await this.rows.scan(under(keys.id(prefix)), limit)).map(([key]) => idIn(key))
  }

  /** The erased ids among the first few quarantined ones that start with `prefix`. */
  async erasedStarting(prefix: string, limit: number): Promise<string[]> {
    const rows = this.law.charter.mayErase ? await this.rows.scan(under(keys.recordQuarantines(prefix)), limit) : []
    return rows.map(([key]) => idIn(key)).filter(this.isErased)
  }

  /** Keys that have signed an admitted record and start with `prefix`. */
  async authorsStarting(prefix: string, limit: number): Promise<string[]> {
    const authors: string[] = []
    for (let range = under(prefixes.authors + prefix); authors.length < limit;) {
      const [author] = (await this.rows.scan(range, 1)).map(([key]) => idIn(key))
      if (!author) break
      authors.push(author)
      range = { gte: under(prefixes.authors + author).lt, lt: range.lt }
    }
    return authors
  }

  /** An entry that others show to exist. */
  demand(key: string, what: string): Buffer {
    return this.rows.get(key) ?? this.lost(what)
  }

  protected scopesCovering(fact: FactKey): readonly string[] {
    return this.holding.lockScopes.covering(fact)
  }

  private lost(what: string): never {
    throw this.holding.alarm({ file: INDEX_FOLDER, problem: `it has lost ${what}` })
  }

  private line<R extends Ruling>(key: string): StoredLine<R> {
    let line = this.lines.get(key)
    if (!line) {
      this.steps++
      this.lines.set(key, (line = new StoredLine((name) => this.json(name), key)))
    }
    return line as StoredLine<R>
  }

  private json<T>(key: string): T | undefined {
    if (this.decoded.has(key)) return this.decoded.get(key) as T
    const bytes = this.rows.get(key)
    const value = bytes && decodeJson<T>(bytes)
    if (value) this.decoded.set(key, value)
    return value
  }
}
