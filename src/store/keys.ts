/**
 * The key space of data format 2. A record's `seq` is its place in this node's journal; indexes hold seqs, which are
 * short and arrive in order. A fact's `anchor` is the seq of its first claim. All of it can be rebuilt from the journal.
 *
 *   l page                    where in the journal each seq lies
 *   i id                      seq
 *   s seq                     cached standing; absent if nothing has befallen the record
 *   r seq page                the records that act on it
 *   c fact                    head: the fact's claims, or the pages that hold them
 *   C anchor shelf seq        a page of a crowded fact's claims
 *   h anchor time kind id     a long history, in order
 *   t anchor id               the quarantines that touch it
 *   p predicate subject       facts by predicate
 *   x fact                    facts that may be contested or at war
 *   a author kind fact seq    records by author
 *   f subject fact seq        claims whose value refers to a subject
 *   e epoch fact seq          claims of an epoch
 *   u topic time id           audit trail
 *   P id, T key               the current protect and trust ruling
 *   G scope                   the current lock
 *   z fact seq                live claims that are locked out
 *   L line page, R id         all rulings of a line, and each by its id
 *   Q id, K key               quarantines of a record and of a key
 *   S ruling id               spares
 *   y seq                     erasures, each with the record that it removed here
 *   Y seq                     records that an erasure has removed, whose frames are blank once they are purged
 *   o page, d page            the (time, id) order in pages, and each page's sum
 *   w word block              for search: the claims that have a word
 *   W start block             the same for a word's first one or two letters
 *   b block, B block          for search: each claim's fact, and whether it is live
 *   n name                    the journal's notes
 *   m name                    the charter, and how far the index and the search index have come
 *
 * And in the local log:
 *
 *   w id                      pending records
 *   j number, J id            rejection log
 *   k hash                    answers kept for retries
 */
import type { LockScope } from '../governance/rulings.js'
import { compareText } from '../record/order.js'
import { type Body, type Identified, type Kind, KINDS } from '../record/schema.js'
import type { Range } from './disk/database.js'

export interface Fact {
  readonly subject: string
  readonly predicate: string
}

/** A fact as it stands in keys. Fact keys sort by subject, then predicate. */
export type FactKey = string

export type AuditTopic = 'all' | 'override' | Kind

const NUMBER_DIGITS = 12
export const ID_DIGITS = 64
const END = '\0'

