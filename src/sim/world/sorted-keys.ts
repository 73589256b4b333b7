import type { Range } from '../../store/disk/database.js'

const SURROGATE = /[\ud800-\udfff]/

/** LevelDB's order, which is JavaScript's unless a character takes two code units. */
function isBelow(a: string, b: string): boolean {
  return SURROGATE.test(a) || SURROGATE.test(b) ? Buffer.compare(Buffer.from(a), Buffer.from(b)) < 0 : a < b
}

/** The keys that begin with one character. */
class Shelf {
  readonly unsorted: string[] = []
  private sorted: string[] = []

  between(least: string, bound: string): string[] {
    if (this.unsorted.length > 0) this.sort()
    return this.sorted.slice(this.countBelow(least), this.countBelow(bound))
  }

  private sort(): void {
    const merged: string[] = []
    let taken = 0
    const takeUpTo = (position: number): void => {
      while (taken < position) merged.push(this.sorted[taken++] ?? '')
    }
    for (const key of this.unsorted.splice(0).sort((a, b) => (isBelow(a, b) ? -1 : 1))) {
      takeUpTo(this.countBelow(key))
      merged.push(key)
    }
    takeUpTo(this.sorted.length)
    this.sorted = merged
  }

  private countBelow(key: string): number {
    let low = 0
    for (let high = this.sorted.length; low < high;) {
      const middle = (low + high) >>> 1
      if (isBelow(this.sorted[middle] ?? '', key)) low = middle + 1
      else high = middle
    }
    return low
  }
}

/** Keys in LevelDB's order. Most of the store's indexes are never scanned in a run, so each is sorted only when it is. */
export class SortedKeys {
  private readonly shelves = new Map<number, Shelf>()

  /** The key must be new. */
  add(key: string): void {
    const initial = key.codePointAt(0) ?? 0
    if (!this.shelves.has(initial)) this.shelves.set(initial, new Shelf())
    this.shelves.get(initial)?.unsorted.push(key)
  }

  within({ gte, gt, lt, reverse }: Range): string[] {
    const least = gte ?? (gt === undefined ? '' : `${gt}\0`)
    const [first, last] = [least.codePointAt(0) ?? 0, lt.codePointAt(0) ?? 0]
    const initials = [...this.shelves.keys()].filter((initial) => initial >= first && initial <= last)
    const keys = initials
      .sort((a, b) => a - b)
      .flatMap((initial) => this.shelves.get(initial)?.between(least, lt) ?? [])
    return reverse ? keys.reverse() : keys
  }
}
