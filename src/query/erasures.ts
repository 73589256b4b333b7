/** What an erasure would take and leave, and the quarantines that wait for one. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import { HOW_TO_ALLOW_ERASURE } from '../governance/objections.js'
import { toJson } from '../record/json.js'
import { isErasable } from '../record/schema.js'
import { Mentions } from './mentions.js'
import { pageOfRecords } from './paging.js'
import { idsOn, type Unadmitted } from './subject-records.js'
import { type Seen, show, type View } from './view.js'

const LISTED = 100

type Plan = Reply<'erasePlan'>

function irreversibleOf(view: View, id: string): Plan['targets'][number]['quarantines'] {
  return view.law.rulings.quarantinesOfRecord(id).flatMap((one) => {
    const { record } = view.needed<'quarantine'>(one.id)
    return record && !record.body.reversible ? [toJson(record)] : []
  })
}

class Listing {
  count = 0
  private readonly first: Seen[] = []

  add(seen: Seen): void {
    if (this.count++ < LISTED) this.first.push(seen)
  }

  summary(): Plan['records'] {
    return { count: this.count, first: pageOfRecords(this.first, LISTED).items.map(show) }
  }
}

export async function planErasure(view: View, request: Request<'planErase'>, setAside: Unadmitted): Promise<Plan> {
  if (view.law.charter.erasure === 'off')
    throw new EpistemeError('not_allowed', `Not allowed: erasure is off in this cluster. ${HOW_TO_ALLOW_ERASURE}`)
  async function* unadmitted(): ReturnType<Unadmitted> {
    yield* view.pendingRecords()
    yield* setAside()
  }
  const { subject, ids = [] } = request
  const plan = { targets: [] as Plan['targets'], erased: [] as string[], unknown: [] as string[] }
  const [records, unerasable, mentions, rulings] = [new Listing(), new Listing(), new Listing(), new Listing()]
  const mentioning = new Mentions(subject)
  for (const id of new Set(subject === undefined ? ids : await idsOn(view, subject, unadmitted))) {
    const seen = view.find(id)
    if (seen && !isErasable(seen)) unerasable.add(seen)
    else if (view.isErased(id)) plan.erased.push(id)
    else {
      plan.targets.push({ id, quarantines: irreversibleOf(view, id) })
      if (seen) records.add(seen)
      else plan.unknown.push(id)
      if (request.mentions) mentioning.add(id, seen?.record?.body)
    }
    await view.pace(1)
  }
  for await (const page of request.mentions ? view.records() : []) {
    for (const seen of page)
      if (seen.record && mentioning.test(seen.record)) (isErasable(seen) ? mentions : rulings).add(seen)
  }
  const unadmittedMentions = new Set<string>()
  for await (const record of request.mentions ? unadmitted() : [])
    if (isErasable(record.body) && !view.isErased(record.id) && mentioning.test(record))
      unadmittedMentions.add(record.id)
  return {
    ...plan,
    unadmitted_mentions: [...unadmittedMentions],
    ...{ records: records.summary(), unerasable: unerasable.summary() },
    ...{ mentions: mentions.summary(), rulings: rulings.summary() }
  }
}

/** Newest first. A page may come short, or empty, and still have a next. */
export async function listUnerased(view: View, { limit, cursor }: Request<'unerased'>): Promise<Reply<'unerased'>> {
  const { items, next } = pageOfRecords(await view.auditTrail('quarantine', limit + 1, cursor), limit)
  const quarantines: Reply<'unerased'>['quarantines'] = []
  for (const { id, author, time, record } of items as Seen<'quarantine'>[]) {
    const { target, reversible } = record?.body ?? {}
    if (!target || reversible || view.isErased(target)) continue
    const seen = view.find(target)
    if (!seen || isErasable(seen)) quarantines.push({ ...view.notice(id), author, time, target })
    await view.pace()
  }
  return { quarantines, next }
}
