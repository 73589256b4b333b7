/** A result goes into a model's context, so its size is bounded whatever the node holds. Sizes are bytes of its JSON. */
import { printable } from '../text.js'

export const BYTES = {
  /** A page of several items. One item alone stays under twice this, by the bounds below. */
  page: 16 * 1024,
  /** The value of a fact that was asked for by name. */
  namedValue: 4000,
  /** Any other value, a reason, or a sentence of the node's. */
  text: 600,
  source: 300,
  /** A key's name, or one of many values. */
  brief: 120,
  /** Of a text that is read in parts. */
  part: 12_000
}

export const COUNTS = { page: 20, mostOnPage: 100, claims: 3, values: 20, locks: 3, superseded: 20 }

/** The node ends a page early, even empty, after a long scan. */
const MOST_EMPTY_PAGES = 25
const LONGEST_ESCAPE = 6

/** JSON in which nothing is invisible, so that a claim can't hold words that only a model sees. */
export const encode = (result: unknown): string => printable(JSON.stringify(result))

const sizeOf = (result: unknown): number => Buffer.byteLength(encode(result))

/** The start of a text, in whole characters. */
export function startOf(text: string, mostBytes: number): string {
  if (text.length * LONGEST_ESCAPE <= mostBytes) return text
  for (let length = Math.min(text.length, mostBytes); ;) {
    const start = length < text.length ? text.slice(0, length).replace(/[\ud800-\udbff]$/, '') : text
    const size = sizeOf(start) - '""'.length
    if (size <= mostBytes) return start
    length = Math.floor((length * mostBytes) / size)
  }
}

interface Paging {
  readonly limit: number
  readonly cursor?: string
}

/** Asks for fewer items until the page fits, since only the node can say where a shorter page goes on. */
export async function fittingPage<Page extends { next: string | null }>(
  { limit, cursor }: Paging,
  ask: (paging: Paging) => Promise<Page> | Page,
  countOf: (page: Page) => number
): Promise<Page> {
  for (let empty = 0; ;) {
    const page = await ask({ limit, cursor })
    const [count, size] = [Math.min(limit, countOf(page)), sizeOf(page)]
    if (count === 0 && page.next && ++empty < MOST_EMPTY_PAGES) cursor = page.next
    else if (size > BYTES.page && count > 1) limit = Math.max(1, Math.floor((count * BYTES.page) / size))
    else return page
  }
}
