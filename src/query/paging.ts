/** Pages end at the asked number of items, or sooner if they grow too large or the search too long. */
import { LIMITS } from '../limits.js'
import type { FactFilter } from '../store/indexes/facts/fact-scan.js'
import type { FactHandle } from './fact-handle.js'
import type { Seen, View } from './view.js'

interface Paging {
  readonly limit: number
  readonly cursor?: string
}

/** What a fact adds to a page. `cursor` is the id of one of its claims, the same on every node. */
interface Finding<Item> {
  readonly item: Item
  readonly cursor: string
  readonly bytes: number
}

/** What `examine` returns, past a full page, for a fact that adds no item but that the next page must report. */
export const MORE = Symbol('more')

export async function pageOfFacts<Item>(
  view: View,
  filter: FactFilter,
  { limit, cursor }: Paging,
  examine: (fact: FactHandle, isPastPage: boolean) => Finding<Item> | Promise<Finding<Item> | typeof MORE | undefined>
): Promise<{ items: Item[]; next: string | null }> {
  const items: Item[] = []
  let last: string | undefined
  let bytes = 0
  let scanned = 0
  for await (const page of view.facts(filter, cursor)) {
    for (const { fact, matches } of page) {
      // One fact is examined past a full page, so that the last page says that it is the last.
      const full = items.length === limit || bytes >= LIMITS.pageBytes
      const examined = matches ? examine(fact, full) : undefined
      const finding = examined instanceof Promise ? await examined : examined
      if (finding === MORE || (finding && full)) return { items, next: last ?? null }
      if (finding) {
        items.push(finding.item)
        bytes += finding.bytes
        last = finding.cursor
      }
      if (++scanned >= LIMITS.pageScannedFacts) return { items, next: full ? (last ?? null) : fact.cursor() }
      const breath = view.pace()
      if (breath) await breath
    }
  }
  return { items, next: null }
}

/** The first page of records that are in order already. Pass at least one more than `limit` if there are more. */
export function pageOfRecords<S extends Seen>(
  records: readonly S[],
  limit: number
): { items: S[]; next: string | null } {
  let bytes = 0
  const items = records.slice(0, limit).filter(({ record }) => (bytes += record?.wire.length ?? 0) <= LIMITS.pageBytes)
  return { items, next: items.length < records.length ? (items.at(-1)?.id ?? null) : null }
}
