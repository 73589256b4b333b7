/** Keeps the first few of many items in some order, without sorting them all. */
export class Shortlist<T> {
  private items: T[] = []
  /** Once the list has been full, nothing from here on can get in. */
  private last: T | undefined

  constructor(
    private readonly length: number,
    private readonly compare: (a: T, b: T) => number
  ) {}

  offer(item: T): void {
    if (this.last !== undefined && this.compare(item, this.last) >= 0) return
    if (this.items.push(item) >= 2 * this.length) this.last = this.take().at(-1)
  }

  /** In order. */
  take(): T[] {
    return (this.items = this.items.sort(this.compare).slice(0, this.length))
  }
}
