/** One atomic batch in the making. Point reads see its changes; range scans see only what was committed before. */
import { parentOf } from '../governance/admission.js'
import { type Quarantine, withRuling } from '../governance/rulings.js'
import { REVERTS_IN_A_WAR } from '../lens/edit-war.js'
import { compareText } from '../record/order.js'
import type { Body, BodyOf, Kind, SignedRecord } from '../record/schema.js'
import type { Rows } from './database.js'
import { type AuditTopic, type FactKey, factKey, keys } from './keys.js'
import { Ledger } from './ledger.js'
import {
  encodeChange,
  encodeEntry,
  encodeHead,
  encodeJson,
  encodeNumbers,
  encodeStanding,
  type Entry,
  type Head,
  NOTHING,
  type Standing
} from './values.js'

const AUDITED_KINDS: readonly Kind[] = ['protect', 'trust', 'spare', 'quarantine', 'lift', 'appeal', 'dismiss']

/** Enough for the needs of one batch; a ruling that touches a whole key's records must not keep them all. */
const REMEMBERED_ENTRIES = 8192

function mayBeDisputed({ live, supersessions }: Head): boolean {
  return live.size > 1 || supersessions >= REVERTS_IN_A_WAR
}

export function sparedBy({ id, body }: SignedRecord): { ruling: string; records: readonly string[] } | undefined {
  if (body.kind === 'spare') return body
  return 'spares' in body && body.spares ? { ruling: id, records: body.spares } : undefined
}

export class Transaction extends Ledger {
  readonly changes: Map<string, Buffer | undefined>
  readonly appended: Entry[] = []
  private readonly remembered = new Map<string, Entry>()
  private readonly heads = new Map<FactKey, { head: Head; wasDisputed: boolean }>()
  /** Changes of standing are journaled for the records before this seq; readers have not yet seen the rest. */
  announceBefore: number

  constructor(
    committed: Rows,
    public lastSeq: number,
    /** At least every id that a quarantine names. It spares each new record a read. */
    private readonly quarantineTargets: Set<string>
  ) {
    const changes = new Map<string, Buffer | undefined>()
    super({
      get: (key) => (changes.has(key) ? changes.get(key) : committed.get(key)),
      scan: (range, limit) => committed.scan(range, limit)
    })
    this.changes = changes
    this.announceBefore = lastSeq + 1
  }

  override find(id: string): Entry | undefined {
    const entry = this.remembered.get(id) ?? super.find(id)
    if (entry) this.remember(entry)
    return entry
  }

  override needed(id: string): Entry {
    return this.find(id) ?? super.needed(id)
  }

  override quarantinesOfRecord(id: string): readonly Quarantine[] {
    return this.quarantineTargets.has(id) ? super.quarantinesOfRecord(id) : []
  }

  /** Journals and indexes an admitted record. Its standing is for the caller to set. */
  append({ id, body, wire }: SignedRecord, received: number): Entry {
    const entry: Entry = { id, body, wire, seq: ++this.lastSeq, received }
    this.appended.push(entry)
    this.remember(entry)
    this.changes.set(keys.journal(entry.seq), encodeEntry(entry))
    this.changes.set(keys.id(id), encodeNumbers([entry.seq]))
    this.changes.set(keys.byAuthor(body, entry.seq), NOTHING)
    if (body.kind === 'assert') this.headOf(body, entry.seq).live.add(entry.seq)
    const parent = parentOf(body)
    if (parent) this.listUnder(this.needed(parent), entry)
    if (AUDITED_KINDS.includes(body.kind)) this.indexGovernance(entry)
    return entry
  }

