/** What stands in the way of admitting a record of each kind, once all that it needs is there. */
import type { Body, BodyOf, Kind } from '../record/schema.js'
import { type Charter, HOW_TO_MOVE } from './charter.js'
import { isSameScope } from './locks.js'
import { describePermission, isSupersedable, maySupersede, ownLevel } from './permission.js'

export interface Refusal {
  readonly outcome: 'rejected'
  readonly code: 'wrong_cluster' | 'not_allowed' | 'bad_reference' | 'irreversible' | 'erased'
  readonly message: string
}

/** Finds an admitted record's body. */
export type Lookup = (id: string) => Body | undefined

/** Whether an admitted erasure names an id. Every check that would read that record is then skipped. */
export type IsErased = (id: string) => boolean

export type Check<K extends Kind> = (
  body: BodyOf<K>,
  charter: Charter,
  lookup: Lookup,
  isErased: IsErased
) => Refusal | undefined

export const HOW_TO_ALLOW_ERASURE =
  'To allow it, put edition = 2 and erasure = "one_operator" or "two_operators" under [cluster], and on each stopped node run: episteme governance migrate'

function notAllowed(why: string): Refusal {
  return { outcome: 'rejected', code: 'not_allowed', message: `Not allowed: ${why}.` }
}

function badReference(field: string, expected: string): Refusal {
  return { outcome: 'rejected', code: 'bad_reference', message: `The record's ${field} must name ${expected}.` }
}

export function unlessEdition2(charter: Charter, what: string): Refusal | undefined {
  if (charter.edition === 2) return undefined
  const message = `Not allowed: ${what} needs edition 2 of the rules, and this cluster has edition 1. ${HOW_TO_MOVE}`
  return { outcome: 'rejected', code: 'not_allowed', message }
}

function unlessOperator(charter: Charter, agent: string, act: string): Refusal | undefined {
  return charter.operators.has(agent) ? undefined : notAllowed(`only an operator may ${act}, and ${agent} is not one`)
}

function unlessSteward(charter: Charter, agent: string, act: string): Refusal | undefined {
  if (charter.model !== 'commons')
    return notAllowed(`only a commons has stewards to ${act}; this cluster is ${charter.model}`)
  return charter.stewards.has(agent) ? undefined : notAllowed(`only a steward may ${act}, and ${agent} is not one`)
}

function unlessRanker(charter: Charter, agent: string, act: string): Refusal | undefined {
  if (charter.stewards.has(agent) || charter.operators.has(agent)) return undefined
  return notAllowed(`only a steward or operator may ${act}, and ${agent} is neither`)
}

function unlessReversible(id: string, lookup: Lookup): Refusal | undefined {
  const quarantine = lookup(id)
  if (quarantine?.kind !== 'quarantine') return badReference('quarantine', 'a quarantine')
  if (quarantine.reversible) return undefined
  const message = `Quarantine ${id} is irreversible: it can't be lifted or appealed.`
  return { outcome: 'rejected', code: 'irreversible', message }
}

export const toEndorse: Check<'endorse'> = (body, _, lookup, isErased) =>
  isErased(body.target) || lookup(body.target)?.kind === 'assert' ? undefined : badReference('target', 'an assertion')

export const toWithdraw: Check<'withdraw'> = (body, _, lookup, isErased) => {
  if (isErased(body.target)) return undefined
  const target = lookup(body.target)
  if (target?.kind !== 'endorse') return badReference('target', 'an endorsement')
  return target.author === body.author ? undefined : notAllowed(`only ${target.author} may withdraw ${body.target}`)
}

function protectOf(target: string, ruling: Body | undefined): BodyOf<'protect'> | undefined {
  return ruling?.kind === 'protect' && ruling.target === target ? ruling : undefined
}

function trustOf(agent: string, ruling: Body | undefined): BodyOf<'trust'> | undefined {
  return ruling?.kind === 'trust' && ruling.agent === agent ? ruling : undefined
}

export const toSupersede: Check<'supersede'> = (body, charter, lookup, isErased) => {
  const { replacement } = body
  const target = isErased(body.target) ? undefined : lookup(body.target)
  if (target && !isSupersedable(target)) return badReference('target', 'an assertion or an epoch')
  const mismatched = target && replacement && !isErased(replacement) && lookup(replacement)?.kind !== target.kind
  if (replacement === body.target || mismatched)
    return badReference('replacement', "another record of the target's kind")
  const protect = body.under_protect ? protectOf(body.target, lookup(body.under_protect)) : undefined
  if (body.under_protect && !protect) return badReference('under_protect', 'a protect ruling on the target')
  const trust = body.under_trust ? trustOf(body.author, lookup(body.under_trust)) : undefined
  if (body.under_trust && !trust) return badReference('under_trust', "a trust ruling on the record's author")
  if (!target) return undefined

  const permission = maySupersede(charter, {
    agent: body.author,
    owner: target.author,
    level: protect ? { protection: protect.protection, ruling: body.under_protect } : ownLevel(charter, target),
    rank: { rank: trust?.rank ?? charter.defaultTrustRank, ruling: body.under_trust }
  })
  return permission.allowed ? undefined : notAllowed(describePermission(charter, permission, body.target))
}

