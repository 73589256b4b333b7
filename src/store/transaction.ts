/** One atomic commit in the making. Point reads see its changes; range scans see only what was committed before. */
import { AUDITED_KINDS, parentOf, rulesOf } from '../governance/kinds.js'
import type { Quarantine, Ruling } from '../governance/rulings.js'
import { sparedBy, standsAlike } from '../governance/standing.js'
import { compareText } from '../record/order.js'
import type { Body, BodyOf, SignedRecord } from '../record/schema.js'
import type { Rows } from './disk/database.js'
import { Draft, IndexDraft } from './draft.js'
import { addChild } from './indexes/children.js'
import type { AdmittedErasure } from './indexes/erasures.js'
import type { ClaimEntry } from './indexes/facts/cards.js'
import { FactUpdates } from './indexes/facts/fact-updates.js'
import { indexerOf } from './indexes/kinds.js'
import { LockScopes } from './indexes/lock-scopes.js'
import type { StoredLine } from './indexes/ruling-lines.js'
import { entryOf, type JournalItem } from './journal/entries.js'
import { type AuditTopic, type FactKey, factKey, keys, NO_FACT } from './keys.js'
import { type Holding, Ledger } from './ledger.js'
import { carryOutErasures } from './removal.js'
import {
  encodeJson,
  encodeNumbers,
  encodeStanding,
  type Entry,
  NOTHING,
  type Standing,
  type StandingChange,
  UNTOUCHED
} from './values.js'

/** Enough for the needs of one batch; a ruling that touches a whole key's records must not keep them all. */
const REMEMBERED_ENTRIES = 8192

const isEditRequest = ({ lockedOut, strikes }: Standing): boolean => lockedOut && strikes === 0

export class Transaction extends Ledger {
  readonly index: IndexDraft
  readonly local: Draft
  /** What it adds to the journal, and the records among that. */
  readonly items: JournalItem[] = []
  readonly appended: Entry[] = []
  /** Once it is sealed: the erasures among those, and the records that they have removed. */
  readonly erasures: AdmittedErasure[] = []
  readonly removed: Entry[] = []
  readonly newLockScopes = new LockScopes()
  /** The ids of the appended records that fail a lock. */
  readonly lockedOut = new Set<string>()
  /** The store as it was before. */
  readonly committed: Ledger
  private readonly facts: FactUpdates
  private readonly fresh = new Map<number, Entry>()
  private readonly remembered = new Map<string | number, Entry>()

  /** One that `replays` copies a journal, which has its changes of standing already. */
  constructor(
    holding: Holding,
    rows: Rows,
    lastSeq: number,
    readonly replays: boolean
  ) {
    const index = new IndexDraft(rows)
    super(holding, index, lastSeq)
    this.index = index
    this.local = new Draft(holding.local)
    this.committed = new Ledger(holding, rows, lastSeq)
    this.facts = new FactUpdates(this, this.committed, index)
  }

  override entry(seq: number): Entry {
    return this.fresh.get(seq) ?? this.remembered.get(seq) ?? this.remember(seq, super.entry(seq))
  }

  override find(id: string): Entry | undefined {
    const entry = this.remembered.get(id) ?? super.find(id)
    return entry && this.remember(id, entry)
  }

  override get hasLocks(): boolean {
    return super.hasLocks || this.newLockScopes.all.size > 0
  }

  isNew(seq: number): boolean {
    return seq > this.committed.lastSeq
  }

  /** Journals and indexes an admitted record. Its standing is for the caller to set. */
  append(record: SignedRecord, received: number, seq = this.lastSeq + 1): Entry {
    const entry = entryOf(record, (this.lastSeq = seq), received)
    const { id, body } = entry
    this.items.push(entry)
    this.appended.push(entry)
    this.fresh.set(seq, entry)
    this.index.add(keys.id(id), encodeNumbers([seq]))
    const rules = rulesOf(body.kind)
    if (rules.outlivesParent && this.isErased(rules.parent(body) ?? ''))
      this.index.add(keys.standing(seq), encodeStanding({ ...UNTOUCHED, orphaned: true }))
    const claim = this.claimBehind(entry)
    this.index.add(keys.byAuthor(body, claim ? factKey(claim.body) : NO_FACT, seq), NOTHING)
    const parent = this.parent(entry)
    if (parent) this.listUnder(parent.seq, entry)
    if (AUDITED_KINDS.includes(body.kind)) this.setAudited(entry, body.kind, true)
    indexerOf(body.kind)(this, body, id, seq)
    const spared = sparedBy(entry)
    if (spared) this.listSpared(spared)
    return entry
  }

  addRuling<R extends Ruling>(line: StoredLine<R>, ruling: R): void {
    for (const key of line.add(this.index, ruling)) for (const cache of [this.decoded, this.lines]) cache.delete(key)
  }

