/** The rules of each kind of record. Admission, standing, hiding, audit and plans all follow from this table. */
import type { Body, BodyOf, Kind } from '../record/schema.js'
import { type Locks, passesOnRank, scopeOf } from './locks.js'
import * as check from './objections.js'
import type { LockRuling, LockScope, ProtectRuling, RulingLine, Rulings, TrustRuling } from './rulings.js'
import { type Law, outcomeOf, predatesTheft, type Standing } from './standing.js'

/** `editsBy` is a key's supersessions, and its assertions on locked facts. `facts` gives their claims and supersessions. */
export type Crowd = { readonly group: Group; readonly of: string } | { readonly facts: LockScope }
export type Group = 'supersessionsOf' | 'editsBy' | 'signedBy'

/** The earlier records whose standing a new one may change. */
export type Scope = Crowd | { readonly records: readonly string[]; readonly sparedFrom?: string }

/** A record in a ruling's scope, as it stands on this node. */
interface Standee extends Standing, Pick<Body, 'kind' | 'author' | 'time'> {
  readonly id: string
  readonly received: number
  /** Those that bind its fact. */
  readonly locks: () => Locks
}

/** What a ruling's plan depends on. */
interface Proposals {
  protect: Pick<BodyOf<'protect'>, 'target'>
  trust: Pick<BodyOf<'trust'>, 'agent' | 'rank'>
  lock: LockScope & { readonly protection?: BodyOf<'lock'>['protection'] }
  quarantine: Pick<BodyOf<'quarantine'>, 'key' | 'target' | 'since'> & { readonly by_date?: boolean }
}

export type Proposal<K extends Kind> = K extends keyof Proposals ? Proposals[K] : BodyOf<K>

interface Rules<K extends Kind> {
  /** The record that it acts on, needs, and is listed under. */
  readonly parent: (body: BodyOf<K>) => string | undefined
  /** Whether an erasure that names its parent will do in place of that. The record then acts on nothing. */
  readonly outlivesParent?: true
  /** One more need for which an erasure will do. */
  readonly reads?: (body: BodyOf<K>, lookup: check.Lookup) => string | undefined
  /** What else must be admitted before it can be judged. */
  readonly needs: (body: BodyOf<K>) => (string | undefined)[]
  /** Why it is not admitted, if it is not. */
  readonly objection: check.Check<K>
  readonly bearsOn: (body: Proposal<K>, lookup: check.Lookup) => Scope | undefined
  /** Content is hidden by a quarantine of its id or its key; a plea by one of its id; an act of office by neither. */
  readonly sort: 'content' | 'plea' | 'office'
  /** The edition of the rules that brought it, if not the first. */
  readonly edition?: 2
  /** Whether it counts against its parent while it is in force. */
  readonly strikes?: true
  /** The line of rulings that it belongs to. */
  readonly line?: (body: Proposal<K>, rulings: Rulings) => RulingLine<ProtectRuling | TrustRuling | LockRuling>
  /** Whether whoever issues it spares a record in its scope, so that no outcome changes behind their back. */
  readonly spares?: (body: Proposal<K>, record: Standee, law: Law) => boolean
}

const none = (): undefined => undefined
const ALONE = { parent: none, needs: () => [], bearsOn: none }
const ON_TARGET = { parent: (body: { target: string }): string => body.target, outlivesParent: true } as const

function quarantined({ key, target = '' }: Proposals['quarantine']): Scope {
  return key ? { group: 'signedBy', of: key } : { records: [target] }
}

/** The id that an erasure names, or that an appeal is about. */
export function targetOfQuarantine(body: { quarantine: string }, lookup: check.Lookup): string | undefined {
  const quarantine = lookup(body.quarantine)
  return quarantine?.kind === 'quarantine' ? quarantine.target : undefined
}

function standsOnRank({ rank }: Proposals['trust'], record: Standee, law: Law): boolean {
  const { terms, overruled } = record
  const lowered = terms && { ...terms, rank: Math.min(terms.rank, rank) }
  if (lowered && !overruled && outcomeOf(law.charter, record, lowered).overruled) return true
  return passesOnRank(law, record.locks(), record, rank)
}

const RULES: { readonly [K in Kind]: Rules<K> } = {
  assert: { ...ALONE, sort: 'content', objection: none },
  epoch: { ...ALONE, sort: 'content', objection: none },
  endorse: { ...ALONE, ...ON_TARGET, sort: 'content', objection: check.toEndorse },
  withdraw: { ...ALONE, ...ON_TARGET, sort: 'content', objection: check.toWithdraw, strikes: true },
  supersede: {
    ...ON_TARGET,
    sort: 'content',
    reads: (body) => body.replacement,
    needs: (body) => [body.under_protect, body.under_trust],
    objection: check.toSupersede,
    bearsOn: none,
    strikes: true
  },
  protect: {
    ...ON_TARGET,
    sort: 'office',
    needs: (body) => [body.after],
    objection: check.toProtect,
    bearsOn: (body) => ({ group: 'supersessionsOf', of: body.target }),
    line: (body, rulings) => rulings.protectsOf(body.target),
    spares: (_, { overruled }) => !overruled
  },
  trust: {
    sort: 'office',
    parent: none,
    needs: (body) => [body.after],
    objection: check.toTrust,
    bearsOn: (body) => ({ group: 'editsBy', of: body.agent }),
    line: (body, rulings) => rulings.trustsOf(body.agent),
    spares: standsOnRank
  },
  spare: {
    ...ALONE,
    sort: 'office',
    parent: (body) => body.ruling,
    objection: check.toSpare,
    bearsOn: ({ records, ruling }) => ({ records, sparedFrom: ruling })
  },
  // A quarantine has no parent, as it may arrive before its target.
  quarantine: { ...ALONE, sort: 'office', objection: check.toQuarantine, bearsOn: quarantined, spares: predatesTheft },
  lift: {
    ...ALONE,
    sort: 'office',
    parent: (body) => body.quarantine,
    objection: check.toLift,
    bearsOn: (body, lookup) => quarantined(lookup(body.quarantine) as BodyOf<'quarantine'>)
  },
  appeal: {
    ...ALONE,
    sort: 'plea',
    parent: (body) => body.quarantine,
    reads: targetOfQuarantine,
    objection: check.toAppeal
  },
  dismiss: {
    ...ALONE,
    sort: 'office',
    parent: (body) => body.appeal,
    outlivesParent: true,
    objection: check.toDismiss
  },
  lock: {
    sort: 'office',
    edition: 2,
    parent: none,
    needs: (body) => [body.after],
    objection: check.toLock,
    bearsOn: (body) => ({ facts: scopeOf(body) }),
    line: (body, rulings) => rulings.locksOf(body),
    spares: ({ protection }, { lockedOut }) => protection?.level !== 'open' && !lockedOut
  },
  erase: { ...ALONE, sort: 'office', edition: 2, parent: (body) => body.quarantine, objection: check.toErase }
}

export const rulesOf = <K extends Kind>(kind: K): Rules<K> => RULES[kind]
export const parentOf = (body: Body): string | undefined => rulesOf(body.kind).parent(body)

const kinds = Object.keys(RULES) as Kind[]
export const CONTENT_KINDS = kinds.filter((kind) => RULES[kind].sort === 'content')
export const AUDITED_KINDS = kinds.filter((kind) => RULES[kind].sort !== 'content')
