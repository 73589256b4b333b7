import { valueKey } from '../record/order.js'
import type { Value } from '../record/schema.js'

/** Equal exactly when two answers say the same. A many-valued one says its values, in any order. */
export function gistOf(answer: { value: Value | null; values?: Value[] } | undefined): string {
  const values = answer?.values ?? (answer && answer.value !== null ? [answer.value] : [])
  return String(values.map(valueKey).sort())
}
