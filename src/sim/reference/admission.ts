/** Which records of a set are admitted, which rejected or erased, and which wait for ever. */
import type { Charter } from '../../governance/charter.js'
import type { Body, BodyOf, Identified } from '../../record/schema.js'
import { allows, holdsOffice, isSteward, protectionUnder, rankUnder } from './permission.js'

export type Outcome = 'admitted' | 'pending' | 'rejected' | 'erased'

export interface Verdict {
  readonly outcome: Outcome
  /** For a rejection, the condition that failed. */
  readonly broken?: string
  /** For an erased record, the verdict that it would have but for its own erasure. */
  readonly otherwise?: Verdict
}

const ERASABLE = ['assert', 'epoch', 'endorse', 'withdraw', 'supersede', 'appeal']

type Id = string | undefined

/** The body of an admitted record. */
type Lookup = (id: Id) => Body | undefined

/** Whether an erasure names an id. No condition then reads that record, even if it is held. */
type Named = (id: Id) => boolean

interface Known {
  readonly admitted: Lookup
  readonly named: Named
  readonly ranked: (key: string) => boolean
}

/** The ids that must be admitted, and those for which an erasure will do as well. */
type Needs = Partial<Record<'records' | 'orErasures', Id[]>>

/** Conditions by name, all of which must hold. */
type Conditions = Record<string, boolean>

function needs(body: Body, admitted: Lookup): Needs {
  switch (body.kind) {
    case 'assert':
    case 'epoch':
    case 'quarantine':
      return {}
    case 'endorse':
    case 'withdraw':
      return { orErasures: [body.target] }
    case 'supersede':
      return { orErasures: [body.target, body.replacement], records: [body.under_protect, body.under_trust] }
    case 'protect':
      return { orErasures: [body.target], records: [body.after] }
    case 'trust':
    case 'lock':
      return { records: [body.after] }
    case 'spare':
      return { records: [body.ruling] }
    case 'lift':
    case 'erase':
      return { records: [body.quarantine] }
    case 'appeal': {
      const quarantine = admitted(body.quarantine)
      return { records: [body.quarantine], orErasures: quarantine?.kind === 'quarantine' ? [quarantine.target] : [] }
    }
    case 'dismiss':
      return { orErasures: [body.appeal] }
  }
}

function supersessionConditions(
  charter: Charter,
  body: BodyOf<'supersede'>,
  admitted: Lookup,
  named: Named
): Conditions {
  const [target, replacement] = [body.target, body.replacement].map((id) => (named(id) ? undefined : admitted(id)))
  const [protect, trust] = [admitted(body.under_protect), admitted(body.under_trust)]
  if (target && target.kind !== 'assert' && target.kind !== 'epoch')
    return { 'the target is an assertion or epoch': false }
  if (protect && !(protect.kind === 'protect' && protect.target === body.target)) {
    return { 'under_protect is a protect of this target': false }
  }
  if (trust && !(trust.kind === 'trust' && trust.agent === body.author)) {
    return { 'under_trust is a trust of this author': false }
  }
  const distinct = { 'the replacement is another record': body.replacement !== body.target }
  if (!target) return distinct
  const protection = protectionUnder(charter, target, protect)
  return {
    ...distinct,
    'the replacement is of the same kind': !replacement || replacement.kind === target.kind,
    'what it cites allows it': allows(charter, body.author, rankUnder(charter, trust), target.author, protection)
  }
}