  /** Caches a record's standing, and moves the index entries that follow from it. */
  setStanding(entry: Entry, before: Standing, after: Standing): void {
    const { seq, body } = entry
    this.changes.set(keys.standing(seq), encodeStanding(after))
    if (after.override !== before.override) this.setAudited(entry, 'override', after.override)

    const struck = after.strikes > 0
    const struckChanged = struck !== before.strikes > 0
    if (struckChanged && body.kind === 'assert') {
      const { live } = this.headOf(body, seq)
      if (struck) live.delete(seq)
      else live.add(seq)
      this.changes.set(keys.superseded(factKey(body), seq), struck ? NOTHING : undefined)
    }
    const visible =
      (struckChanged && body.kind !== 'endorse') ||
      after.overruled !== before.overruled ||
      after.quarantined !== before.quarantined
    if (visible && seq < this.announceBefore) this.changes.set(keys.journal(++this.lastSeq), encodeChange(seq, after))
  }

  /** Writes out what was gathered in memory. The last step before the commit. */
  seal(): void {
    for (const [fact, { head, wasDisputed }] of this.heads) {
      this.changes.set(keys.head(fact), encodeHead(head))
      if (mayBeDisputed(head) !== wasDisputed) this.changes.set(keys.disputed(fact), wasDisputed ? undefined : NOTHING)
    }
  }

  private remember(entry: Entry): void {
    if (this.remembered.size >= REMEMBERED_ENTRIES) this.remembered.clear()
    this.remembered.set(entry.id, entry)
  }

  private headOf(claim: BodyOf<'assert'>, seq: number): Head {
    const fact = factKey(claim)
    const open = this.heads.get(fact)
    if (open) return open.head
    const stored = this.head(fact)
    if (!stored) this.changes.set(keys.byPredicate(claim), NOTHING)
    const head = stored ?? { anchor: seq, supersessions: 0, live: new Set<number>() }
    this.heads.set(fact, { head, wasDisputed: mayBeDisputed(head) })
    return head
  }

  private listUnder(parent: Entry, child: Entry): void {
    this.changes.set(keys.child(parent.seq, child.body.kind, child.seq), NOTHING)
    const standing = this.standing(parent.seq)
    if (!standing.hasChildren) this.setStanding(parent, standing, { ...standing, hasChildren: true })
    if (child.body.kind === 'supersede' && parent.body.kind === 'assert')
      this.headOf(parent.body, parent.seq).supersessions++
  }

  private indexGovernance(entry: Entry): void {
    const { id, body } = entry
    this.setAudited(entry, body.kind, true)
    if (body.kind === 'protect') {
      const ruling = { id, time: body.time, protection: body.protection }
      this.setList(keys.protects(body.target), withRuling(this.protectsOf(body.target), ruling, body.after))
    } else if (body.kind === 'trust') {
      const ruling = { id, time: body.time, rank: body.rank }
      this.setList(keys.trusts(body.agent), withRuling(this.trustsOf(body.agent), ruling, body.after))
    } else if (body.kind === 'quarantine') {
      this.listQuarantine(body, { id, lifted: false })
    } else if (body.kind === 'lift') {
      this.listQuarantine(this.needed(body.quarantine).body, { id: body.quarantine, lifted: true })
    }
    const spared = sparedBy(entry)
    spared?.records.forEach((record) => this.changes.set(keys.spare(spared.ruling, record), NOTHING))
  }

  private listQuarantine(body: Body, quarantine: Quarantine): void {
    const { key, target = '' } = body as BodyOf<'quarantine'>
    if (!key) this.quarantineTargets.add(target)
    const listed = key ? this.quarantinesOfKey(key) : this.quarantinesOfRecord(target)
    const list = [...listed.filter(({ id }) => id !== quarantine.id), quarantine].sort((a, b) =>
      compareText(a.id, b.id)
    )
    this.setList(key ? keys.keyQuarantines(key) : keys.recordQuarantines(target), list)
  }

  private setList(key: string, list: readonly unknown[]): void {
    this.lists.set(key, list)
    this.changes.set(key, encodeJson(list))
  }

  private setAudited({ id, body, seq }: Entry, topic: AuditTopic, audited: boolean): void {
    const value = audited ? encodeNumbers([seq]) : undefined
    this.changes.set(keys.audit('all', body.time, id), value).set(keys.audit(topic, body.time, id), value)
  }
}
