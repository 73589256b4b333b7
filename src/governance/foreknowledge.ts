/**
 * A history is not always in the order of needs. A key may be ranked long after it wrote, and an erasure stands in for
 * a record that others name. So whoever goes through a stored history takes those rulings first.
 */
import type { Body, Identified, Kind } from '../record/schema.js'
import { admit } from './admission.js'
import type { Charter } from './charter.js'
import { targetOfQuarantine } from './kinds.js'

export const ERASURE_KINDS: readonly Kind[] = ['quarantine', 'erase']

/** Each needs only records of its own kind, or of one before it. */
export function kindsTakenFirst({ writers, mayErase }: Charter): Kind[] {
  return [...(writers === 'ranked' ? (['trust'] as const) : []), ...(mayErase ? ERASURE_KINDS : [])]
}

export class Foreknowledge {
  /** The keys that have a `trust` ruling, and the ids that an erasure names. */
  readonly ranked = new Set<string>()
  readonly erased = new Set<string>()
  readonly kinds: readonly Kind[]
  private readonly rulings = new Map<string, Body>()

  constructor(private readonly charter: Charter) {
    this.kinds = kindsTakenFirst(charter)
  }

  /** In the order of the journal. One that `keeps` its outcome needs only the ruling that it follows. */
  offer({ id, body }: Identified, keeps = false): void {
    if (!this.kinds.includes(body.kind)) return
    const lookup = (id: string): Body | undefined => this.rulings.get(id)
    const { outcome } = admit(this.charter, { id, body }, { lookup, isRanked: () => true, isErased: () => false })
    if (outcome === 'pending' || (outcome === 'rejected' && !keeps)) return
    if (body.kind === 'erase') this.erased.add(targetOfQuarantine(body, lookup) ?? '')
    if (body.kind === 'quarantine' && !body.reversible) this.rulings.set(id, body)
    if (body.kind !== 'trust') return
    this.rulings.set(id, { ...body, reason: '', spares: undefined })
    this.ranked.add(body.agent)
  }
}
