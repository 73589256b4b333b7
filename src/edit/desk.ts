/** What an edit by fact needs of a node. The client has it over HTTP, and the node has it for unsigned writes. */
import type { EditTarget, Fact, Reply } from '../contract/replies.js'
import type { Condition, Request } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import { type Header, salted } from '../record/compose.js'
import { fromJson } from '../record/json.js'
import type { Body, BodyOf, Identified, Protection, SupersessionType } from '../record/schema.js'
import { isFlaw } from '../record/wire.js'

export interface Desk {
  /** Dated anew at each call. */
  header(): Promise<Header>
  planEdit(request: Request<'planEdit'>): Promise<Reply<'editPlan'>>
  planUndo(request: Request<'planUndo'>): Promise<Reply<'undoPlan'>>
  protectRuling(id: string): Promise<BodyOf<'protect'>>
  /** Signs and writes all or none. False if someone else had written these very records already. */
  write(bodies: readonly Body[], expect: readonly Condition[]): Promise<boolean>
  get(subject: string, predicate: string): Promise<Fact | undefined>
  explain(id: string): Promise<Reply<'explain'>>
  pause(ms: number): Promise<void>
}

export type CheckedClaim = Identified<BodyOf<'assert'>>
export type Target = CheckedClaim & Pick<EditTarget, 'cite'>

export function dishonest(what: string): EpistemeError {
  return new EpistemeError('bad_reply', `The node sent ${what}, so nothing was signed. Try another node.`)
}

/** An id is a hash of the body, so a node can't have a key strike down some other claim than it was shown. */
export function checkedClaim(json: unknown, isMeant: (claim: BodyOf<'assert'>) => boolean): CheckedClaim {
  const record = fromJson(json)
  if (!isFlaw(record) && record.body.kind === 'assert' && isMeant(record.body))
    return { id: record.id, body: record.body }
  throw dishonest('a claim that has no part in this write')
}

/** As the signed records themselves give it. */
export async function protectionOf(desk: Desk, { id, body, cite }: Target): Promise<Protection | undefined> {
  if (!cite.under_protect) return body.protection
  const ruling = await desk.protectRuling(cite.under_protect)
  if (ruling.target !== id) throw dishonest('a ruling on another claim')
  return ruling.protection
}

/** Dated after its target whatever the clocks say, so that history reads in order. */
export function supersessionOf(
  header: Header,
  { id, body, cite }: Target,
  fields: { type: SupersessionType; reason: string; replacement?: string }
): Body {
  const { under_protect, under_trust } = cite
  const time = Math.max(header.time, body.time + 1)
  return salted({ ...header, time, kind: 'supersede', target: id, ...fields, under_protect, under_trust })
}
