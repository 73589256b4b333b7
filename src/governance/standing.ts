/** Standing: what the admitted set makes of a record. Nothing here knows the order of arrival. */
import type { Body, BodyOf, Identified, Kind } from '../record/schema.js'
import type { Charter } from './charter.js'
import { type Claim, type Level, maySupersede, ownLevel, type Permission, type Rank } from './permission.js'
import type { ProtectRuling, Ruling, Rulings, TrustRuling } from './rulings.js'

export interface Law {
  readonly charter: Charter
  readonly rulings: Rulings
}

/** The kinds that the quarantine of a key hides. */
export const HIDEABLE_KINDS: readonly Kind[] = ['assert', 'epoch', 'endorse', 'withdraw', 'supersede']

function levelUnder(charter: Charter, claim: Claim, ruling: ProtectRuling | undefined): Level {
  return ruling ? { protection: ruling.protection, ruling: ruling.id } : ownLevel(charter, claim)
}

function rankUnder(charter: Charter, ruling: TrustRuling | undefined): Rank {
  return { rank: ruling?.rank ?? charter.defaultTrustRank, ruling: ruling?.id }
}

/** Outside a commons protection is ignored, even where a past charter's rulings were carried over. */
function protectsOf({ charter, rulings }: Law, target: string): readonly ProtectRuling[] {
  return charter.model === 'commons' ? rulings.protectsOf(target) : []
}

function currentLevel(law: Law, claim: Identified<Claim>): Level {
  return levelUnder(law.charter, claim.body, protectsOf(law, claim.id).at(-1))
}

export function currentRank({ charter, rulings }: Law, agent: string): Rank {
  return rankUnder(charter, rulings.trustsOf(agent).at(-1))
}

/** Whether a supersession that cites the current rulings would be upheld. */
export function maySupersedeNow(law: Law, agent: string, claim: Identified<Claim>): Permission {
  const attempt = { agent, owner: claim.body.author, level: currentLevel(law, claim), rank: currentRank(law, agent) }
  return maySupersede(law.charter, attempt)
}

/** Whether a lock shields this claim from rivals in the trust lens. Its author alone can't make it so. */
export function isGuarded(law: Law, claim: Identified<Claim>): boolean {
  if (law.charter.model !== 'commons') return false
  const { protection, ruling } = currentLevel(law, claim)
  return protection.level !== 'open' && (ruling !== undefined || law.charter.stewards.has(claim.body.author))
}

/** The cited ruling, or `undefined` for none, and then every later one that does not spare the record. */
function binding<R extends Ruling>(law: Law, ordered: readonly R[], record: string, cited?: string): (R | undefined)[] {
  const at = ordered.findIndex(({ id }) => id === cited)
  return [ordered[at], ...ordered.slice(at + 1).filter(({ id }) => !law.rulings.spares(id, record))]
}

/** A supersession is upheld if every binding level allows its author at the lowest binding rank. */
export function judgeSupersession(law: Law, { id, body }: Identified<BodyOf<'supersede'>>, target: Claim): Permission {
  const { charter, rulings } = law
  const rank = binding(law, rulings.trustsOf(body.author), id, body.under_trust)
    .map((ruling) => rankUnder(charter, ruling))
    .reduce((lowest, next) => (next.rank < lowest.rank ? next : lowest))
  const permission = binding(law, protectsOf(law, body.target), id, body.under_protect)
    .map((ruling) => levelUnder(charter, target, ruling))
    .map((level) => maySupersede(charter, { agent: body.author, owner: target.author, level, rank }))
    // The first denial decides. A steward is never denied, and for one the first override is what to report.
    .reduce((decisive, next) => (decisive.allowed && decisive.rule !== 'steward_override' ? next : decisive))
  const pinned = charter.carriedOver.get(id)
  return pinned ? { allowed: pinned !== 'overruled', rule: 'carried_over', attempt: permission.attempt } : permission
}

/** The ids of the quarantines in force against a record. */
export function quarantinesAgainst(
  rulings: Rulings,
  id: string,
  { kind, author }: Pick<Body, 'kind' | 'author'>
): string[] {
  const hideable = HIDEABLE_KINDS.includes(kind)
  const targeted = hideable || kind === 'appeal' ? rulings.quarantinesOfRecord(id) : []
  const byKey = hideable ? rulings.quarantinesOfKey(author) : []
  return [
    ...targeted.filter(({ lifted }) => !lifted),
    ...byKey.filter((quarantine) => !quarantine.lifted && !rulings.spares(quarantine.id, id))
  ].map((quarantine) => quarantine.id)
}
