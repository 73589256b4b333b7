/** Standing: what the admitted set makes of a record. Nothing here knows the order of arrival. */
import type { BodyOf, Identified } from '../record/schema.js'
import { type Charter, PINNED_OVERRIDE } from './charter.js'
import {
  type Supersedable,
  type Level,
  maySupersede,
  ownLevel,
  type Permission,
  type Rank,
  rankNeeded
} from './permission.js'
import { laterThan, lineOf, type ProtectRuling, type RulingLine, type Rulings, type TrustRuling } from './rulings.js'

export interface Law {
  readonly charter: Charter
  readonly rulings: Rulings
}

export interface Standing {
  /** How many supersessions, or for an endorsement withdrawals, are in force against the record. */
  readonly strikes: number
  readonly overruled: boolean
  /** A supersession that only a steward could have made. */
  readonly override: boolean
  readonly quarantined: boolean
  /** An assertion that fails a lock, or a supersession that is overruled by one. */
  readonly lockedOut: boolean
  /** An erasure names the record that it would act on, so it has no effect. */
  readonly orphaned: boolean
  /** How many records act on this one. */
  readonly children: number
  /** For a supersession in a commons. */
  readonly terms: Terms | undefined
}

function levelUnder(charter: Charter, claim: Supersedable, ruling: ProtectRuling | undefined): Level {
  return ruling ? { protection: ruling.protection, ruling: ruling.id } : ownLevel(charter, claim)
}

export function rankUnder(charter: Charter, ruling: TrustRuling | undefined): Rank {
  return { rank: ruling?.rank ?? charter.defaultTrustRank, ruling: ruling?.id }
}

const NO_RULINGS = lineOf<ProtectRuling>([])

/** Outside a commons protection is ignored, even where a past charter's rulings were carried over. */
function protectsOf({ charter, rulings }: Law, target: string): RulingLine<ProtectRuling> {
  return charter.model === 'commons' ? rulings.protectsOf(target) : NO_RULINGS
}

/** Whose a claim is, and how it is protected now: all of it that decides who may supersede it. */
export interface Tenure {
  readonly owner: string
  readonly level: Level
}

export function tenureOf(law: Law, { id, body }: Identified<Supersedable>): Tenure {
  return { owner: body.author, level: levelUnder(law.charter, body, protectsOf(law, id).current) }
}

export function currentRank({ charter, rulings }: Law, agent: string): Rank {
  return rankUnder(charter, rulings.trustsOf(agent).current)
}

/** Whether a supersession that cites the current rulings would be upheld. */
export function maySupersedeNow(law: Law, agent: string, { owner, level }: Tenure): Permission {
  return maySupersede(law.charter, { agent, owner, level, rank: currentRank(law, agent) })
}

/** Whether its protection shields a claim from rivals in the trust lens. Its author alone can't make it so. */
export function isGuarded(charter: Charter, { owner, level }: Tenure): boolean {
  if (charter.model !== 'commons' || level.protection.level === 'open') return false
  return level.ruling !== undefined || charter.stewards.has(owner)
}

type Supersession = Identified<BodyOf<'supersede'>>

/** A supersession is bound by the rulings that it cites, and by every later one that does not spare it. */
function lowestBindingRank({ charter, rulings }: Law, { id, body }: Supersession): Rank {
  const line = rulings.trustsOf(body.author)
  const cited = line.find(body.under_trust)
  let lowest = rankUnder(charter, cited)
  for (const ruling of line.after(cited)) {
    if (ruling.rank < lowest.rank && !rulings.spares(ruling.id, id)) lowest = rankUnder(charter, ruling)
  }
  return lowest
}

