/** Which records of a set are admitted, which rejected, and which wait for ever. */
import type { Charter } from '../../governance/charter.js'
import type { Body, BodyOf, Identified } from '../../record/schema.js'
import { allows, holdsOffice, isSteward, protectionUnder, rankUnder } from './permission.js'

export type Outcome = 'admitted' | 'pending' | 'rejected'

export interface Verdict {
  readonly outcome: Outcome
  /** For a rejection, the condition that failed. */
  readonly broken?: string
}

/** The body of an admitted record. */
type Lookup = (id: string | undefined) => Body | undefined

/** Conditions by name, all of which must hold. */
type Conditions = Record<string, boolean>

function needs(body: Body, admitted: Lookup): (string | undefined)[] {
  switch (body.kind) {
    case 'assert':
    case 'epoch':
    case 'quarantine':
      return []
    case 'endorse':
    case 'withdraw':
      return [body.target]
    case 'supersede':
      return [body.target, body.replacement, body.under_protect, body.under_trust]
    case 'protect':
      return [body.target, body.after]
    case 'trust':
    case 'lock':
      return [body.after]
    case 'spare':
      return [body.ruling]
    case 'lift':
    case 'erase':
      return [body.quarantine]
    case 'appeal': {
      const quarantine = admitted(body.quarantine)
      return [body.quarantine, quarantine?.kind === 'quarantine' ? quarantine.target : undefined]
    }
    case 'dismiss':
      return [body.appeal]
  }
}

function supersessionConditions(charter: Charter, body: BodyOf<'supersede'>, admitted: Lookup): Conditions {
  const [target, replacement] = [admitted(body.target), admitted(body.replacement)]
  const [protect, trust] = [admitted(body.under_protect), admitted(body.under_trust)]
  if (target?.kind !== 'assert' && target?.kind !== 'epoch') return { 'the target is an assertion or epoch': false }
  if (protect && !(protect.kind === 'protect' && protect.target === body.target)) {
    return { 'under_protect is a protect of this target': false }
  }
  if (trust && !(trust.kind === 'trust' && trust.agent === body.author)) {
    return { 'under_trust is a trust of this author': false }
  }
  const protection = protectionUnder(charter, target, protect)
  return {
    'the replacement is another record': body.replacement !== body.target,
    'the replacement is of the same kind': !replacement || replacement.kind === target.kind,
    'what it cites allows it': allows(charter, body.author, rankUnder(charter, trust), target.author, protection)
  }
}

function conditions(charter: Charter, body: Body, admitted: Lookup): Conditions {
  const steward = isSteward(charter, body.author)
  const operator = charter.operators.has(body.author)
  switch (body.kind) {
    case 'assert':
    case 'epoch':
      return {}
    case 'endorse':
      return { 'the target is an assertion': admitted(body.target)?.kind === 'assert' }
    case 'withdraw': {
      const target = admitted(body.target)
      return {
        'the target is an endorsement': target?.kind === 'endorse',
        'by the endorser': target?.author === body.author
      }
    }
    case 'supersede':
      return supersessionConditions(charter, body, admitted)
    case 'protect': {
      const [target, after] = [admitted(body.target), admitted(body.after)]
      return {
        'by a steward': steward,
        'the target is an assertion or epoch': target?.kind === 'assert' || target?.kind === 'epoch',
        'after is a protect of the same target': !after || (after.kind === 'protect' && after.target === body.target)
      }
    }
    case 'trust': {
      const after = admitted(body.after)
      return {
        'by a steward or operator': steward || operator,
        'after is a trust of the same agent': !after || (after.kind === 'trust' && after.agent === body.agent)
      }
    }
    case 'quarantine': {
      const { authority, author, reversible } = body
      const automation = (name: string): boolean => charter.automations.some((a) => a.name === name && a.key === author)
      return {
        'by the authority it names': authority.type === 'operator' ? operator : automation(authority.system_name),
        'reversible if automated': reversible || authority.type === 'operator',
        'reversible if of a key': reversible || body.key === undefined
      }
    }
    case 'spare': {
      const ruling = admitted(body.ruling)
      if (ruling?.kind === 'protect') return { 'of a protect, by a steward': steward }
      if (ruling?.kind === 'lock') return { 'of a lock, by a steward': steward }
      if (ruling?.kind === 'trust') return { 'of a trust, by a steward or operator': steward || operator }
      if (ruling?.kind !== 'quarantine' || ruling.key === undefined) return { 'it names a ruling': false }
      return { 'of a quarantine, by an operator or its issuer': operator || ruling.author === body.author }
    }
    case 'lift': {
      const quarantine = admitted(body.quarantine)
      if (quarantine?.kind !== 'quarantine') return { 'it names a quarantine': false }
      return { 'by an operator': operator, 'the quarantine is reversible': quarantine.reversible }
    }
    case 'appeal': {
      const quarantine = admitted(body.quarantine)
      if (quarantine?.kind !== 'quarantine') return { 'it names a quarantine': false }
      const affected = quarantine.key ?? admitted(quarantine.target)?.author
      return {
        'the quarantine is reversible': quarantine.reversible,
        'by the key it affects': body.author === affected
      }
    }
    case 'dismiss':
      return { 'it names an appeal': admitted(body.appeal)?.kind === 'appeal', 'by an operator': operator }
    case 'erase': {
      const quarantine = admitted(body.quarantine)
      if (quarantine?.kind !== 'quarantine') return { 'it names a quarantine': false }
      const second = charter.erasure === 'two_operators' && quarantine.author !== body.author
      return {
        'by an operator': operator,
        'the quarantine is irreversible': !quarantine.reversible,
        'by as many operators as the charter asks': charter.erasure === 'one_operator' || second
      }
    }
    case 'lock': {
      const after = admitted(body.after)
      const scope = ['subject', 'prefix', 'predicate'] as const
      const follows = !after || (after.kind === 'lock' && scope.every((field) => after[field] === body[field]))
      return { 'by a steward': steward, 'after is a lock of this scope': follows }
    }
  }
}

function judge(charter: Charter, body: Body, admitted: Lookup, ranked: ReadonlySet<string>): Verdict {
  if (body.cluster !== charter.name) return { outcome: 'rejected', broken: 'it is for this cluster' }
  if (charter.edition === 1 && (body.kind === 'lock' || body.kind === 'erase' || body.salt !== undefined))
    return { outcome: 'rejected', broken: 'the edition has it' }
  if (charter.writers === 'ranked' && !holdsOffice(charter, body.author) && !ranked.has(body.author))
    return { outcome: 'pending' }
  if (needs(body, admitted).some((id) => id !== undefined && !admitted(id))) return { outcome: 'pending' }
  const broken = Object.entries(conditions(charter, body, admitted)).find(([, holds]) => !holds)
  return broken ? { outcome: 'rejected', broken: `${body.kind}: ${broken[0]}` } : { outcome: 'admitted' }
}

/** Goes over the whole set again and again, until a pass admits nothing new. */
export function admit(charter: Charter, records: readonly Identified[]): Map<string, Verdict> {
  const verdicts = new Map<string, Verdict>()
  const admitted = new Map<string | undefined, Body>()
  const ranked = new Set<string>()
  for (let before = -1; before < admitted.size;) {
    before = admitted.size
    for (const { id, body } of records) {
      const verdict = judge(charter, body, (needed) => admitted.get(needed), ranked)
      verdicts.set(id, verdict)
      if (verdict.outcome !== 'admitted') continue
      admitted.set(id, body)
      if (body.kind === 'trust') ranked.add(body.agent)
    }
  }
  return verdicts
}
