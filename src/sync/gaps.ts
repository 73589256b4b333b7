import { LIMITS } from '../limits.js'
import type { Holdings } from '../store/indexes/order/ordered-set.js'
import { counted } from '../text.js'
import { unlessDamaged } from './damage.js'

const EXPLANATIONS = {
  invalid: 'that it sent failed our checks',
  withheld: 'that it lists never came',
  too_early: 'dated too far ahead of our clock',
  waiting: 'waiting for another record',
  unsettled: 'that only an erasure which we lack would admit'
} as const

export type GapCause = keyof typeof EXPLANATIONS

/** The records that a peer listed and a round did not get admitted. Past a limit they are only counted. */
export class Gaps {
  private readonly causes = new Map<string, GapCause>()
  private untracked = 0

  get size(): number {
    return this.causes.size + this.untracked
  }

  has(id: string): boolean {
    return this.causes.has(id)
  }

  add(id: string, cause: GapCause): void {
    if (this.causes.size < LIMITS.syncTrackedGaps) this.causes.set(id, cause)
    else if (!this.causes.has(id)) this.untracked++
  }

  /** Forgets those that have been admitted since, by whatever way. */
  prune(holdings: Holdings): void {
    for (const id of this.causes.keys()) {
      if (
        unlessDamaged(
          () => holdings.has(id),
          () => false
        )
      )
        this.causes.delete(id)
    }
  }

  describe(): string | null {
    const counts = new Map<GapCause, number>()
    for (const cause of this.causes.values()) counts.set(cause, (counts.get(cause) ?? 0) + 1)
    const phrases = [...counts].map(([cause, count]) => `${counted(count, 'record')} ${EXPLANATIONS[cause]}`)
    if (this.untracked > 0) phrases.push(`${counted(this.untracked, 'record')} not taken yet`)
    return phrases.length === 0 ? null : `${phrases.join('; ')}.`
  }
}