  listQuarantine(body: Body, quarantine: Quarantine): void {
    const { key, target = '' } = body as BodyOf<'quarantine'>
    const listed = key ? this.quarantinesOfKey(key) : this.quarantinesOfRecord(target)
    const list = [...listed.filter(({ id }) => id !== quarantine.id), quarantine].sort((a, b) =>
      compareText(a.id, b.id)
    )
    const name = key ? keys.keyQuarantines(key) : keys.recordQuarantines(target)
    this.decoded.set(name, list)
    this.index.set(name, encodeJson(list))
  }

  /** Keeps a past change of standing, so that event ids mean the same after a replay. */
  copyChange(change: StandingChange): void {
    this.lastSeq = change.seq
    if (this.fresh.has(change.of) || this.holding.eventAt(change.of)) this.items.push(change)
  }

  setNote(name: string, value: unknown): void {
    this.items.push({ seq: this.lastSeq, name, value })
    this.index.set(keys.note(name), encodeJson(value))
  }

  /** Caches a record's standing, and moves the index entries that follow from it. */
  setStanding(entry: Entry, before: Standing, after: Standing): void {
    const { seq, body } = entry
    this.index.add(keys.standing(seq), encodeStanding(after))
    if (after.override !== before.override) this.setAudited(entry, 'override', after.override)
    if (body.kind === 'assert' && isEditRequest(after) !== isEditRequest(before))
      this.index.set(keys.lockedOut(factKey(body), seq), isEditRequest(after) ? NOTHING : undefined)
    if (this.isNew(seq) && after.lockedOut) {
      this.lockedOut.add(entry.id)
      this.facts.note(entry, 'standing')
    }
    if (this.isNew(seq) || standsAlike(before, after)) return
    this.facts.note(entry, 'standing')
    // Of all that act on another, only a supersession has a status that a withdrawal or an erasure could change.
    const hasStatus = body.kind === 'supersede' || parentOf(body) === undefined
    if (!this.replays && (after.quarantined !== before.quarantined || hasStatus))
      this.items.push({ seq: ++this.lastSeq, of: seq, standing: after })
  }

  /** Tells the indexes that other quarantines may now touch an earlier record. */
  noteQuarantinesOf(entry: Entry): void {
    this.facts.note(entry, 'quarantines')
  }

  /** `claim` is the one that the record was, or acted on. */
  noteRemoved(entry: Entry, claim: ClaimEntry | undefined): void {
    this.removed.push(entry)
    this.remembered.delete(entry.id)
    this.index.add(keys.removed(entry.seq), NOTHING)
    if (claim) this.facts.indexAnew(claim.body)
  }

  /** Runs `work`, which may only append records and change local state. If it returns an objection, undoes all of it. */
  trial<Objection>(work: () => Objection | undefined): Objection | undefined {
    const undo = (this.index.undo = this.local.undo = [] as (() => void)[])
    const [{ lastSeq }, items, appended] = [this, this.items.length, this.appended.length]
    const objection = work()
    this.index.undo = this.local.undo = undefined
    if (objection === undefined) return undefined
    for (const step of undo.reverse()) step()
    for (const { seq } of this.appended.splice(appended)) this.fresh.delete(seq)
    for (const cache of [this.remembered, this.decoded, this.lines]) cache.clear()
    this.items.length = items
    this.lastSeq = lastSeq
    return objection
  }

  /** Writes out what was gathered in memory, in small steps. The last thing before the commit. */
  *seal(): Generator<void> {
    for (const entry of this.appended) this.facts.note(entry, 'added')
    if (this.law.charter.mayErase) yield* carryOutErasures(this)
    yield* this.facts.apply()
  }

  protected override scopesCovering(fact: FactKey): readonly string[] {
    const [stored, added] = [super.scopesCovering(fact), this.newLockScopes.covering(fact)]
    return added.length === 0 ? stored : [...new Set([...stored, ...added])]
  }

  private remember(name: string | number, entry: Entry): Entry {
    if (this.remembered.size >= REMEMBERED_ENTRIES) this.remembered.clear()
    this.remembered.set(name, entry)
    return entry
  }

  private listUnder(parent: number, child: Entry): void {
    const standing = this.standing(parent)
    addChild(this.index, parent, standing.children, child)
    this.index.add(keys.standing(parent), encodeStanding({ ...standing, children: standing.children + 1 }))
  }

  private listSpared({ ruling, records }: { ruling: string; records: readonly string[] }): void {
    const write = this.isNew(this.needed(ruling).seq) ? 'add' : 'set'
    for (const record of records) this.index[write](keys.spare(ruling, record), NOTHING)
  }

  private setAudited({ id, body, seq }: Entry, topic: AuditTopic, audited: boolean): void {
    for (const name of ['all', topic] as const) {
      const key = keys.audit(name, body.time, id)
      if (this.isNew(seq) && audited) this.index.add(key, encodeNumbers([seq]))
      else this.index.set(key, audited ? encodeNumbers([seq]) : undefined)
    }
  }
}
