/**
 * A fact's live claims, or those superseded or locked out. A few are listed in the fact's head. More lie in pages of cards, by
 * seq, and the head lists the pages. A key for each claim would leave tombstones, which every read would step over.
 */
import type { IndexDraft } from '../../draft.js'
import { type Card, encodeCards } from './cards.js'

export const MOST_LISTED = 32
const PAGE_CARDS = 256

export type ShelfName = 'live' | 'past'

export interface Shelf {
  readonly size: number
  /** In order: the claims or, past `MOST_LISTED`, the least seq that each page may hold. */
  readonly seqs: readonly number[]
}

export const EMPTY_SHELF: Shelf = { size: 0, seqs: [] }
export const isPaged = ({ size }: Shelf): boolean => size > MOST_LISTED

interface Restocking {
  readonly draft: IndexDraft
  readonly keyOf: (page: number) => string
  readonly read: (page: number) => Card[]
  readonly cardOf: (seq: number) => Card
}

const ascending = (a: number, b: number): number => a - b

/** `changes` says of some claims whether they now belong. Yields after each card that it makes. */
export function* restock(
  shelf: Shelf,
  changes: ReadonlyMap<number, boolean>,
  parts: Restocking
): Generator<void, Shelf> {
  if (isPaged(shelf)) return yield* restockPages(shelf, changes, parts)
  const seqs = shelf.seqs.filter((seq) => !changes.has(seq))
  for (const [seq, belongs] of changes) if (belongs) seqs.push(seq)
  if (seqs.length <= MOST_LISTED) return { size: seqs.length, seqs: seqs.sort(ascending) }
  return yield* restockPages(EMPTY_SHELF, new Map(seqs.map((seq) => [seq, true])), parts)
}

function* restockPages(shelf: Shelf, changes: ReadonlyMap<number, boolean>, parts: Restocking): Generator<void, Shelf> {
  const { draft, keyOf, read, cardOf } = parts
  const changesByPage = new Map<number, number[]>()
  let following = 0
  for (const seq of [...changes.keys()].sort(ascending)) {
    while ((shelf.seqs[following] ?? Infinity) <= seq) following++
    const page = shelf.seqs[following - 1] ?? 0
    const changed = changesByPage.get(page) ?? []
    changesByPage.set(page, changed)
    changed.push(seq)
  }

  const pages = new Set(shelf.seqs)
  let { size } = shelf
  for (const [page, changed] of changesByPage) {
    const before = pages.has(page) ? read(page) : []
    const cards = before.filter(({ seq }) => !changes.has(seq))
    const belonging = changed.filter((seq) => changes.get(seq))
    if (cards.length === before.length && belonging.length === 0) continue
    for (const seq of belonging) {
      cards.push(cardOf(seq))
      yield
    }
    size += cards.length - before.length
    pages.delete(page)
    draft.set(keyOf(page), undefined)
    cards.sort((a, b) => a.seq - b.seq)
    for (let at = 0; at < cards.length; at += PAGE_CARDS) {
      const number = at === 0 ? page : (cards[at]?.seq ?? 0)
      pages.add(number)
      draft.set(keyOf(number), encodeCards(cards.slice(at, at + PAGE_CARDS)))
    }
  }
  const numbers = [...pages].sort(ascending)
  if (size > MOST_LISTED) return { size, seqs: numbers }
  const seqs = numbers.flatMap((page) => read(page).map(({ seq }) => seq))
  for (const page of numbers) draft.set(keyOf(page), undefined)
  return { size, seqs }
}
