/**
 * The key space of data format 1. A record's `seq` is its place in this node's journal; indexes hold seqs, which are
 * short and arrive in order. Everything but the journal, pending, rejections and meta can be rebuilt from the journal.
 *
 *   l seq                     journal: a record and when it was received, or a change of standing
 *   i id                      seq
 *   s seq                     cached standing; absent if nothing has befallen the record
 *   c fact                    head: the fact's claims that are not superseded
 *   h fact seq                its superseded claims
 *   p predicate subject       facts by predicate
 *   x fact                    facts that may be contested or at war
 *   a author kind [fact] seq  records by author
 *   r seq kind seq            records by the one they act on
 *   u topic time id           audit trail
 *   P id, T key               protect and trust rulings, in order
 *   Q id, K key               quarantines of a record and of a key
 *   S ruling id               spares
 *   o page, d page            the (time, id) order in pages, and each page's sum
 *   w id                      pending records
 *   j number, J id            rejection log
 *   m name                    meta
 */
import type { Body, Kind } from '../record/schema.js'
import type { Range, Rows } from './database.js'

export interface Fact {
  readonly subject: string
  readonly predicate: string
}

/** A fact as it stands in keys. Fact keys sort by subject, then predicate. */
export type FactKey = string

export type AuditTopic = 'all' | 'override' | Kind

const NUMBER_DIGITS = 12
const END = '\0'

/** One letter for each kind. These are stored, so they never change. */
const KIND_TAGS: Record<Kind, string> = {
  assert: 'a',
  endorse: 'n',
  withdraw: 'w',
  epoch: 'e',
  supersede: 's',
  protect: 'p',
  trust: 't',
  quarantine: 'q',
  spare: 'r',
  lift: 'l',
  appeal: 'b',
  dismiss: 'd'
}

function sortable(number: number): string {
  return number.toString(16).padStart(NUMBER_DIGITS, '0')
}

/** The seq or other number that ends a key. */
export function trailingNumber(key: string): number {
  return parseInt(key.slice(-NUMBER_DIGITS), 16)
}

/** Frees the zero byte to end a name, and keeps the order of names. */
function escaped(name: string): string {
  return name.includes(END) || name.includes('\x01')
    ? name.replaceAll('\x01', '\x01\x02').replaceAll(END, '\x01\x01')
    : name
}

export function nameKey(name: string): string {
  return escaped(name) + END
}

export function factKey({ subject, predicate }: Fact): FactKey {
  return nameKey(subject) + nameKey(predicate)
}

/** The subject's and the predicate's `nameKey`, from text that starts with a fact key. */
export function namesIn(text: string): [string, string] {
  const middle = text.indexOf(END) + 1
  return [text.slice(0, middle), text.slice(middle, text.indexOf(END, middle) + 1)]
}

export function subjectPrefixKey(prefix: string): string {
  return escaped(prefix)
}

/** Every key that starts with `prefix`. */
export function under(prefix: string): Range {
  const characters = [...prefix]
  for (;;) {
    const last = characters.pop()?.codePointAt(0) ?? 0
    // The greatest character has no successor, and surrogates are not characters.
    if (last === 0x10ffff) continue
    return { gte: prefix, lt: characters.join('') + String.fromCodePoint(last === 0xd7ff ? 0xe000 : last + 1) }
  }
}

/** The ids in keys that are one letter and an id. */
export async function idsUnder(rows: Rows, keyPrefix: string, limit: number): Promise<string[]> {
  return (await rows.scan(under(keyPrefix), limit)).map(([key]) => key.slice(1))
}

export const keys = {
  journal: (seq: number) => 'l' + sortable(seq),
  id: (id: string) => 'i' + id,
  standing: (seq: number) => 's' + sortable(seq),
  head: (fact: FactKey) => 'c' + fact,
  superseded: (fact: FactKey, seq: number) => prefixes.superseded(fact) + sortable(seq),
  byPredicate: ({ subject, predicate }: Fact) => prefixes.byPredicate(predicate) + nameKey(subject),
  disputed: (fact: FactKey) => 'x' + fact,
  byAuthor: (body: Body, seq: number) =>
    prefixes.byAuthor(body.author, body.kind) + (body.kind === 'assert' ? factKey(body) : '') + sortable(seq),
  child: (parent: number, kind: Kind, seq: number) => prefixes.children(parent, kind) + sortable(seq),
  audit: (topic: AuditTopic, time: number, id: string) => prefixes.audit(topic) + sortable(time) + id,
  protects: (target: string) => 'P' + target,
  trusts: (agent: string) => 'T' + agent,
  recordQuarantines: (id: string) => 'Q' + id,
  keyQuarantines: (key: string) => 'K' + key,
  spare: (ruling: string, record: string) => 'S' + ruling + record,
  orderPage: (page: number) => 'o' + sortable(page),
  orderSummary: (page: number) => prefixes.orderSummaries + sortable(page),
  pending: (id: string) => prefixes.pending + id,
  rejection: (number: number) => prefixes.rejections + sortable(number),
  rejectionOf: (id: string) => 'J' + id,
  meta: (name: 'charter' | 'carried_over') => 'm' + name
}

/** The first letters of the keys that ingest reads by the record, and mostly finds absent. */
export const OFTEN_ABSENT = 'icsP'

export const prefixes = {
  journal: 'l',
  superseded: (fact: FactKey) => 'h' + fact,
  byPredicate: (predicate: string) => 'p' + nameKey(predicate),
  authors: 'a',
  byAuthor: (author: string, kind: Kind): string => prefixes.authors + author + KIND_TAGS[kind],
  children: (parent: number, kind?: Kind) => 'r' + sortable(parent) + (kind ? KIND_TAGS[kind] : ''),
  audit: (topic: AuditTopic) => 'u' + nameKey(topic),
  orderSummaries: 'd',
  pending: 'w',
  rejections: 'j'
}