function conditions(charter: Charter, body: Body, admitted: Lookup, named: Named): Conditions {
  const steward = isSteward(charter, body.author)
  const operator = charter.operators.has(body.author)
  switch (body.kind) {
    case 'assert':
    case 'epoch':
      return {}
    case 'endorse':
      return { 'the target is an assertion': named(body.target) || admitted(body.target)?.kind === 'assert' }
    case 'withdraw': {
      if (named(body.target)) return {}
      const target = admitted(body.target)
      return {
        'the target is an endorsement': target?.kind === 'endorse',
        'by the endorser': target?.author === body.author
      }
    }
    case 'supersede':
      return supersessionConditions(charter, body, admitted, named)
    case 'protect': {
      const [target, after] = [admitted(body.target), admitted(body.after)]
      return {
        'by a steward': steward,
        'the target is an assertion or epoch':
          named(body.target) || target?.kind === 'assert' || target?.kind === 'epoch',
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
        'by the key it affects': named(quarantine.target) || body.author === affected
      }
    }
    case 'dismiss':
      return {
        'it names an appeal': named(body.appeal) || admitted(body.appeal)?.kind === 'appeal',
        'by an operator': operator
      }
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

function judge(charter: Charter, body: Body, { admitted, named, ranked }: Known): Verdict {
  if (body.cluster !== charter.name) return { outcome: 'rejected', broken: 'it is for this cluster' }
  if (charter.edition === 1 && (body.kind === 'lock' || body.kind === 'erase' || body.salt !== undefined))
    return { outcome: 'rejected', broken: 'the edition has it' }
  if (charter.writers === 'ranked' && !holdsOffice(charter, body.author) && !ranked(body.author))
    return { outcome: 'pending' }
  const { records = [], orErasures = [] } = needs(body, admitted)
  if ([...records, ...orErasures.filter((id) => !named(id))].some((id) => id !== undefined && !admitted(id)))
    return { outcome: 'pending' }
  const broken = Object.entries(conditions(charter, body, admitted, named)).find(([, holds]) => !holds)
  return broken ? { outcome: 'rejected', broken: `${body.kind}: ${broken[0]}` } : { outcome: 'admitted' }
}

/** Goes over the whole set again and again, until a pass admits nothing new. */
function settle(charter: Charter, records: readonly Identified[], named: Named): Map<string, Verdict> {
  const verdicts = new Map<string, Verdict>()
  const admitted = new Map<Id, Body>()
  const ranked = new Set<string>()
  const known: Known = { admitted: (id) => admitted.get(id), named, ranked: (key) => ranked.has(key) }
  for (let before = -1; before < admitted.size;) {
    before = admitted.size
    for (const { id, body } of records) {
      const verdict = judge(charter, body, known)
      const erased = named(id) && ERASABLE.includes(body.kind)
      verdicts.set(id, erased ? { outcome: 'erased', otherwise: verdict } : verdict)
      if (erased || verdict.outcome !== 'admitted') continue
      admitted.set(id, body)
      if (body.kind === 'trust') ranked.add(body.agent)
    }
  }
  return verdicts
}

/** The ids that the admitted erasures name. These need only quarantines, which need nothing and can't be erased. */
export function namedByErasures(charter: Charter, records: readonly Identified[]): Set<string> {
  const orders = records.filter(({ body }) => body.kind === 'erase' || body.kind === 'quarantine')
  const verdicts = settle(charter, orders, () => false)
  const carriedOut = new Set(
    orders.flatMap(({ id, body }) =>
      body.kind === 'erase' && verdicts.get(id)?.outcome === 'admitted' ? body.quarantine : []
    )
  )
  return new Set(
    orders.flatMap(({ id, body }) => (body.kind === 'quarantine' && carriedOut.has(id) && body.target) || [])
  )
}

export function admit(charter: Charter, records: readonly Identified[], named: ReadonlySet<Id>): Map<string, Verdict> {
  return settle(charter, records, (id) => named.has(id))
}

/**
 * The records that need an id which an erasure names, and that a node may have refused before it had the erasure.
 * What it then says of one depends on the order of arrival, until the record is sent again.
 */
export function refusableBefore(charter: Charter, records: readonly Identified[], named: ReadonlySet<Id>): string[] {
  if (named.size === 0) return []
  const bodies = new Map<Id, Body>(records.map(({ id, body }) => [id, body]))
  const known: Known = { admitted: (id) => bodies.get(id), named: (id) => !!id && !bodies.has(id), ranked: () => true }
  return records
    .filter(({ body }) => Object.values(needs(body, known.admitted)).some((ids) => ids.some((id) => named.has(id))))
    .filter(({ body }) => judge(charter, body, known).outcome === 'rejected')
    .map(({ id }) => id)
}
