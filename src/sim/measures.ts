/** What a run measures. Times are milliseconds since it began. */

/** A node's record count from a time on; `null` while it is down. */
export type Step = [atMs: number, records: number | null]

export interface Percentiles {
  readonly p50: number
  readonly p90: number
  readonly p99: number
  readonly max: number
}

export class Measures {
  readonly bytes = { gossip: 0, anti_entropy: 0 }
  /** By node number. */
  readonly progress = new Map<number, Step[]>()
  /** The most records that were pending on one node at one time. */
  pendingPeak = 0
  lastAdmissionMs = 0
  private readonly spread = new Map<string, { firstMs: number; nodes: Set<number> }>()
  private readonly delaysMs: number[] = []

  /** Only a node's first admission of a record counts, not one that follows a restore. */
  admitted(node: number, id: string, atMs: number): void {
    this.lastAdmissionMs = Math.max(this.lastAdmissionMs, atMs)
    const spread = this.spread.get(id)
    if (!spread) this.spread.set(id, { firstMs: atMs, nodes: new Set([node]) })
    else if (!spread.nodes.has(node)) {
      spread.nodes.add(node)
      this.delaysMs.push(atMs - spread.firstMs)
    }
  }

  holds(node: number, records: number | null, atMs: number): void {
    const steps = this.progress.get(node) ?? []
    if (steps.at(-1)?.[1] !== records) steps.push([atMs, records])
    this.progress.set(node, steps)
  }

  pending(records: number): void {
    this.pendingPeak = Math.max(this.pendingPeak, records)
  }

  /** From a record's first admission anywhere to its admission on each other node. */
  propagationMs(): Percentiles | null {
    const sorted = Float64Array.from(this.delaysMs).sort()
    const at = (share: number): number => Math.round(sorted[Math.ceil(share * sorted.length) - 1] ?? 0)
    return sorted.length === 0 ? null : { p50: at(0.5), p90: at(0.9), p99: at(0.99), max: at(1) }
  }
}
