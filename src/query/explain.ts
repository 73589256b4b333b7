/** Why a record stands as it does. The reasons are the rules' own; no record's content is quoted. */
import type { EditAdvice, Reply, Verdict } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { wordsFor } from '../contract/words.js'
import { describeStranger } from '../governance/admission.js'
import { describeFailure, locksFailed } from '../governance/locks.js'
import { decidingRulings, describePermission, isSupersedable, type Permission } from '../governance/permission.js'
import { tenureOf } from '../governance/standing.js'
import { maySet } from '../governance/settings.js'
import { counted } from '../text.js'
import { Answers } from './answers.js'
import { inOrder, Retirements, supersessionsInForce } from './candidates.js'
import { describeUnadmitted } from './records.js'
import { type Seen, standingOf, type View } from './view.js'

interface Reason {
  readonly rule: string
  readonly text: string
  readonly records: readonly string[]
}

const REASONS_OF_A_SORT = 10

/** A level that no ruling set is the claim's own, and hidden with the rest of it. */
function describe(view: View, permission: Permission, claim: Seen): { rule: string; why: string } {
  const { charter } = view.law
  const { rule, attempt } = permission
  const concealed = !claim.record && charter.model === 'commons' && !attempt.level.ruling && rule !== 'carried_over'
  if (!concealed) return { rule, why: describePermission(charter, permission, claim.id) }
  return { rule: 'hidden_protection', why: `that turns on the protection of ${claim.id}, which is hidden with it` }
}

/** The locks that keep a record, or one that is yet to be signed, off a claim's fact. A hidden claim's go unnamed. */
function barTo(
  view: View,
  act: { id?: string; author: string },
  claim: Seen
): { why: string; locks: string[] } | undefined {
  const failed = locksFailed(view.law, view.locks.binding(claim), act)
  if (failed.length === 0) return undefined
  if (!claim.record) return { why: `it fails a lock on the fact of ${claim.id}, which is hidden`, locks: [] }
  return {
    why: failed.map((lock) => describeFailure(view.law, lock, act)).join('; '),
    locks: failed.map(({ id }) => id)
  }
}

function ofLockOut(view: View, seen: Seen, claim: Seen, lead: string): Reason {
  const bar = barTo(view, seen, claim)
  if (!bar || view.law.charter.carriedOver.get(seen.id) === 'overruled')
    return { rule: 'carried_over', text: `${lead}: it failed a lock under an earlier charter.`, records: [] }
  const remedy =
    bar.locks.length > 0
      ? ` A steward can let it in: ${bar.locks.map((lock) => `episteme spare ${lock} ${seen.id}`).join(' && ')}`
      : ''
  return { rule: 'locked_out', text: `${lead}: ${bar.why}.${remedy}`, records: bar.locks }
}

export function adviseEditor(view: View, agent: string, claim: Seen): EditAdvice {
  const { charter } = view.law
  const permission = view.permission(agent, claim)
  const { level, rank } = permission.attempt
  const bar = barTo(view, { author: agent }, claim)
  const { rule, why } = bar ? { rule: 'locked', why: bar.why } : describe(view, permission, claim)
  const allowed = permission.allowed && !bar
  return {
    allowed,
    rule,
    message: allowed ? `Allowed: ${why}.` : `Not allowed: ${why}.`,
    cite: charter.model === 'commons' ? { under_protect: level.ruling, under_trust: rank.ruling } : {},
    protection: level.ruling ? level.protection : permission.ownProtection
  }
}

function ofSupersession(view: View, supersession: Seen, lead: string): Reason {
  const { permission, target } = view.judgement(supersession)
  if (supersession.lockedOut && permission.allowed) return ofLockOut(view, supersession, target, lead)
  const { rule, why } = describe(view, permission, target)
  const rulings = decidingRulings(permission)
  const remedy = permission.allowed || rulings.length === 0 ? '' : ' A steward can reinstate it with a spare.'
  return { rule, text: `${lead}: ${why}.${remedy}`, records: rulings }
}

async function ofClaim(view: View, claim: Seen): Promise<Reason[]> {
  const inForce = await supersessionsInForce(view, claim)
  const reasons: Reason[] = []
  for (const one of inForce.slice(0, REASONS_OF_A_SORT)) {
    const replacement = one.record?.body.replacement
    const lead = `It is superseded by ${one.id} of ${one.author}${replacement ? `, in favour of ${replacement}` : ''}`
    const reason = ofSupersession(view, one, `${lead}. That supersession is upheld`)
    reasons.push({ ...reason, rule: 'superseded', records: [one.id, ...reason.records] })
    await view.pace()
  }
  if (reasons.length > 0) return reasons

  const failed = inOrder(await view.children(claim, 'supersede'))
  const tried =
    failed.length > 0 ? `none of its ${counted(failed.length, 'supersession')} is in force` : 'nothing supersedes it'
  reasons.push({ rule: 'not_superseded', text: `It is live: ${tried}.`, records: [] })
  for (const one of failed.slice(0, REASONS_OF_A_SORT)) {
    const reason = one.overruled
      ? ofSupersession(view, one, `Supersession ${one.id} is overruled`)
      : { rule: 'quarantined', text: `Supersession ${one.id} is quarantined.`, records: view.quarantinesAgainst(one) }
    reasons.push({ ...reason, records: [one.id, ...reason.records] })
    await view.pace()
  }
  const { record } = claim as Seen<'assert' | 'epoch'>
  const epoch = record?.body.kind === 'assert' ? record.body.epoch : undefined
  const fact = epoch === undefined ? undefined : view.claimBehind(claim)?.fact
  const ending = record && epoch && fact && (await new Retirements(view).of(epoch, tenureOf(view.law, record), fact))
  if (ending) {
    reasons.push({
      rule: 'retired',
      text: `It is retired, and wins no lens: ${ending.id} ended its epoch.`,
      records: [ending.id]
    })
  }
  return reasons
}