/** One letter for each kind. These are stored, so they never change. */
export const KIND_TAGS: Record<Kind, string> = {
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
  dismiss: 'd',
  lock: 'k',
  erase: 'x'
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

/** Stands in the author index for a record that belongs to no fact. No name is empty. */
export const NO_FACT: FactKey = END + END

const SURROGATE = /[\ud800-\udfff]/

/** The database's order, which is that of UTF-8. */
export function compareKeys(a: string, b: string): number {
  return SURROGATE.test(a + b) ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : compareText(a, b)
}

/** The subject's and the predicate's `nameKey`, from text that starts with a fact key. */
export function namesIn(text: string): [string, string] {
  const middle = text.indexOf(END) + 1
  return [text.slice(0, middle), text.slice(middle, text.indexOf(END, middle) + 1)]
}

export function subjectPrefixKey(prefix: string): string {
  return escaped(prefix)
}

/** What the keys of a scope's facts start with. */
export function startOfScope({ subject, prefix = '', predicate }: LockScope): string {
  return subject === undefined
    ? escaped(prefix)
    : nameKey(subject) + (predicate === undefined ? '' : nameKey(predicate))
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

/** The id or public key that follows a key's letter. */
export const idIn = (key: string): string => key.slice(1, 1 + ID_DIGITS)

/** Sorts as a history does: by date, then by the order of kinds, so that a claim precedes what acts on it, then by id. */
export function placeInHistory({ id, body }: Identified): string {
  return sortable(body.time) + String.fromCharCode(65 + KINDS.indexOf(body.kind)) + id
}

export const keys = {
  positions: (page: number) => 'l' + sortable(page),
  id: (id: string) => 'i' + id,
  standing: (seq: number) => prefixes.standings + sortable(seq),
  children: (parent: number, page: number) => 'r' + sortable(parent) + sortable(page),
  head: (fact: FactKey) => 'c' + fact,
  cards: (anchor: number, shelf: 'live' | 'past', page: number) => 'C' + sortable(anchor) + shelf[0] + sortable(page),
  history: (anchor: number, place: string) => 'h' + sortable(anchor) + place,
  touching: (anchor: number, quarantine: string) => 't' + sortable(anchor) + quarantine,
  byPredicate: ({ subject, predicate }: Fact) => prefixes.byPredicate(predicate) + nameKey(subject),
  disputed: (fact: FactKey) => 'x' + fact,
  byAuthor: (body: Body, fact: FactKey, seq: number) =>
    prefixes.byAuthor(body.author, body.kind) + fact + sortable(seq),
  byRef: (ref: string, fact: FactKey, seq: number) => prefixes.byRef(ref) + fact + sortable(seq),
  byEpoch: (epoch: string, fact: FactKey, seq: number) => prefixes.byEpoch(epoch) + fact + sortable(seq),
  postings: (word: string, block: number) => prefixes.postingsOfWord(word) + sortable(block),
  startPostings: (start: string, block: number) => prefixes.startPostings(start) + sortable(block),
  blockFacts: (block: number) => 'b' + sortable(block),
  blockStates: (block: number) => 'B' + sortable(block),
  searched: 'msearched',
  audit: (topic: AuditTopic, time: number, id: string) => prefixes.audit(topic) + sortable(time) + id,
  protects: (target: string) => 'P' + target,
  trusts: (agent: string) => 'T' + agent,
  locks: ({ subject, prefix = '', predicate }: LockScope) =>
    prefixes.locks + nameKey(subject ?? prefix) + (subject === undefined ? 'p' : 's') + nameKey(predicate ?? ''),
  lockedOut: (fact: FactKey, seq: number) => prefixes.lockedOut + fact + sortable(seq),
  rulingPage: (line: string, page: number) => 'L' + line + sortable(page),
  ruling: (id: string) => 'R' + id,
  recordQuarantines: (id: string) => 'Q' + id,
  keyQuarantines: (key: string) => 'K' + key,
  spare: (ruling: string, record: string) => 'S' + ruling + record,
  erasure: (seq: number) => prefixes.erasures + sortable(seq),
  removed: (seq: number) => 'Y' + sortable(seq),
  orderPage: (page: number) => 'o' + sortable(page),
  orderSummary: (page: number) => prefixes.orderSummaries + sortable(page),
  note: (name: string) => 'n' + name,
  charter: 'mcharter',
  checkpoint: 'mcheckpoint'
}

export const localKeys = {
  pending: (id: string) => 'w' + id,
  rejections: 'j',
  rejection: (number: number) => 'j' + sortable(number),
  rejectionOf: (id: string) => 'J' + id,
  answer: (hash: string) => 'k' + hash
}

/** What a migration reads of data format 1, which also held the local log's pending records and rejections. */
export const formerKeys = { journal: 'l', orderSummaries: 'd', charter: 'mcharter', carriedOver: 'mcarried_over' }

/** The first letters of the keys that are read for each record, and mostly found absent. */
export const OFTEN_ABSENT = 'icsPTQY'

/** Wide enough for a key that damage has altered. */
export const EVERY_KEY: Range = { lt: '\u{10ffff}' }

/** The indexes that `verify` compares with those of a rebuilt store. */
export const COMPARABLE_INDEXES = {
  i: 'id index',
  s: 'standing',
  c: 'current claims',
  r: 'reference index',
  h: 'history index',
  t: 'quarantines in histories',
  p: 'predicate index',
  x: 'conflict index',
  a: 'author index',
  f: 'index of values that refer',
  e: 'epoch index',
  u: 'audit trail',
  P: 'protect rulings',
  T: 'trust rulings',
  G: 'locks',
  z: 'claims that are locked out',
  L: 'lists of rulings',
  R: 'rulings by id',
  Q: 'record quarantines',
  K: 'key quarantines',
  S: 'spares'
}

export const prefixes = {
  byPredicate: (predicate: string) => 'p' + nameKey(predicate),
  byRef: (ref: string) => 'f' + nameKey(ref),
  byEpoch: (epoch: string) => 'e' + epoch,
  postings: (start: string) => 'w' + start,
  postingsOfWord: (word: string) => 'w' + word + END,
  startPostings: (start: string) => 'W' + start + END,
  standings: 's',
  locks: 'G',
  lockedOut: 'z',
  erasures: 'y',
  authors: 'a',
  byAuthor: (author: string, kind: Kind): string => prefixes.authors + author + KIND_TAGS[kind],
  audit: (topic: AuditTopic) => 'u' + nameKey(topic),
  orderSummaries: 'd'
}
