import { byTimeThenId, valueKey } from '../record/order.js'
import type { BodyOf, Identified, Value } from '../record/schema.js'

export const REVERTS_IN_A_WAR = 3
const WAR_WINDOW_MS = 24 * 60 * 60 * 1000

/** An upheld supersession of one of a fact's claims. */
export interface Edit extends Identified<BodyOf<'supersede'>> {
  readonly struck: BodyOf<'assert'>
  /** The replacement's value, if it is a claim on the same fact. */
  readonly value?: Value
}

interface Revert {
  readonly id: string
  readonly time: number
  readonly by: string
  /** The author of the claim that was struck. */
  readonly reverted: string
  readonly restored: Value
}

function revertsAmong(edits: readonly Edit[]): Revert[] {
  const lost = new Set<string>()
  const reverts: Revert[] = []
  for (const { id, body, struck, value } of edits.toSorted(byTimeThenId)) {
    if (value !== undefined && valueKey(value) === valueKey(struck.object)) continue
    if (value !== undefined && lost.has(valueKey(value))) {
      reverts.push({ id, time: body.time, by: body.author, reverted: struck.author, restored: value })
    }
    lost.add(valueKey(struck.object))
  }
  return reverts
}

/** The reverts that fall in some 24 hours in which two or more keys made three or more. Empty if there was no war. */
export function warringReverts(edits: readonly Edit[]): Revert[] {
  const reverts = revertsAmong(edits)
  const warring: Revert[] = []
  let first = 0
  let taken = 0
  let lastByAnother = -1
  for (const [last, revert] of reverts.entries()) {
    while (revert.time - (reverts[first] ?? revert).time > WAR_WINDOW_MS) first++
    if (reverts[last - 1]?.by !== revert.by) lastByAnother = last - 1
    if (last - first + 1 < REVERTS_IN_A_WAR || lastByAnother < first) continue
    for (const inWar of reverts.slice(Math.max(first, taken), last + 1)) warring.push(inWar)
    taken = last + 1
  }
  return warring
}
