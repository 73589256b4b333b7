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
