/** The erasures that a store has admitted, and which of them have yet to be purged. */
import { type Rows, walk } from '../disk/database.js'
import { prefixes, under } from '../keys.js'
import { decodeJson } from '../values.js'

/** The journal's note of the seq up to which every erasure has been purged. */
export const PURGED_NOTE = 'purged'

export interface AdmittedErasure {
  readonly seq: number
  readonly time: number
  /** The id that it names. */
  readonly target: string
  /** The seq of that record, if it was this erasure that removed it from this store. */
  readonly removed?: number
}

export class Erasures {
  /** In the order of the journal. */
  unpurged: AdmittedErasure[] = []
  /** The greatest seq and date among all of them. */
  latest: { readonly seq: number; readonly time: number } | undefined

  static async load(rows: Rows, notes: ReadonlyMap<string, unknown>): Promise<Erasures> {
    const erasures = new Erasures()
    for await (const page of walk(rows, under(prefixes.erasures)))
      erasures.update(
        page.map(([, value]) => decodeJson(value)),
        notes
      )
    return erasures
  }

  update(added: readonly AdmittedErasure[], notes: ReadonlyMap<string, unknown>): void {
    for (const erasure of added) {
      this.unpurged.push(erasure)
      this.latest = { seq: erasure.seq, time: Math.max(erasure.time, this.latest?.time ?? 0) }
    }
    const purged = Number(notes.get(PURGED_NOTE) ?? 0)
    if ((this.unpurged[0]?.seq ?? Infinity) <= purged) this.unpurged = this.unpurged.filter(({ seq }) => seq > purged)
  }
}
