/** Who may supersede what. Admission, standing, lenses, refusals and `why` all ask here. */
import type { Body, BodyOf, Protection } from '../record/schema.js'
import type { Charter } from './charter.js'

/** What can be superseded or protected. */
export type Supersedable = BodyOf<'assert' | 'epoch'>

export const isSupersedable = <R extends Pick<Body, 'kind'>>(record?: R): record is R & Pick<Supersedable, 'kind'> =>
  record?.kind === 'assert' || record?.kind === 'epoch'

/** A protection level, and the `protect` ruling that set it if one did. */
export interface Level {
  readonly protection: Protection
  readonly ruling?: string
}

/** A TrustRank, and the `trust` ruling that set it if one did. */
export interface Rank {
  readonly rank: number
  readonly ruling?: string
}

export interface Attempt {
  readonly agent: string
  /** The target's author. */
  readonly owner: string
  readonly level: Level
  readonly rank: Rank
}

type Grant = 'anyone' | 'author' | 'open' | 'rank' | 'steward_override'
type Denial = 'not_author' | 'rank_too_low' | 'stewards_only'

export interface Permission {
  readonly allowed: boolean
  readonly rule: Grant | Denial | 'carried_over'
  readonly attempt: Attempt
}

const allow = (rule: Grant, attempt: Attempt): Permission => ({ allowed: true, rule, attempt })
const deny = (rule: Denial, attempt: Attempt): Permission => ({ allowed: false, rule, attempt })

export function maySupersede(charter: Charter, attempt: Attempt): Permission {
  if (charter.model === 'enterprise') return allow('anyone', attempt)
  if (charter.model === 'sovereign') return authorOnly(attempt)
  const permission = underProtection(attempt)
  return permission.allowed || !charter.stewards.has(attempt.agent) ? permission : allow('steward_override', attempt)
}

function authorOnly(attempt: Attempt): Permission {
  return attempt.agent === attempt.owner ? allow('author', attempt) : deny('not_author', attempt)
}

/** The least rank at which a level lets an agent, steward or not, supersede a claim. */
export function rankNeeded(protection: Protection, agent: string, owner: string): number {
  if (protection.level === 'semi_protected') return protection.min_trust_rank
  return protection.level === 'open' || (protection.level === 'author_only' && agent === owner) ? 0 : Infinity
}

const RULES_OF_LEVEL: Record<Protection['level'], [Grant, Denial]> = {
  open: ['open', 'stewards_only'],
  semi_protected: ['rank', 'rank_too_low'],
  fully_protected: ['open', 'stewards_only'],
  author_only: ['author', 'not_author']
}

function underProtection(attempt: Attempt): Permission {
  const { agent, owner, level, rank } = attempt
  const [grant, denial] = RULES_OF_LEVEL[level.protection.level]
  return rank.rank >= rankNeeded(level.protection, agent, owner) ? allow(grant, attempt) : deny(denial, attempt)
}

/** The level of a claim that no ruling has protected. */
export function ownLevel(charter: Charter, claim: Supersedable): Level {
  return { protection: claim.protection ?? charter.defaultProtection }
}

/** The rulings that a permission turned on. */
export function decidingRulings({ rule, attempt }: Permission): string[] {
  const rankCounts = rule === 'rank' || rule === 'rank_too_low'
  return [attempt.level.ruling, rankCounts ? attempt.rank.ruling : undefined].filter((id) => id !== undefined)
}

/** The reason in plain words. It holds ids and keys, and none of a record's content. */
export function describePermission(charter: Charter, { rule, attempt }: Permission, target: string): string {
  const { agent, owner, level, rank } = attempt
  const { protection } = level
  const threshold = protection.level === 'semi_protected' ? ` for ranks from ${protection.min_trust_rank}` : ''
  const protectedAs = `${target} is ${protection.level}${threshold}${level.ruling ? ` by ruling ${level.ruling}` : ''}`
  const rankedAs = `${agent} has rank ${rank.rank} ${rank.ruling ? `by ruling ${rank.ruling}` : 'by default'}`
  switch (rule) {
    case 'anyone':
      return 'in an enterprise cluster anyone may supersede anything'
    case 'author':
    case 'not_author':
      return charter.model === 'sovereign'
        ? `${target} belongs to ${owner}, and this cluster is sovereign: only a claim's author may supersede it`
        : `${protectedAs}, and belongs to ${owner}`
    case 'open':
      return `${protectedAs}, so anyone may supersede it`
    case 'rank':
    case 'rank_too_low':
      return `${protectedAs}, and ${rankedAs}`
    case 'stewards_only':
      return `${protectedAs}, so only a steward may supersede it`
    case 'steward_override':
      return `${protectedAs}, but ${agent} is a steward, who may override that`
    case 'carried_over':
      return 'it was judged under an earlier charter, and the carried-over file pins that outcome'
  }
}