async function ofAdmitted(view: View, seen: Seen): Promise<Reason[]> {
  if (seen.kind === 'assert' && seen.lockedOut)
    return [ofLockOut(view, seen, seen, 'It is locked out, and wins no lens'), ...(await ofClaim(view, seen))]
  if (isSupersedable(seen)) return ofClaim(view, seen)
  if (seen.orphaned) {
    const text = `It is admitted, and has no effect: it acts on ${view.parentOf(seen)}, which an erasure names.`
    return [{ rule: 'target_erased', text, records: [] }]
  }
  if (seen.kind === 'supersede') return [ofSupersession(view, seen, `It is ${seen.status}`)]
  const carried = view.law.charter.carriedOver.has(seen.id)
  const why = carried
    ? 'it was carried over from an earlier charter'
    : `the charter lets ${seen.author} sign this ${seen.kind}`
  const reasons = [
    { rule: carried ? 'carried_over' : 'admitted', text: `It is admitted: ${why}.`, records: [] as string[] }
  ]
  const undoing = (await view.children(seen)).filter(({ kind, quarantined }) => wordsFor(kind).undoes && !quarantined)
  for (const { id, kind } of inOrder(undoing).slice(0, REASONS_OF_A_SORT)) {
    reasons.push({ rule: kind, text: `It was ${wordsFor(kind).undoes} by ${id}.`, records: [id] })
  }
  return reasons
}

function ofQuarantine(view: View, id: string): Reason {
  const { reason, reversible } = view.notice(id)
  const remedy = reversible ? 'Its author may appeal, and an operator may lift that.' : 'That is irreversible.'
  return {
    rule: 'quarantined',
    text: `It is hidden, and has no effect, under quarantine ${id} (${reason.type}). ${remedy}`,
    records: [id]
  }
}

async function ofErased(view: View, id: string): Promise<Reason[]> {
  const reasons: Reason[] = []
  for (const { id: quarantine } of view.law.rulings.quarantinesOfRecord(id).filter(({ erased }) => erased)) {
    for (const { id, author } of inOrder(await view.children(view.needed(quarantine), 'erase'))) {
      const text = `It was erased by ${id} of ${author}, under quarantine ${quarantine} (${view.notice(quarantine).reason.type}).`
      reasons.push({ rule: 'erased', text, records: [id, quarantine] })
    }
  }
  return reasons.slice(0, REASONS_OF_A_SORT)
}

function ofUnadmitted({
  waiting_for: need,
  unranked,
  rejection
}: Pick<Reply<'record'>, 'id' | 'waiting_for' | 'unranked' | 'rejection'>): Reason {
  if (unranked && need) return { rule: 'unranked', text: `It is pending: ${describeStranger(need)}`, records: [] }
  if (rejection) return { rule: rejection.code, text: `It was rejected. ${rejection.message}`, records: [] }
  const text = `It is pending: it needs ${need}, which this node has not admitted. It will be judged when that arrives.`
  return { rule: 'needs', text, records: need ? [need] : [] }
}

/** How a claim fares on its fact under the default lens, if it is a candidate. */
async function verdictOn(view: View, seen: Seen): Promise<Verdict | undefined> {
  const fact = seen.kind === 'assert' && seen.record ? view.claimBehind(seen)?.fact : undefined
  if (fact?.isSetting && !maySet(view.law.charter, seen.author))
    return {
      wins: false,
      rule: 'setting',
      why: "It does not count: a setting is an operator's or a steward's to make."
    }
  if (seen.status === 'live' && seen.lockedOut)
    return { wins: false, rule: 'locked_out', why: 'It does not compete: it is locked out.' }
  const judged = seen.status === 'live' ? await new Answers(view).of(fact) : undefined
  for (const page of judged?.contest.pages ?? []) {
    const card = page.find(({ seq }) => seq === seen.seq)
    if (card) return judged?.verdicts.on(card)
  }
  return undefined
}

export async function explain(view: View, { id, agent }: Request<'explain'>): Promise<Reply<'explain'>> {
  const seen = view.find(id)
  const state = seen ?? describeUnadmitted(view, id)
  const reasons = seen
    ? [
        ...(await ofAdmitted(view, seen)),
        ...view.quarantinesAgainst(seen).map((quarantine) => ofQuarantine(view, quarantine))
      ]
    : state.status === 'erased'
      ? await ofErased(view, id)
      : [ofUnadmitted(state)]
  const refusal = {
    allowed: false,
    rule: 'bad_reference',
    cite: {},
    message: 'Not allowed: only an admitted assertion or epoch can be superseded.'
  }
  return {
    id,
    status: state.status,
    quarantined: state.quarantined,
    ...(seen && standingOf(seen)),
    rule: reasons[0]?.rule ?? 'admitted',
    explanation: reasons.map(({ text }) => text),
    decided_by: [...new Set(reasons.flatMap(({ records }) => records))],
    contest: seen && agent === undefined ? await verdictOn(view, seen) : undefined,
    may_supersede: agent === undefined ? undefined : isSupersedable(seen) ? adviseEditor(view, agent, seen) : refusal
  }
}
