/** Whether a record is admitted. It depends only on the charter, the record and the records that it needs. */
import type { Body, BodyOf, Identified } from '../record/schema.js'
import type { Charter } from './charter.js'
import { type Claim, describePermission, maySupersede, ownLevel } from './permission.js'

interface Refusal {
  readonly outcome: 'rejected'
  readonly code: 'wrong_cluster' | 'not_allowed' | 'bad_reference' | 'irreversible'
  readonly message: string
}

type Verdict = { readonly outcome: 'admitted' } | { readonly outcome: 'pending'; readonly need: string } | Refusal

/** Finds an admitted record's body. */
type Lookup = (id: string) => Body | undefined

const ADMITTED: Verdict = { outcome: 'admitted' }

export function isClaim(body: Body | undefined): body is Claim {
  return body?.kind === 'assert' || body?.kind === 'epoch'
}

/** The record that this one acts on, and is listed under. A quarantine has none: it may arrive first. */
export function parentOf(body: Body): string | undefined {
  switch (body.kind) {
    case 'endorse':
    case 'withdraw':
    case 'supersede':
    case 'protect':
      return body.target
    case 'spare':
      return body.ruling
    case 'lift':
    case 'appeal':
      return body.quarantine
    case 'dismiss':
      return body.appeal
    default:
      return undefined
  }
}

function needsOf(body: Body, lookup: Lookup): (string | undefined)[] {
  switch (body.kind) {
    case 'supersede':
      return [body.target, body.replacement, body.under_protect, body.under_trust]
    case 'protect':
    case 'trust':
      return [parentOf(body), body.after]
    case 'appeal': {
      const quarantine = lookup(body.quarantine)
      return [body.quarantine, quarantine?.kind === 'quarantine' ? quarantine.target : undefined]
    }
    default:
      return [parentOf(body)]
  }
}

export function admit(charter: Charter, { id, body }: Identified, lookup: Lookup): Verdict {
  if (body.cluster !== charter.name) {
    const message = `This record was signed for another cluster. Sign it for "${charter.name}".`
    return { outcome: 'rejected', code: 'wrong_cluster', message }
  }
  const need = needsOf(body, lookup).find((id) => id !== undefined && lookup(id) === undefined)
  if (need !== undefined) return { outcome: 'pending', need }
  return charter.carriedOver.has(id) ? ADMITTED : (objection(charter, body, lookup) ?? ADMITTED)
}

function notAllowed(why: string): Refusal {
  return { outcome: 'rejected', code: 'not_allowed', message: `Not allowed: ${why}.` }
}

function badReference(field: string, expected: string): Refusal {
  return { outcome: 'rejected', code: 'bad_reference', message: `The record's ${field} must name ${expected}.` }
}