export const toProtect: Check<'protect'> = (body, charter, lookup, isErased) => {
  const refusal = unlessSteward(charter, body.author, 'protect')
  if (refusal) return refusal
  if (!isErased(body.target) && !isSupersedable(lookup(body.target)))
    return badReference('target', 'an assertion or an epoch')
  const follows = !body.after || protectOf(body.target, lookup(body.after))
  return follows ? undefined : badReference('after', 'a protect ruling on the same target')
}

export const toTrust: Check<'trust'> = ({ author, agent, after }, charter, lookup) =>
  unlessRanker(charter, author, 'set a TrustRank') ??
  (!after || trustOf(agent, lookup(after)) ? undefined : badReference('after', 'a trust ruling on the same agent'))

export const toLock: Check<'lock'> = (body, charter, lookup) => {
  const earlier = body.after === undefined ? body : lookup(body.after)
  const follows = earlier?.kind === 'lock' && isSameScope(earlier, body)
  return (
    unlessSteward(charter, body.author, 'lock') ??
    (follows ? undefined : badReference('after', 'a lock of the same scope'))
  )
}

export const toQuarantine: Check<'quarantine'> = (body, charter) => {
  const { author, authority } = body
  if (body.key && !body.reversible) return notAllowed('the quarantine of a key must be reversible')
  if (authority.type === 'operator') return unlessOperator(charter, author, 'quarantine')
  if (!charter.automations.some(({ key, name }) => key === author && name === authority.system_name)) {
    return notAllowed(`${author} is not the charter's automation of that name`)
  }
  return body.reversible ? undefined : notAllowed("an automation's quarantine must be reversible")
}

export const toSpare: Check<'spare'> = (body, charter, lookup) => {
  const [agent, ruling] = [body.author, lookup(body.ruling)]
  if (ruling?.kind === 'protect') return unlessSteward(charter, agent, 'spare from a protect ruling')
  if (ruling?.kind === 'lock') return unlessSteward(charter, agent, 'spare from a lock')
  if (ruling?.kind === 'trust') return unlessRanker(charter, agent, 'spare from a trust ruling')
  if (ruling?.kind !== 'quarantine' || !ruling.key)
    return badReference('ruling', `${charter.edition === 2 ? 'a lock, ' : ''}a protect, a trust or a key's quarantine`)
  // The issuer must still hold office, or a retired key could empty its carried-over quarantines.
  const byIssuer = ruling.author === agent && charter.automations.some(({ key }) => key === agent)
  return byIssuer ? undefined : unlessOperator(charter, agent, "spare from another's quarantine")
}

export const toLift: Check<'lift'> = (body, charter, lookup) =>
  unlessOperator(charter, body.author, 'lift a quarantine') ?? unlessReversible(body.quarantine, lookup)

export const toDismiss: Check<'dismiss'> = (body, charter, lookup, isErased) =>
  isErased(body.appeal) || lookup(body.appeal)?.kind === 'appeal'
    ? unlessOperator(charter, body.author, 'dismiss an appeal')
    : badReference('appeal', 'an appeal')

export const toAppeal: Check<'appeal'> = (body, _, lookup, isErased) => {
  const refusal = unlessReversible(body.quarantine, lookup)
  if (refusal) return refusal
  const { key, target } = lookup(body.quarantine) as BodyOf<'quarantine'>
  if (target && isErased(target)) return undefined
  const affected = target ? lookup(target)?.author : key
  return affected === body.author ? undefined : notAllowed(`only ${affected} may appeal ${body.quarantine}`)
}

export const toErase: Check<'erase'> = (body, charter, lookup) => {
  if (charter.erasure === 'off') return notAllowed(`erasure is off in this cluster. ${HOW_TO_ALLOW_ERASURE}`)
  const refusal = unlessOperator(charter, body.author, 'erase')
  if (refusal) return refusal
  const quarantine = lookup(body.quarantine)
  if (quarantine?.kind !== 'quarantine' || quarantine.reversible)
    return badReference('quarantine', 'an irreversible quarantine')
  const isSecond = quarantine.author !== body.author && charter.operators.has(quarantine.author)
  return charter.erasure === 'one_operator' || isSecond
    ? undefined
    : notAllowed('an erasure takes two operators here, so another one must have issued the quarantine')
}
