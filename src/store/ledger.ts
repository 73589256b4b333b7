/** Typed reads of the store. It hides nothing: readers outside the node go through query/view.ts. */
import { EpistemeError } from '../errors.js'
import type { ProtectRuling, Quarantine, Rulings, TrustRuling } from '../governance/rulings.js'
import type { Kind } from '../record/schema.js'
import { type Range, type Rows, walk } from './database.js'
import { type AuditTopic, type FactKey, idsUnder, keys, prefixes, trailingNumber, under } from './keys.js'
import {
  decodeHead,
  decodeJournal,
  decodeJson,
  decodeStanding,
  type Entry,
  type Head,
  numberAt,
  type Standing,
  type StandingChange,
  UNTOUCHED
} from './values.js'

const NONE: readonly never[] = []

/** Short-lived: it remembers the rulings that it has read. */
export class Ledger implements Rulings {
  protected readonly lists = new Map<string, readonly unknown[]>()

  constructor(readonly rows: Rows) {}

  seqOf(id: string): number | undefined {
    const bytes = this.rows.get(keys.id(id))
    return bytes && numberAt(bytes)
  }

  /** The record at a seq that an index gave. */
  entry(seq: number): Entry {
    const bytes = this.rows.get(keys.journal(seq))
    const entry = bytes && decodeJournal(seq, bytes)
    if (entry && 'id' in entry) return entry
    throw new EpistemeError('damaged', `The store lacks its record ${seq}. Stop the node and run: episteme verify`)
  }

  find(id: string): Entry | undefined {
    const seq = this.seqOf(id)
    return seq === undefined ? undefined : this.entry(seq)
  }

  /** A record that an admitted one needed, and that is therefore admitted. */
  needed(id: string): Entry {
    return this.entry(this.seqOf(id) ?? 0)
  }

  standing(seq: number): Standing {
    const bytes = this.rows.get(keys.standing(seq))
    return bytes ? decodeStanding(bytes) : UNTOUCHED
  }

  head(fact: FactKey): Head | undefined {
    const bytes = this.rows.get(keys.head(fact))
    return bytes && decodeHead(bytes)
  }

  protectsOf(target: string): readonly ProtectRuling[] {
    return this.list(keys.protects(target))
  }

  trustsOf(agent: string): readonly TrustRuling[] {
    return this.list(keys.trusts(agent), true)
  }

  quarantinesOfRecord(id: string): readonly Quarantine[] {
    return this.list(keys.recordQuarantines(id))
  }

  quarantinesOfKey(key: string): readonly Quarantine[] {
    return this.list(keys.keyQuarantines(key), true)
  }

  spares(ruling: string, record: string): boolean {
    return this.rows.get(keys.spare(ruling, record)) !== undefined
  }

  /** The rulings alone, with no way through to the records. */
  rulings(): Rulings {
    return {
      protectsOf: (target) => this.protectsOf(target),
      trustsOf: (agent) => this.trustsOf(agent),
      quarantinesOfRecord: (id) => this.quarantinesOfRecord(id),
      quarantinesOfKey: (key) => this.quarantinesOfKey(key),
      spares: (ruling, record) => this.spares(ruling, record)
    }
  }

  supersededClaims(fact: FactKey): AsyncGenerator<number[]> {
    return this.seqsUnder(prefixes.superseded(fact))
  }

  /** The records that act on the one at `parent`. */
  children(parent: number, kind?: Kind): AsyncGenerator<number[]> {
    return this.seqsUnder(prefixes.children(parent, kind))
  }

  async *authoredBy(author: string, kinds: readonly Kind[]): AsyncGenerator<number[]> {
    for (const kind of kinds) yield* this.seqsUnder(prefixes.byAuthor(author, kind))
  }

  /** Newest first, by record time. */
  async auditTrail(topic: AuditTopic, limit: number, before?: Entry): Promise<number[]> {
    const all = under(prefixes.audit(topic))
    const lt = before ? keys.audit(topic, before.body.time, before.id) : all.lt
    return (await this.rows.scan({ ...all, lt, reverse: true }, limit)).map(([, value]) => numberAt(value))
  }

  async journalAfter(seq: number, limit: number): Promise<(Entry | StandingChange)[]> {
    // Point reads spare a follower the wait for another thread. Only a rebuild leaves gaps, which take a scan to cross.
    const items: (Entry | StandingChange)[] = []
    for (let bytes, next = seq + 1; items.length < limit && (bytes = this.rows.get(keys.journal(next))); next++) {
      items.push(decodeJournal(next, bytes))
    }
    if (items.length > 0) return items
    const rows = await this.rows.scan({ gt: keys.journal(seq), lt: under(prefixes.journal).lt }, limit)
    return rows.map(([key, value]) => decodeJournal(trailingNumber(key), value))
  }

  /** Every admitted record, each after those it needs. */
  async *records(): AsyncGenerator<Entry> {
    for await (const page of walk(this.rows, under(prefixes.journal))) {
      for (const [key, value] of page) {
        const item = decodeJournal(trailingNumber(key), value)
        if ('id' in item) yield item
      }
    }
  }

  /** The keys that have a `trust` ruling, in order. */
  async rankedAgents(limit: number, after?: string): Promise<string[]> {
    const all = under(keys.trusts(''))
    const range: Range = after ? { gt: keys.trusts(after), lt: all.lt } : all
    return (await this.rows.scan(range, limit)).map(([key]) => key.slice(1))
  }

  /** Admitted ids that start with `prefix`. */
  idsStarting(prefix: string, limit: number): Promise<string[]> {
    return idsUnder(this.rows, keys.id(prefix), limit)
  }

  /** Keys that have signed an admitted record and start with `prefix`. */
  async authorsStarting(prefix: string, limit: number): Promise<string[]> {
    const authors: string[] = []
    for (let range = under(prefixes.authors + prefix); authors.length < limit;) {
      const [author] = (await this.rows.scan(range, 1)).map(([key]) => key.slice(1, 65))
      if (!author) break
      authors.push(author)
      range = { gte: under(prefixes.authors + author).lt, lt: range.lt }
    }
    return authors
  }

  /** Lists by key are asked for again and again, so their absence is worth remembering too. */
  private list<T>(key: string, rememberAbsence = false): readonly T[] {
    let list = this.lists.get(key)
    if (!list) {
      const bytes = this.rows.get(key)
      list = bytes ? decodeJson<unknown[]>(bytes) : NONE
      if (bytes || rememberAbsence) this.lists.set(key, list)
    }
    return list as readonly T[]
  }

  private async *seqsUnder(prefix: string): AsyncGenerator<number[]> {
    for await (const page of walk(this.rows, under(prefix))) yield page.map(([key]) => trailingNumber(key))
  }
}
