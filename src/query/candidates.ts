/** Which of a fact's claims compete, and who stands behind each. */
import { appliesAsOf, type Candidate } from '../lens/lenses.js'
import { compareText } from '../record/order.js'
import type { BodyOf, SignedRecord } from '../record/schema.js'
import type { FactHandle, Seen, View } from './view.js'

export interface Contender extends Candidate, SignedRecord<BodyOf<'assert'>> {
  readonly quarantined: boolean
}

export function inOrder<S extends Pick<Seen, 'time' | 'id'>>(records: readonly S[]): S[] {
  return records.toSorted((a, b) => a.time - b.time || compareText(a.id, b.id))
}

/** The upheld, unquarantined supersessions of a claim that apply at `asOf`. */
export async function supersessionsInForce(view: View, claim: Seen, asOf?: number): Promise<Seen<'supersede'>[]> {
  if (claim.strikes === 0) return []
  const all = await view.children(claim, 'supersede')
  return inOrder(
    all.filter((one) => !one.overruled && !one.quarantined && one.record && appliesAsOf(one.record.body, asOf))
  )
}

/** One standing endorsement for each endorser but the author. */
export async function endorsementsOf(view: View, claim: Seen): Promise<Seen<'endorse'>[]> {
  const signers = new Set([claim.author])
  return inOrder(await view.children(claim, 'endorse')).filter(
    ({ author, quarantined, strikes }) => !quarantined && strikes === 0 && !signers.has(author) && signers.add(author)
  )
}

/** The supersession of its epoch that retires an assertion, if one does. */
export async function retirementOf(view: View, claim: Seen<'assert'>, asOf?: number): Promise<Seen | undefined> {
  const named = claim.record?.body.epoch
  const epoch = named === undefined ? undefined : view.find(named)
  if (epoch?.kind !== 'epoch' || epoch.quarantined) return undefined
  const endings = await supersessionsInForce(view, epoch, asOf)
  return endings.find(({ author }) => view.permission(author, claim).allowed)
}

async function claimsAsOf(view: View, fact: FactHandle, asOf: number | undefined): Promise<Seen<'assert'>[]> {
  const claims = await fact.current()
  if (asOf === undefined) return claims
  for (const claim of await fact.superseded()) {
    if (claim.time <= asOf && (await supersessionsInForce(view, claim, asOf)).length === 0) claims.push(claim)
  }
  return claims.filter(({ time }) => time <= asOf)
}

/** A fact's claims that are neither superseded nor retired. Those that this reader may not see are set apart. */
export async function contendersFor(
  view: View,
  fact: FactHandle,
  asOf?: number
): Promise<{ contenders: Contender[]; hidden: Seen[] }> {
  const contenders: Contender[] = []
  const hidden: Seen[] = []
  for (const claim of await claimsAsOf(view, fact, asOf)) {
    if (!claim.record) hidden.push(claim)
    else if (!(await retirementOf(view, claim, asOf))) {
      const signers = [claim, ...(await endorsementsOf(view, claim))].map(({ author }) => author)
      contenders.push({ ...claim.record, signers, quarantined: claim.quarantined })
    }
  }
  return { contenders, hidden }
}
