/**
 * The rulings on one claim, key or scope. They lie in pages in the order of arrival, so that a new one rewrites one page.
 * Each page names the ruling that was current when it was last written, so a search for those after a cited one
 * goes back no further than it must.
 */
import { byRulingOrder, laterThan, type Ruling, type RulingLine } from '../../governance/rulings.js'
import type { IndexDraft } from '../draft.js'
import { keys } from '../keys.js'
import { encodeJson } from '../values.js'

const PAGE_RULINGS = 64

/** Reads and decodes an entry, and remembers it. */
export type ReadJson = <T>(key: string) => T | undefined

interface Top<R> {
  readonly current: R
  readonly count: number
}

interface Page<R> {
  readonly current: R
  readonly rulings: readonly R[]
}

export class StoredLine<R extends Ruling> implements RulingLine<R> {
  private readonly top: Top<R> | undefined
  private searched: { cited: string | undefined; later: R[] } | undefined

  constructor(
    private readonly read: ReadJson,
    private readonly key: string
  ) {
    this.top = read<Top<R>>(key)
  }

  get current(): R | undefined {
    return this.top?.current
  }

  find(id: string | undefined): R | undefined {
    if (id === undefined || !this.top) return undefined
    return id === this.top.current.id ? this.top.current : this.read<R>(keys.ruling(id))
  }

  after(cited: R | undefined): readonly R[] {
    if (!this.top || cited?.id === this.top.current.id) return []
    if (this.searched && this.searched.cited === cited?.id) return this.searched.later
    const pages: (readonly R[])[] = []
    for (let number = Math.ceil(this.top.count / PAGE_RULINGS) - 1; number >= 0; number--) {
      const page = this.read<Page<R>>(keys.rulingPage(this.key, number))
      if (!page || !laterThan(page.current, cited)) break
      pages.push(page.rulings.filter((ruling) => laterThan(ruling, cited)))
    }
    this.searched = { cited: cited?.id, later: pages.reverse().flat().sort(byRulingOrder) }
    return this.searched.later
  }

  /** Returns the keys that it has changed. This object is out of date afterwards. */
  add(draft: IndexDraft, ruling: R): string[] {
    const { count = 0, current: former } = this.top ?? {}
    const current = former && laterThan(former, ruling) ? former : ruling
    const pageKey = keys.rulingPage(this.key, Math.floor(count / PAGE_RULINGS))
    const rulings = [...(this.read<Page<R>>(pageKey)?.rulings ?? []), ruling]
    draft.set(pageKey, encodeJson({ current, rulings } satisfies Page<R>))
    draft.set(this.key, encodeJson({ current, count: count + 1 } satisfies Top<R>))
    draft.add(keys.ruling(ruling.id), encodeJson(ruling))
    return [pageKey, this.key]
  }
}
