/** Whether a record is admitted. It depends only on the charter, the record and the records that it needs. */
import type { Body, Identified } from '../record/schema.js'
import { type Charter, holdsOffice } from './charter.js'
import { rulesOf } from './kinds.js'
import { type Lookup, type Refusal, unlessEdition2 } from './objections.js'

/** With `unranked`, `need` is the author: any `trust` ruling on that key will do. */
type Wait = { readonly outcome: 'pending'; readonly need: string; readonly unranked?: true }
type Verdict = { readonly outcome: 'admitted' } | Wait | Refusal

/** Whether a key has an admitted `trust` ruling. */
export type IsRanked = (key: string) => boolean

const ADMITTED: Verdict = { outcome: 'admitted' }

export function isStranger(charter: Charter, key: string, isRanked: IsRanked): boolean {
  return charter.writers === 'ranked' && !holdsOffice(charter, key) && !isRanked(key)
}

export const describeStranger = (key: string): string =>
  `only ranked keys write to this cluster, and ${key} has no rank yet. An operator can let it in: episteme trust "${key}" --admit`

/** What a record, once admitted, has supplied to those that wait. */
export const needsMetBy = (id: string, body: Body): string[] => (body.kind === 'trust' ? [id, body.agent] : [id])

export function admit(charter: Charter, { id, body }: Identified, lookup: Lookup, isRanked: IsRanked): Verdict {
  if (body.cluster !== charter.name) {
    const message = `This record was signed for another cluster. Sign it for "${charter.name}".`
    return { outcome: 'rejected', code: 'wrong_cluster', message }
  }
  const { parent, needs, objection, edition } = rulesOf(body.kind)
  const tooNew =
    (edition === 2 || body.salt !== undefined) && unlessEdition2(charter, edition ? `a ${body.kind}` : 'a salt')
  if (tooNew) return tooNew
  const pinned = charter.carriedOver.has(id)
  if (!pinned && isStranger(charter, body.author, isRanked))
    return { outcome: 'pending', need: body.author, unranked: true }
  const need = [parent(body), ...needs(body, lookup)].find((id) => id !== undefined && lookup(id) === undefined)
  if (need !== undefined) return { outcome: 'pending', need }
  return pinned ? ADMITTED : (objection(body, charter, lookup) ?? ADMITTED)
}