/** A supersession is upheld if every binding level allows its author at the lowest binding rank. This says why. */
export function judgeSupersession(law: Law, supersession: Supersession, target: Supersedable): Permission {
  const { charter, rulings } = law
  const { id, body } = supersession
  const rank = lowestBindingRank(law, supersession)
  const under = (ruling: ProtectRuling | undefined): Permission =>
    maySupersede(charter, {
      agent: body.author,
      owner: target.author,
      level: levelUnder(charter, target, ruling),
      rank
    })
  // The first denial decides. A steward is never denied, and for one the first override is what to report.
  const decides = ({ allowed, rule }: Permission): boolean => !allowed || rule === 'steward_override'
  const binds = (ruling: ProtectRuling): boolean => !rulings.spares(ruling.id, id)
  const line = protectsOf(law, body.target)
  const cited = line.find(body.under_protect)
  const later = decides(under(cited)) ? [] : line.after(cited)
  const permission = under(later.find((one) => decides(under(one)) && binds(one)) ?? later.findLast(binds) ?? cited)
  const pinned = charter.carriedOver.get(id)
  return pinned ? { allowed: pinned !== 'overruled', rule: 'carried_over', attempt: permission.attempt } : permission
}

/** What all of a supersession's binding rulings come to. A new ruling can only tighten it, so it is worth keeping. */
export interface Terms {
  /** Its author's lowest rank. */
  readonly rank: number
  /** The most that any level asks of that author. */
  readonly needed: number
}

/** The terms with one more ruling on the supersession's target or author. */
export function tightened(
  law: Law,
  { id, body }: Supersession,
  target: Supersedable,
  terms: Terms,
  ruling: ProtectRuling | TrustRuling
): Terms {
  const isTrust = 'rank' in ruling
  const rank = isTrust ? Math.min(terms.rank, ruling.rank) : terms.rank
  const needed = Math.max(terms.needed, isTrust ? 0 : rankNeeded(ruling.protection, body.author, target.author))
  if (rank === terms.rank && needed === terms.needed) return terms
  const cited = isTrust
    ? law.rulings.trustsOf(body.author).find(body.under_trust)
    : protectsOf(law, body.target).find(body.under_protect)
  return laterThan(ruling, cited) && !law.rulings.spares(ruling.id, id) ? { rank, needed } : terms
}

/** `undefined` outside a commons, where rulings bind nothing. */
export function termsOf(law: Law, supersession: Supersession, target: Supersedable): Terms | undefined {
  if (law.charter.model !== 'commons') return undefined
  const { body } = supersession
  const line = protectsOf(law, body.target)
  const cited = line.find(body.under_protect)
  const needed = rankNeeded(levelUnder(law.charter, target, cited).protection, body.author, target.author)
  const start = { rank: lowestBindingRank(law, supersession).rank, needed }
  return line.after(cited).reduce((terms, ruling) => tightened(law, supersession, target, terms, ruling), start)
}

/** What becomes of an admitted supersession on those terms. `override`: only a steward could have made it. */
export function outcomeOf(
  charter: Charter,
  { id, author }: { id: string; author: string },
  terms: Terms | undefined
): { overruled: boolean; override: boolean } {
  const pinned = charter.carriedOver.get(id)
  if (pinned) return { overruled: pinned === 'overruled', override: pinned === PINNED_OVERRIDE }
  const fallsShort = terms !== undefined && terms.rank < terms.needed
  const bySteward = charter.stewards.has(author)
  return { overruled: fallsShort && !bySteward, override: fallsShort && bySteward }
}

/** Whether a supersession or withdrawal counts against its target. */
export const isInForce = ({ overruled, quarantined }: Pick<Standing, 'overruled' | 'quarantined'>): boolean =>
  !overruled && !quarantined

/** Whether a reader could tell two standings of one record apart. */
export function standsAlike(a: Standing, b: Standing): boolean {
  const equallyBarred = a.overruled === b.overruled && (a.overruled || a.lockedOut === b.lockedOut)
  return (
    a.strikes > 0 === b.strikes > 0 && equallyBarred && a.quarantined === b.quarantined && a.orphaned === b.orphaned
  )
}

/** A thief can backdate, but can't make this node have received a record before the theft. */
export function predatesTheft(
  { since = 0, by_date: byDate }: { since?: number; by_date?: boolean },
  { time, received }: { time: number; received: number }
): boolean {
  return time < since && (byDate === true || received <= since)
}

/** The records that a ruling lists as spared, or that a `spare` adds to those. */
export function sparedBy({ id, body }: Identified): { ruling: string; records: readonly string[] } | undefined {
  if (body.kind === 'spare') return body
  return 'spares' in body && body.spares ? { ruling: id, records: body.spares } : undefined
}
