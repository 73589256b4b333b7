/** A fact's history: its claims, all that act on them, and the quarantines that touch any of those. */
import { quarantinesTouching } from '../../../governance/hiding.js'
import { CONTENT_KINDS } from '../../../governance/kinds.js'
import { compareText } from '../../../record/order.js'
import { walk } from '../../disk/database.js'
import type { IndexDraft } from '../../draft.js'
import { ID_DIGITS, keys, placeInHistory, under } from '../../keys.js'
import type { Ledger } from '../../ledger.js'
import { encodeNumbers, type Entry, numberAt } from '../../values.js'
import { hasLongHistory, type Head } from './head.js'

const PAGE_MEMBERS = 256

/** A record, by its place in the order of a history. */
export interface Member {
  readonly place: string
  readonly seq: number
}

export const byPlace = (a: Member, b: Member): number => compareText(a.place, b.place)
export const memberOf = (entry: Entry): Member => ({ place: placeInHistory(entry), seq: entry.seq })

/** These records and all that act on them, however indirectly. */
export function* familiesOf(ledger: Ledger, seqs: Iterable<number>): Generator<Entry> {
  for (const seq of seqs) {
    yield ledger.entry(seq)
    yield* familiesOf(ledger, ledger.children(seq))
  }
}

export function* everyMember(ledger: Ledger, head: Head): Generator<Entry> {
  for (const name of ['live', 'past'] as const) yield* familiesOf(ledger, ledger.claimsOn(head, name))
}

export function touching(ledger: Ledger, { id, body }: Entry): string[] {
  return CONTENT_KINDS.includes(body.kind) ? quarantinesTouching(ledger, id, body).map((one) => one.id) : []
}

/** A fact's claims and all that act on them, in order, after a place. */
export async function* membersAfter(ledger: Ledger, head: Head, after = ''): AsyncGenerator<Member[]> {
  if (!hasLongHistory(head)) {
    yield [...everyMember(ledger, head)]
      .map(memberOf)
      .filter(({ place }) => place > after)
      .sort(byPlace)
    return
  }
  const prefix = keys.history(head.anchor, '')
  for await (const page of walk(ledger.rows, { gt: prefix + after, lt: under(prefix).lt }, PAGE_MEMBERS)) {
    yield page.map(([key, value]) => ({ place: key.slice(prefix.length), seq: numberAt(value) }))
  }
}

export async function quarantinesInHistory(ledger: Ledger, head: Head): Promise<string[]> {
  if (!hasLongHistory(head)) return [...new Set([...everyMember(ledger, head)].flatMap((one) => touching(ledger, one)))]
  const ids: string[] = []
  for await (const page of walk(ledger.rows, under(keys.touching(head.anchor, '')))) {
    for (const [key] of page) ids.push(key.slice(-ID_DIGITS))
  }
  return ids
}

/** Counts the records that each quarantine touches, since a spare may leave it none. */
export function countTouches(draft: IndexDraft, anchor: number, quarantines: readonly string[], change: number): void {
  for (const id of quarantines) {
    const key = keys.touching(anchor, id)
    const stored = draft.get(key)
    const count = (stored ? numberAt(stored) : 0) + change
    draft.set(key, count > 0 ? encodeNumbers([count]) : undefined)
  }
}

export function indexMember(ledger: Ledger, draft: IndexDraft, anchor: number, entry: Entry): void {
  draft.add(keys.history(anchor, placeInHistory(entry)), encodeNumbers([entry.seq]))
  countTouches(draft, anchor, touching(ledger, entry), 1)
}
