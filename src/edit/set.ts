/** `set` and `unset`: plan, write on the condition that the plan still holds, and say how the fact stands. */
import type { Fact, Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { StaleError } from '../contract/stale.js'
import { codeOf, EpistemeError } from '../errors.js'
import { type Header, salted } from '../record/compose.js'
import { validBody } from '../record/json.js'
import { valueKey } from '../record/order.js'
import type { Body, BodyOf } from '../record/schema.js'
import { backoffMs } from './backoff.js'
import { checkedClaim, type Desk, protectionOf, supersessionOf, type Target } from './desk.js'

/** After this many lost races a write without a condition goes in regardless, beside whatever came meanwhile. */
const CAREFUL_TRIES = 200
/** Records that are in already, time after time, are no racer's: they are hidden ones. */
const MOST_REPEATS = 16
/** A winner dated up to this far ahead is taken for a fast clock's, and the new claim is dated after it. */
const CLOCK_SKEW_MS = 5000

type Edit = (Request<'set'> & { unset?: false }) | (Request<'unset'> & { unset: true })

/** What the writes of an edit came to. */
export interface Deeds {
  /** The claim of the value. */
  readonly id?: string
  readonly wrote: boolean
  readonly superseded: string[]
  readonly kept: number
}

async function draft(
  desk: Desk,
  edit: Edit,
  header: Header,
  plan: Reply<'editPlan'>
): Promise<{ id?: string; bodies: Body[] }> {
  const { subject, predicate, value, mine, unset = false, reason = unset ? 'unset' : 'set' } = edit
  const onFact = (claim: BodyOf<'assert'>): boolean => claim.subject === subject && claim.predicate === predicate
  const hasValue = ({ object }: BodyOf<'assert'>): boolean =>
    value === undefined || valueKey(object) === valueKey(value)
  const isOwn = ({ author }: BodyOf<'assert'>): boolean => author === header.author
  const targets = plan.targets.map(({ record, cite }): Target => ({
    ...checkedClaim(record, (claim) => onFact(claim) && hasValue(claim) === unset && (!mine || isOwn(claim))),
    cite
  }))
  // One date for the whole write, so that no moment knows half of it.
  const winnerTime = plan.winner && plan.winner.time < header.time + CLOCK_SKEW_MS ? plan.winner.time : 0
  const time = targets.reduce((time, { body }) => Math.max(time, body.time + 1), Math.max(header.time, winnerTime + 1))
  const strikes = (replacement?: string): Body[] =>
    targets.map((target) => supersessionOf({ ...header, time }, target, { type: 'temporal', reason, replacement }))
  if (edit.unset) return { bodies: strikes() }

  const heir = targets.find(({ id }) => id === plan.protection_from)
  const { source, confidence, epoch, protection = heir && (await protectionOf(desk, heir)) } = edit
  const details = { source, confidence, epoch, protection }
  const held = plan.held && checkedClaim(plan.held, (claim) => onFact(claim) && hasValue(claim) && isOwn(claim))
  const serves = ([field, wanted]: [string, unknown]): boolean =>
    wanted === undefined || JSON.stringify(wanted) === JSON.stringify(held?.body[field as keyof typeof details])
  if (held && (targets.length === 0 || Object.entries(details).every(serves)))
    return { id: held.id, bodies: strikes(held.id) }
  const claim = salted<Body>({ ...header, time, kind: 'assert', subject, predicate, object: edit.value, ...details })
  const { id } = validBody(claim)
  return { id, bodies: [claim, ...strikes(id)] }
}

/** A condition names one winner, so it can't vouch for the other values that a write would replace. */
export function refuseManyValues(fact: Fact | undefined): void {
  const count = fact?.values?.length ?? 0
  if (count > 1)
    throw new EpistemeError('usage', `The fact has ${count} values, and a condition covers one. Use assert or unset.`)
}

export const struckBy = (bodies: readonly Body[]): string[] =>
  bodies.flatMap((body) => (body.kind === 'supersede' ? body.target : []))

async function carryOut(desk: Desk, edit: Edit): Promise<Deeds> {
  const { subject, predicate, value, mine, unset } = edit
  let superseded: string[] = []
  for (let tries = 0, repeats = 0, expected = edit.if_winner; ; tries++) {
    const header = await desk.header()
    const plan = await desk.planEdit({ agent: header.author, subject, predicate, value, mine, unset })
    const winner = plan.winner?.id ?? null
    if (expected !== undefined && expected !== winner)
      throw new StaleError({ subject, predicate, winner, value: plan.winner?.object ?? null })
    const { id, bodies } = await draft(desk, edit, header, plan)
    if (bodies.length === 0) {
      if (unset && plan.refusal && superseded.length === 0) throw new EpistemeError('not_allowed', plan.refusal)
      return { id, wrote: superseded.length > 0, superseded, kept: plan.kept }
    }
    const expect = expected !== undefined || tries < CAREFUL_TRIES ? [{ subject, predicate, winner }] : []
    const written = await desk.write(bodies, expect).catch((error: unknown) => {
      if (codeOf(error) !== 'stale' || expected !== undefined) throw error
    })
    if (written === false && ++repeats > MOST_REPEATS)
      throw new EpistemeError(
        'quarantined',
        'These very records were written before, and have no effect. Try again later.'
      )
    if (!written) {
      await desk.pause(backoffMs(tries))
      continue
    }
    superseded = superseded.concat(struckBy(bodies))
    if (!plan.more) return { id, wrote: true, superseded, kept: plan.kept }
    ;[tries, expected] = [0, undefined]
  }
}

export async function describeUnset(
  desk: Desk,
  { subject, predicate }: Request<'unset'>,
  deeds: Deeds
): Promise<Reply<'unset'>> {
  const { wrote, superseded, kept } = deeds
  const { winner = null, value = null, contested = false } = (await desk.get(subject, predicate)) ?? {}
  return { outcome: wrote ? 'admitted' : 'duplicate', superseded, kept, winner, value, contested }
}

export async function describeSet(desk: Desk, request: Request<'set'>, deeds: Deeds): Promise<Reply<'set'>> {
  const { id = '' } = deeds
  const standing = { id, ...(await describeUnset(desk, request, deeds)) }
  if (standing.value !== null && valueKey(standing.value) === valueKey(request.value))
    return { ...standing, wins: true }
  const { contest, explanation } = await desk.explain(id)
  return contest?.wins
    ? { ...standing, wins: true }
    : { ...standing, wins: false, why: contest?.why ?? explanation.join(' ') }
}

export async function setFact(desk: Desk, request: Request<'set'>): Promise<Reply<'set'>> {
  return describeSet(desk, request, await carryOut(desk, request))
}

export async function unsetFact(desk: Desk, request: Request<'unset'>): Promise<Reply<'unset'>> {
  return describeUnset(desk, request, await carryOut(desk, { ...request, unset: true }))
}