function objection(charter: Charter, body: Body, lookup: Lookup): Refusal | undefined {
  switch (body.kind) {
    case 'assert':
    case 'epoch':
      return undefined
    case 'endorse':
      return lookup(body.target)?.kind === 'assert' ? undefined : badReference('target', 'an assertion')
    case 'withdraw':
      return toWithdraw(body, lookup(body.target))
    case 'supersede':
      return toSupersede(charter, body, lookup)
    case 'protect':
      return unlessSteward(charter, body.author, 'protect') ?? toProtect(body, lookup)
    case 'trust':
      return unlessRanker(charter, body.author, 'set a TrustRank') ?? toTrust(body, lookup)
    case 'quarantine':
      return toQuarantine(charter, body)
    case 'spare':
      return toSpare(charter, body.author, lookup(body.ruling))
    case 'lift':
      return unlessOperator(charter, body.author, 'lift a quarantine') ?? unlessReversible(body.quarantine, lookup)
    case 'appeal':
      return unlessReversible(body.quarantine, lookup) ?? toAppeal(body, lookup)
    case 'dismiss':
      if (lookup(body.appeal)?.kind !== 'appeal') return badReference('appeal', 'an appeal')
      return unlessOperator(charter, body.author, 'dismiss an appeal')
  }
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

function toWithdraw(body: BodyOf<'withdraw'>, target: Body | undefined): Refusal | undefined {
  if (target?.kind !== 'endorse') return badReference('target', 'an endorsement')
  return target.author === body.author ? undefined : notAllowed(`only ${target.author} may withdraw ${body.target}`)
}

function protectOf(target: string, ruling: Body | undefined): BodyOf<'protect'> | undefined {
  return ruling?.kind === 'protect' && ruling.target === target ? ruling : undefined
}

function trustOf(agent: string, ruling: Body | undefined): BodyOf<'trust'> | undefined {
  return ruling?.kind === 'trust' && ruling.agent === agent ? ruling : undefined
}

function toSupersede(charter: Charter, body: BodyOf<'supersede'>, lookup: Lookup): Refusal | undefined {
  const target = lookup(body.target)
  if (!isClaim(target)) return badReference('target', 'an assertion or an epoch')
  if (body.replacement && (body.replacement === body.target || lookup(body.replacement)?.kind !== target.kind)) {
    return badReference('replacement', "another record of the target's kind")
  }
  const protect = body.under_protect ? protectOf(body.target, lookup(body.under_protect)) : undefined
  if (body.under_protect && !protect) return badReference('under_protect', 'a protect ruling on the target')
  const trust = body.under_trust ? trustOf(body.author, lookup(body.under_trust)) : undefined
  if (body.under_trust && !trust) return badReference('under_trust', "a trust ruling on the record's author")

  const permission = maySupersede(charter, {
    agent: body.author,
    owner: target.author,
    level: protect ? { protection: protect.protection, ruling: body.under_protect } : ownLevel(charter, target),
    rank: { rank: trust?.rank ?? charter.defaultTrustRank, ruling: body.under_trust }
  })
  return permission.allowed ? undefined : notAllowed(describePermission(charter, permission, body.target))
}

function toProtect(body: BodyOf<'protect'>, lookup: Lookup): Refusal | undefined {
  if (!isClaim(lookup(body.target))) return badReference('target', 'an assertion or an epoch')
  const follows = !body.after || protectOf(body.target, lookup(body.after))
  return follows ? undefined : badReference('after', 'a protect ruling on the same target')
}

function toTrust(body: BodyOf<'trust'>, lookup: Lookup): Refusal | undefined {
  const follows = !body.after || trustOf(body.agent, lookup(body.after))
  return follows ? undefined : badReference('after', 'a trust ruling on the same agent')
}

function toQuarantine(charter: Charter, body: BodyOf<'quarantine'>): Refusal | undefined {
  const { author, authority } = body
  if (body.key && !body.reversible) return notAllowed('the quarantine of a key must be reversible')
  if (authority.type === 'operator') return unlessOperator(charter, author, 'quarantine')
  if (!charter.automations.some(({ key, name }) => key === author && name === authority.system_name)) {
    return notAllowed(`${author} is not the charter's automation of that name`)
  }
  return body.reversible ? undefined : notAllowed("an automation's quarantine must be reversible")
}

function toSpare(charter: Charter, agent: string, ruling: Body | undefined): Refusal | undefined {
  if (ruling?.kind === 'protect') return unlessSteward(charter, agent, 'spare from a protect ruling')
  if (ruling?.kind === 'trust') return unlessRanker(charter, agent, 'spare from a trust ruling')
  if (ruling?.kind !== 'quarantine' || !ruling.key)
    return badReference('ruling', "a protect, a trust or a key's quarantine")
  // The issuer must still hold office, or a retired key could empty its carried-over quarantines.
  const byIssuer = ruling.author === agent && charter.automations.some(({ key }) => key === agent)
  return byIssuer ? undefined : unlessOperator(charter, agent, "spare from another's quarantine")
}

function toAppeal(body: BodyOf<'appeal'>, lookup: Lookup): Refusal | undefined {
  const { key, target } = lookup(body.quarantine) as BodyOf<'quarantine'>
  const affected = target ? lookup(target)?.author : key
  return affected === body.author ? undefined : notAllowed(`only ${affected} may appeal ${body.quarantine}`)
}
