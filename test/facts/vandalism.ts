import { keyOf, sign } from '../support/keys.js'

export const ORDER = { agent: keyOf('mallory'), since: 0 }
export const LOCKED = { level: 'fully_protected' }

export const claim = (by, subject, object, fields = {}) => sign(by, 'assert', { subject, object, ...fields })
export const strike = (by, target, replacement?) =>
  sign(by, 'supersede', { target: target.id, replacement: replacement?.id })

export async function answers({ reader }) {
  const all = {}
  for await (const { subject, value, contested, claims } of reader.facts())
    all[subject] = { value, contested, source: claims[0].source, protection: claims[0].protection }
  return all
}
