/** Comparisons that come out the same on every node. */
import type { Identified, Value } from './schema.js'

export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b)
}

export function byTimeThenId(a: Identified, b: Identified): number {
  return a.body.time - b.body.time || compareText(a.id, b.id)
}

/** Equal exactly when the values are: the text "1" and the number 1 differ. */
export function valueKey(value: Value): string {
  return JSON.stringify(value)
}
