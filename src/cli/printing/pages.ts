/** A node's page may come short, or empty, and still have a next. A list on the terminal must not. */
import { LIMITS } from '../../limits.js'
import type { PagingOptions } from '../parsing/options.js'

const DEFAULT_LIMIT = 100

/** Pages, until they hold as many items as were asked for or there are no more, and one page with all their lists. */
export async function fillPage<Page extends { next: string | null }>(
  { limit = DEFAULT_LIMIT, cursor }: PagingOptions,
  fetch: (paging: PagingOptions) => Promise<Page>,
  sizeOf: (page: Page) => number
): Promise<{ pages: Page[]; page: Page }> {
  const pages: Page[] = []
  for (let wanted = limit, from = cursor; ;) {
    const last = await fetch({ limit: Math.min(wanted, LIMITS.pageItems), cursor: from })
    pages.push(last)
    wanted -= sizeOf(last)
    from = last.next ?? undefined
    if (wanted > 0 && from) continue
    const lists = (Object.keys(last) as (keyof Page)[]).filter((name) => Array.isArray(last[name]))
    const joined = lists.map((name) => [name, pages.flatMap((page) => page[name])] as const)
    return { pages, page: { ...last, ...Object.fromEntries(joined) } }
  }
}
