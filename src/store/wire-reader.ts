/** Finds records' bytes by id. A peer that is catching up asks in about the journal's order, which spares the index. */
import { idOfWire } from '../record/wire.js'
import { Damage } from './damage.js'
import type { Rows } from './disk/database.js'
import type { Positions } from './indexes/positions.js'
import { FRAME } from './journal/entries.js'
import type { Journal } from './journal/journal.js'
import { keys } from './keys.js'
import { numberAt } from './values.js'

export class WireReader {
  /** How many have been asked for. */
  asked = 0
  private lastSeq = 0
  private isInOrder = false

  constructor(
    private readonly rows: Rows,
    private readonly positions: Positions,
    private readonly journal: Journal,
    private readonly mayErase: boolean
  ) {}

  wireOf(id: string): Uint8Array | undefined {
    this.asked++
    const next = this.isInOrder ? this.guess() : undefined
    // An erased record stays in the journal until it is purged.
    if (next && idOfWire(next) === id && !(this.mayErase && this.rows.get(keys.removed(this.lastSeq + 1)))) {
      this.lastSeq++
      return next
    }
    const found = this.rows.get(keys.id(id))
    if (!found) return undefined
    const seq = numberAt(found)
    ;[this.isInOrder, this.lastSeq] = [seq === this.lastSeq + 1, seq]
    return this.recordAt(seq)
  }

  /** Damage there has raised its alarm, and must not keep back the record that was asked for. */
  private guess(): Uint8Array | undefined {
    try {
      return this.recordAt(this.lastSeq + 1)
    } catch (error) {
      if (error instanceof Damage) return undefined
      throw error
    }
  }

  private recordAt(seq: number): Uint8Array | undefined {
    const place = this.positions.find(seq)
    const frame = place && this.journal.read(place)
    return frame?.type === FRAME.record ? frame.payload : undefined
  }
}
