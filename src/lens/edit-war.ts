import { valueKey } from '../record/order.js'
import type { BodyOf, Identified, Value } from '../record/schema.js'

export const REVERTS_IN_A_WAR = 3
const WAR_WINDOW_MS = 24 * 60 * 60 * 1000

/** An upheld supersession of one of a fact's claims. */
export interface Edit extends Identified<BodyOf<'supersede'>> {
  readonly struck: BodyOf<'assert'>
  /** The replacement's value, if it is a claim on the same fact. */
  readonly value?: Value
}

export interface Revert {
  readonly id: string
  readonly time: number
  readonly by: string
  /** The author of the claim that was struck. */
  readonly reverted: string
  readonly restored: Value
  /** The claim that was struck. */
  readonly target: string
}

/** Finds the reverts that fall in some 24 hours in which two or more keys made three or more. */
export class WarWatch {
  /** Empty if there was no war. */
  readonly warring: Revert[] = []
  private readonly lost = new Set<string>()
  private readonly reverts: Revert[] = []
  private first = 0
  private taken = 0
  private lastByAnother = -1

  /** Takes a fact's edits by time, then id. */
  add({ id, body, struck, value }: Edit): void {
    const [was, is] = [valueKey(struck.object), value === undefined ? undefined : valueKey(value)]
    if (is === was) return
    if (value !== undefined && this.lost.has(is ?? '')) {
      const { time, author: by, target } = body
      this.addRevert({ id, time, by, reverted: struck.author, restored: value, target })
    }
    this.lost.add(was)
  }

  private addRevert(revert: Revert): void {
    const { reverts } = this
    const last = reverts.push(revert) - 1
    while (revert.time - (reverts[this.first] ?? revert).time > WAR_WINDOW_MS) this.first++
    if (reverts[last - 1]?.by !== revert.by) this.lastByAnother = last - 1
    if (last - this.first + 1 < REVERTS_IN_A_WAR || this.lastByAnother < this.first) return
    for (const inWar of reverts.slice(Math.max(this.first, this.taken))) this.warring.push(inWar)
    this.taken = last + 1
  }
}
