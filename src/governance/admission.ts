/** Whether a record is admitted. It depends only on the charter, the record and the records that it needs. */
import { type Identified, isErasable } from '../record/schema.js'
import { type Charter, holdsOffice } from './charter.js'
import { rulesOf, targetOfQuarantine } from './kinds.js'
import { type IsErased, type Lookup, type Refusal, unlessEdition2 } from './objections.js'

/** With `unranked`, `need` is the author: any `trust` ruling on that key will do. */
type Wait = { readonly outcome: 'pending'; readonly need: string; readonly unranked?: true }
type Verdict = { readonly outcome: 'admitted' } | Wait | Refusal

/** Whether a key has an admitted `trust` ruling. */
export type IsRanked = (key: string) => boolean

/** All that admission asks of the admitted set. */
export interface Admitted {
  readonly lookup: Lookup
  readonly isRanked: IsRanked
  readonly isErased: IsErased
}

const ADMITTED: Verdict = { outcome: 'admitted' }
export const ERASED: Refusal = {
  outcome: 'rejected',
  code: 'erased',
  message:
    'This record has been erased, and no node takes it again. To see by whom and why: episteme audit --type erase'
}

const withArticle = (kind: string): string => `${/^[aeiou]/.test(kind) ? 'an' : 'a'} ${kind}`

export function isStranger(charter: Charter, key: string, isRanked: IsRanked): boolean {
  return charter.writers === 'ranked' && !holdsOffice(charter, key) && !isRanked(key)
}

export const describeStranger = (key: string): string =>
  `only ranked keys write to this cluster, and ${key} has no rank yet. An operator can let it in: episteme trust "${key}" --admit`

/** What a record, once admitted, has supplied to those that wait. */
export function needsMetBy({ id, body }: Identified, lookup: Lookup): string[] {
  if (body.kind === 'erase') return [id, targetOfQuarantine(body, lookup) ?? id]
  return body.kind === 'trust' ? [id, body.agent] : [id]
}

export function admit(charter: Charter, { id, body }: Identified, { lookup, isRanked, isErased }: Admitted): Verdict {
  if (body.cluster !== charter.name) {
    const message = `This record was signed for another cluster. Sign it for "${charter.name}".`
    return { outcome: 'rejected', code: 'wrong_cluster', message }
  }
  const { parent, outlivesParent, reads, needs, objection, edition } = rulesOf(body.kind)
  const tooNew =
    (edition === 2 || body.salt !== undefined) && unlessEdition2(charter, edition ? withArticle(body.kind) : 'a salt')
  if (tooNew) return tooNew
  if (isErased(id) && isErasable(body)) return ERASED
  const pinned = charter.carriedOver.has(id)
  if (!pinned && isStranger(charter, body.author, isRanked))
    return { outcome: 'pending', need: body.author, unranked: true }
  const unlessErased = (id: string | undefined) => (id !== undefined && isErased(id) ? undefined : id)
  const needed = [outlivesParent ? unlessErased(parent(body)) : parent(body), unlessErased(reads?.(body, lookup))]
  const need = needed.concat(needs(body)).find((id) => id !== undefined && lookup(id) === undefined)
  if (need !== undefined) return { outcome: 'pending', need }
  return pinned ? ADMITTED : (objection(body, charter, lookup, isErased) ?? ADMITTED)
}

/** Whether a node that has some erasure which this one lacks could have admitted the record. */
export function mayRestOnErasure(charter: Charter, record: Identified, admitted: Admitted): boolean {
  const isErased = (id: string): boolean => id !== record.id
  return charter.mayErase && admit(charter, record, { ...admitted, isErased }).outcome !== 'rejected'
}
