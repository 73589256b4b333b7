/** One record by its id. */
import type { Reply } from '../contract/replies.js'
import { EpistemeError } from '../errors.js'
import { holding } from '../governance/hiding.js'
import { toJson } from '../record/json.js'
import { type Seen, standingOf, type View } from './view.js'

export function notFound(view: View, id: string): EpistemeError {
  if (view.isErased(id)) return new EpistemeError('erased', `${id} has been erased. To see by whom: episteme why ${id}`)
  return new EpistemeError('not_found', `This node has never seen ${id}. Check the id, or wait for it to arrive.`)
}

/** The state of a record that is not admitted. */
export function describeUnadmitted(view: View, id: string): Reply<'record'> {
  const quarantines = view.law.rulings.quarantinesOfRecord(id)
  const erasing = quarantines.flatMap((one) => (one.erased ? view.notice(one.id) : []))
  if (erasing.length > 0) return { id, status: 'erased', quarantined: false, quarantines: erasing }
  const quarantined = holding(quarantines).length > 0
  const { need, unranked } = view.waitOf(id) ?? {}
  if (need) return { id, status: 'pending', quarantined, waiting_for: need, unranked }
  const rejection = view.rejection(id)
  if (rejection) return { id, status: 'rejected', quarantined, rejection }
  throw notFound(view, id)
}

async function signaturesOf(view: View, claim: Seen): Promise<Reply<'record'>['signatures']> {
  const records = [claim, ...(await view.endorsementsOf(claim))].flatMap(({ record }) =>
    record ? [toJson(record)] : []
  )
  return records.map(({ author, id, signature }) => ({ author, id, signature }))
}

export async function describeRecord(view: View, id: string): Promise<Reply<'record'>> {
  const seen = view.find(id)
  if (!seen) return describeUnadmitted(view, id)
  const { quarantined, record } = seen
  return {
    ...standingOf(seen),
    record: record && toJson(record),
    signatures: record?.body.kind === 'assert' ? await signaturesOf(view, seen) : undefined,
    quarantines: quarantined ? view.quarantinesAgainst(seen).map((quarantine) => view.notice(quarantine)) : undefined
  }
}
