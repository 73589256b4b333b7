import type { Charter } from '../../governance/charter.js'
import type { BodyOf, Protection } from '../../record/schema.js'

type Supersedable = BodyOf<'assert' | 'epoch'>

export function isSteward(charter: Charter, key: string): boolean {
  return charter.model === 'commons' && charter.stewards.has(key)
}

export function holdsOffice(charter: Charter, key: string): boolean {
  return isSteward(charter, key) || charter.operators.has(key) || charter.automations.some((one) => one.key === key)
}

/** A ruling's protection, else the target's own, else the charter's. */
export function protectionUnder(charter: Charter, target: Supersedable, ruling?: BodyOf<'protect'>): Protection {
  return ruling?.protection ?? target.protection ?? charter.defaultProtection
}

export function rankUnder(charter: Charter, ruling?: BodyOf<'trust'>): number {
  return ruling?.rank ?? charter.defaultTrustRank
}

/** The table of who may supersede. */
export function allows(charter: Charter, key: string, rank: number, owner: string, protection: Protection): boolean {
  if (charter.model === 'enterprise') return true
  if (charter.model === 'sovereign') return key === owner
  if (isSteward(charter, key)) return true
  switch (protection.level) {
    case 'open':
      return true
    case 'semi_protected':
      return rank >= protection.min_trust_rank
    case 'fully_protected':
      return false
    case 'author_only':
      return key === owner
  }
}
