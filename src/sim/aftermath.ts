/** What a plan's erasures will have done by its end, according to the reference model. */
import type { Charter } from '../governance/charter.js'
import type { Identified } from '../record/schema.js'
import { ReferenceModel } from './reference/model.js'

export class Aftermath {
  readonly erased = new Set<string>()
  /** Records that a node may refuse until it has an erasure, and forget when it has. */
  readonly refusable: ReadonlySet<string> = new Set()
  private readonly admittedAtLast = new Set<string>()

  constructor(charter: Charter, records: readonly Identified[]) {
    if (charter.erasure === 'off') return
    const model = new ReferenceModel(charter, records)
    this.refusable = model.refusable
    for (const [id, { outcome }] of model.verdicts) if (outcome === 'erased') this.erased.add(id)
    for (const id of model.refusable) if (model.admits(id)) this.admittedAtLast.add(id)
  }

  /** Whether honest nodes may disagree about a record for a while. */
  unsettles(id: string | null): boolean {
    return id !== null && (this.erased.has(id) || this.refusable.has(id))
  }

  /** No node keeps what it has refused, so a record that only an erasure admits is sent until one has taken it. */
  callsForRetry({ id, outcome }: { id: string | null; outcome: string }): boolean {
    return id !== null && this.admittedAtLast.has(id) && (outcome === 'rejected' || outcome === 'pending')
  }
}
