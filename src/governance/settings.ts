/** Settings are claims on subjects that start with `episteme:`. */
import type { Charter } from './charter.js'

export const SETTING_PREFIX = 'episteme:'
export const KEY_NAMES = { subjectPrefix: `${SETTING_PREFIX}key/`, predicate: 'name' }

type FactName = [subject: string, predicate: string]

export const cardinalitySetting = (predicate: string): FactName => [
  `${SETTING_PREFIX}predicate/${predicate}`,
  'cardinality'
]

/** The predicate whose cardinality a fact sets, if it is such a setting. */
export function predicateSetBy(fact: { subject: string; predicate: string }): string | undefined {
  const [start, predicate] = cardinalitySetting('')
  return fact.predicate === predicate && fact.subject.startsWith(start) ? fact.subject.slice(start.length) : undefined
}

export const nameSetting = (key: string): FactName => [KEY_NAMES.subjectPrefix + key, KEY_NAMES.predicate]

/** Whether a key's claims on a setting count, and its supersessions of them. */
export function maySet({ operators, stewards }: Charter, key: string): boolean {
  return operators.size + stewards.size === 0 || operators.has(key) || stewards.has(key)
}
