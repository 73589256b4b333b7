/** Which keys a stored history ranks, ahead of judging its other records. */
import type { Body, Identified } from '../record/schema.js'
import { admit } from './admission.js'
import type { Charter } from './charter.js'

export class RankedKeys {
  readonly keys = new Set<string>()
  private readonly rulings = new Map<string, Body>()

  constructor(private readonly charter: Charter) {}

  /** In the order of the journal. One that `keeps` its outcome needs only the ruling that it follows. */
  offer({ id, body }: Identified, keeps = false): void {
    if (body.kind !== 'trust') return
    const { outcome } = admit(
      this.charter,
      { id, body },
      (id) => this.rulings.get(id),
      () => true
    )
    if (outcome === 'pending' || (outcome === 'rejected' && !keeps)) return
    this.rulings.set(id, { ...body, reason: '', spares: undefined })
    this.keys.add(body.agent)
  }
}
