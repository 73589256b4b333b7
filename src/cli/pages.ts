/** A node's page may come short, or empty, and still have a next. A list on the terminal must not. */
import type { PagingOptions } from './options.js'

const DEFAULT_LIMIT = 100

/** Pages, until they hold as many items as were asked for or there are no more, and the cursor to go on from. */
export async function fillPage<Page extends { next: string | null }>(
  { limit = DEFAULT_LIMIT, cursor }: PagingOptions,
  fetch: (paging: PagingOptions) => Promise<Page>,
  sizeOf: (page: Page) => number
): Promise<{ pages: Page[]; next: string | null }> {
  const pages: Page[] = []
  for (let wanted = limit, from = cursor; ;) {
    const page = await fetch({ limit: wanted, cursor: from })
    pages.push(page)
    wanted -= sizeOf(page)
    if (wanted <= 0 || !page.next) return { pages, next: page.next }
    from = page.next
  }
}
