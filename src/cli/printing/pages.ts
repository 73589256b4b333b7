/** A node's page may come short, or empty, and still have a next. A list on the terminal must not. */
import { LIMITS } from '../../limits.js'
import type { PagingOptions } from '../parsing/options.js'

const DEFAULT_LIMIT = 100

type Fetch<Page> = (paging: PagingOptions) => Promise<Page>

/** Pages, until they hold as many items as were asked for or there are no more. There is always one. */
export async function* eachPage<Page extends { next: string | null }>(
  { limit = DEFAULT_LIMIT, cursor }: PagingOptions,
  fetch: Fetch<Page>,
  sizeOf: (page: Page) => number
): AsyncGenerator<Page> {
  let [wanted, from] = [limit, cursor]
  do {
    const page = await fetch({ limit: Math.min(wanted, LIMITS.pageItems), cursor: from })
    wanted -= sizeOf(page)
    from = page.next ?? undefined
    yield page
  } while (wanted > 0 && from)
}

/** Those pages, and one page with all their lists. */
export async function fillPage<Page extends { next: string | null }>(
  paging: PagingOptions,
  fetch: Fetch<Page>,
  sizeOf: (page: Page) => number
): Promise<{ pages: Page[]; page: Page }> {
  const pages: Page[] = []
  for await (const page of eachPage(paging, fetch, sizeOf)) pages.push(page)
  const last = pages.at(-1) as Page
  const lists = (Object.keys(last) as (keyof Page)[]).filter((name) => Array.isArray(last[name]))
  const joined = lists.map((name) => [name, pages.flatMap((page) => page[name])] as const)
  return { pages, page: { ...last, ...Object.fromEntries(joined) } }
}
