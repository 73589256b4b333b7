/** Takes records as far towards their erasure as one operator can. It is safe to run again. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { dishonest } from '../edit/desk.js'
import { codeOf, EpistemeError } from '../errors.js'
import { HOW_TO_ALLOW_ERASURE } from '../governance/objections.js'
import { LIMITS } from '../limits.js'
import { type Header, salted } from '../record/compose.js'
import { fromJson, validBody } from '../record/json.js'
import type { Body, BodyOf, Identified, QuarantineReason } from '../record/schema.js'
import { isFlaw } from '../record/wire.js'
import type { Reader } from './reader.js'

const RECORDS_A_WRITE = 500

export type EraseOrder = ({ ids: readonly string[] } | { subject: string }) & {
  /** The grounds of the quarantines. Not needed where each record has an irreversible one already. */
  reason?: QuarantineReason
  /** The erasure's own reason; the type of the grounds unless given. It is public, and stays. */
  note?: string
}

export interface Erased {
  /** By this call, or before it. */
  readonly erased: string[]
  /** Hidden for good, until a second operator erases them. */
  readonly awaiting: string[]
}

type Quarantine = Identified<BodyOf<'quarantine'>>
type Target = Reply<'erasePlan'>['targets'][number]

interface Eraser {
  readonly reader: Reader
  header(): Promise<Header>
  write(bodies: readonly Body[]): Promise<unknown>
}

export function planErasure(reader: Reader, request: Request<'planErase'>): Promise<Reply<'erasePlan'>> {
  const body = { type: 'application/json', bytes: JSON.stringify(request) }
  return reader.connection.post<Reply<'erasePlan'>>('v1/plans/erase', body).catch((error: unknown) => {
    if (codeOf(error) !== 'not_found') throw error
    throw new EpistemeError('not_allowed', `This node is too old to erase. Upgrade it. ${HOW_TO_ALLOW_ERASURE}`)
  })
}

export function refuseRulings({ unerasable }: Reply<'erasePlan'>): void {
  const [ruling] = unerasable.first
  if (!ruling) return
  const rule = 'Only assertions, epochs, endorsements, withdrawals, supersessions and appeals can be erased.'
  throw new EpistemeError('bad_reference', `Nothing was erased: ${ruling.id} is of kind ${ruling.kind}. ${rule}`)
}

export async function* unerased(reader: Reader): AsyncGenerator<Reply<'unerased'>['quarantines'][number]> {
  for await (const page of reader.pages<Reply<'unerased'>>('v1/unerased', { limit: 1000 })) yield* page.quarantines
}

/** An id is a hash of the body, so a node can't have an operator erase some other record than was meant. */
function checkedQuarantines({ id, quarantines }: Target): Quarantine[] {
  return quarantines.map((json) => {
    const record = fromJson(json)
    if (isFlaw(record) || record.body.kind !== 'quarantine' || record.body.target !== id)
      throw dishonest('a quarantine of another record')
    return { id: record.id, body: record.body }
  })
}

async function plansFor(reader: Reader, order: EraseOrder): Promise<Reply<'erasePlan'>[]> {
  if ('subject' in order && 'ids' in order) throw new EpistemeError('usage', 'Give ids or a subject, not both.')
  if ('subject' in order) return [await planErasure(reader, { subject: order.subject })]
  const [ids, plans] = [[...new Set(order.ids)], [] as Reply<'erasePlan'>[]]
  for (let at = 0; at < ids.length; at += LIMITS.pageItems)
    plans.push(await planErasure(reader, { ids: ids.slice(at, at + LIMITS.pageItems) }))
  const meant = new Set(ids)
  if (plans.some(({ targets }) => targets.some(({ id }) => !meant.has(id))))
    throw dishonest('a record that was not named')
  return plans
}

export async function erase(eraser: Eraser, order: EraseOrder): Promise<Erased> {
  const { erasure, operators } = await eraser.reader.governance()
  const plans = await plansFor(eraser.reader, order)
  plans.forEach(refuseRulings)
  const done: Erased = { erased: plans.flatMap((plan) => plan.erased), awaiting: [] }

  function draft(target: Target, header: Header): Body[] {
    const standing = checkedQuarantines(target)
    const serves = ({ body: { author } }: Quarantine): boolean =>
      erasure === 'one_operator' || (author !== header.author && operators.includes(author))
    const known = standing.find(serves) ?? standing.find(({ body }) => body.author === header.author)
    const quarantine = known ?? newQuarantine(target.id, header, order.reason)
    const bodies: Body[] = known ? [] : [quarantine.body]
    done[serves(quarantine) ? 'erased' : 'awaiting'].push(target.id)
    if (!serves(quarantine)) return bodies
    const [time, reason] = [Math.max(header.time, quarantine.body.time), order.note ?? quarantine.body.reason.type]
    return [...bodies, salted({ ...header, time, kind: 'erase', quarantine: quarantine.id, reason })]
  }

  // All is drafted first, so that missing grounds stop it before anything is written.
  const header = await eraser.header()
  const drafts = plans.flatMap(({ targets }) => targets.flatMap((target) => draft(target, header)))
  // Claims are hidden first, so that none is live again meanwhile. They are erased last, as a run that takes over from
  // an interrupted one finds their supersessions by them.
  const ofKind = (kind: Body['kind']): Body[] => drafts.filter((body) => body.kind === kind)
  const bodies = [...ofKind('quarantine'), ...ofKind('erase').reverse()]
  for (let at = 0; at < bodies.length; at += RECORDS_A_WRITE) await eraser.write(bodies.slice(at, at + RECORDS_A_WRITE))
  return done
}

function newQuarantine(target: string, header: Header, reason: QuarantineReason | undefined): Quarantine {
  if (!reason)
    throw new EpistemeError('usage', `Nothing was erased: ${target} has yet to be quarantined, so give a reason.`)
  const fields = { target, reason, authority: { type: 'operator' }, reversible: false } as const
  const body = salted({ ...header, kind: 'quarantine', ...fields })
  return { id: validBody(body).id, body }
}
