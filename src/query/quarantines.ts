/** Quarantines, and the appeals against them. */
import type { Appeal, Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { holding, quarantinesTouching } from '../governance/hiding.js'
import type { Quarantine } from '../governance/rulings.js'
import { LIMITS } from '../limits.js'
import { inOrder } from './candidates.js'
import { pageOfRecords } from './paging.js'
import { type Seen, show, type View } from './view.js'

async function describeAppeal(view: View, appeal: Seen): Promise<Appeal> {
  const quarantine = view.needed(view.parentOf(appeal) ?? '')
  const lifted = (await view.children(quarantine, 'lift')).length > 0
  const dismissed = (await view.children(appeal, 'dismiss')).length > 0
  return { ...show(appeal), quarantine: quarantine.id, state: lifted ? 'lifted' : dismissed ? 'dismissed' : 'open' }
}

/** `id` may be a record, one that has yet to arrive, a quarantine itself, or a key. */
function quarantinesNamedBy(view: View, id: string): { listed: readonly Quarantine[]; inForce: string[] } {
  const { rulings } = view.law
  const seen = view.find(id)
  const body = seen?.record?.body
  if (seen && body?.kind !== 'quarantine')
    return { listed: quarantinesTouching(rulings, seen.id, seen), inForce: view.quarantinesAgainst(seen) }
  const against = (name: string) => [...rulings.quarantinesOfRecord(name), ...rulings.quarantinesOfKey(name)]
  const listed =
    body?.kind === 'quarantine' ? against(body.key ?? body.target ?? '').filter((one) => one.id === id) : against(id)
  return { listed, inForce: holding(listed) }
}

export async function quarantineState(view: View, id: string): Promise<Reply<'quarantine'>> {
  const { listed, inForce } = quarantinesNamedBy(view, id)
  const records = inOrder(listed.map((quarantine) => ({ ...view.needed(quarantine.id), lifted: quarantine.lifted })))
  const appeals: Appeal[] = []
  for (const quarantine of records) {
    const { items } = pageOfRecords(inOrder(await view.children(quarantine, 'appeal')), LIMITS.pageItems)
    for (const appeal of items) appeals.push(await describeAppeal(view, appeal))
  }
  return {
    quarantined: inForce.length > 0 && view.find(id)?.kind !== 'quarantine',
    quarantines: records.map(({ id, author, time, lifted }) => ({
      ...view.notice(id),
      author,
      time,
      lifted,
      in_force: inForce.includes(id)
    })),
    appeals
  }
}

/** Newest first. A page of open appeals may come short, or empty, and still have a next. */
export async function listAppeals(view: View, { state, limit, cursor }: Request<'appeals'>): Promise<Reply<'appeals'>> {
  const { items, next } = pageOfRecords(await view.auditTrail('appeal', limit + 1, cursor), limit)
  const appeals: Appeal[] = []
  for (const appeal of items) appeals.push(await describeAppeal(view, appeal))
  return { appeals: appeals.filter((appeal) => state === 'all' || appeal.state === 'open'), next }
}
