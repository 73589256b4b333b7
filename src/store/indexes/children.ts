/** The records that act on a record, in pages that a point read finds. Its standing has their number. */
import type { Kind } from '../../record/schema.js'
import type { Rows } from '../disk/database.js'
import type { IndexDraft } from '../draft.js'
import { keys, KIND_TAGS } from '../keys.js'
import { encodeNumbers, type Entry, NOTHING, NUMBER_BYTES, numberAt } from '../values.js'

const PAGE_CHILDREN = 64
const CHILD_BYTES = 1 + NUMBER_BYTES

export function addChild(draft: IndexDraft, parent: number, count: number, { seq, body }: Entry): void {
  const key = keys.children(parent, Math.floor(count / PAGE_CHILDREN))
  const earlier = count % PAGE_CHILDREN === 0 ? NOTHING : (draft.get(key) ?? NOTHING)
  draft.add(key, Buffer.concat([earlier, Buffer.from(KIND_TAGS[body.kind]), encodeNumbers([seq])]))
}

/** Takes some children, or all, off a list of `count`. Returns how many are left. */
export function removeChildren(
  draft: IndexDraft,
  parent: number,
  count: number,
  goes: (seq: number) => boolean
): number {
  const kept: Buffer[] = []
  for (let number = 0; number * PAGE_CHILDREN < count; number++) {
    const page = draft.get(keys.children(parent, number)) ?? NOTHING
    for (let at = 0; at < page.length; at += CHILD_BYTES)
      if (!goes(numberAt(page, at + 1))) kept.push(page.subarray(at, at + CHILD_BYTES))
  }
  for (let at = 0; at < count; at += PAGE_CHILDREN) {
    const page = at < kept.length ? Buffer.concat(kept.slice(at, at + PAGE_CHILDREN)) : undefined
    draft.set(keys.children(parent, at / PAGE_CHILDREN), page)
  }
  return kept.length
}

/** `undefined` if a page is lost. */
export function childrenIn(rows: Rows, parent: number, count: number, kinds?: readonly Kind[]): number[] | undefined {
  const tags = kinds?.map((kind) => KIND_TAGS[kind].charCodeAt(0))
  const seqs: number[] = []
  for (let number = 0; number * PAGE_CHILDREN < count; number++) {
    const page = rows.get(keys.children(parent, number))
    if (!page) return undefined
    for (let at = 0; at < page.length; at += CHILD_BYTES)
      if (!tags || tags.includes(page[at] ?? 0)) seqs.push(numberAt(page, at + 1))
  }
  return seqs
}
