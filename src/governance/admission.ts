/** Whether a record is admitted. It depends only on the charter, the record and the records that it needs. */
import type { Identified } from '../record/schema.js'
import type { Charter } from './charter.js'
import { rulesOf } from './kinds.js'
import type { Lookup, Refusal } from './objections.js'

type Verdict = { readonly outcome: 'admitted' } | { readonly outcome: 'pending'; readonly need: string } | Refusal

const ADMITTED: Verdict = { outcome: 'admitted' }

export function admit(charter: Charter, { id, body }: Identified, lookup: Lookup): Verdict {
  if (body.cluster !== charter.name) {
    const message = `This record was signed for another cluster. Sign it for "${charter.name}".`
    return { outcome: 'rejected', code: 'wrong_cluster', message }
  }
  const { parent, needs, objection } = rulesOf(body.kind)
  const need = [parent(body), ...needs(body, lookup)].find((id) => id !== undefined && lookup(id) === undefined)
  if (need !== undefined) return { outcome: 'pending', need }
  return charter.carriedOver.has(id) ? ADMITTED : (objection(body, charter, lookup) ?? ADMITTED)
}
