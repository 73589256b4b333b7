/** Drafts the bodies of acts that take more than one record. The client, the node and import all draft here. */
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { toHex } from './bytes.js'
import { validBody } from './json.js'
import {
  type Body,
  type BodyOf,
  type Identified,
  isErasable,
  type Protection,
  SALT_BYTES,
  type SupersessionType,
  type Value
} from './schema.js'

export type Header = Pick<Body, 'v' | 'cluster' | 'author' | 'time' | 'salt'>

const newSalt = (): string => toHex(crypto.getRandomValues(new Uint8Array(SALT_BYTES)))

/** Where `erasure` is on it has a salt, since a short value could be guessed from the id that an erasure leaves. */
export function headerFor(cluster: string, author: string, time: number, erasure = 'off'): Header {
  return erasure === 'off' ? { v: 1, cluster, author, time } : { v: 1, cluster, author, time, salt: newSalt() }
}

/**
 * For each body that is made from a header. It gets a salt of its own, as a record that stays would give away a shared
 * one, or none if it can't be erased.
 */
export function salted<B extends Body>(body: B): B {
  if (body.salt === undefined) return body
  const { salt, ...rest } = body
  return (isErasable(body) ? { ...rest, salt: newSalt() } : rest) as B
}

/** As `{ ...a, ...b }`, where Node 20 gives every result a shape of its own, which slows all that then reads it. */
export function merged<A extends object, B extends object>(a: A, b: B): A & B {
  return Object.assign({}, a, b)
}

let lastTime = 0

/**
 * Dates this process's writes in order. Two in one millisecond would tie in the lenses, and equal ones would share
 * an id. It runs at most a second ahead of the clock.
 */
export function steadyTime(now: number): number {
  lastTime = Math.min(Math.max(now, lastTime + 1), now + 1000)
  return lastTime
}

/** What a node tells a would-be editor about a target. */
export interface Advice {
  readonly cite: { readonly under_protect?: string; readonly under_trust?: string }
  /** The target's protection, unless that is merely the charter's default. */
  readonly protection?: Protection
}

export interface Correction {
  readonly reason: string
  /** `invalidate` unless given. */
  readonly type?: SupersessionType
  /** The right value, or an epoch's new name. A replacement that holds it is drafted too. */
  readonly value?: Value
  /** The id of a replacement that is already published. */
  readonly replacement?: string
  readonly source?: string
  readonly confidence?: number
  readonly epoch?: string
}

function draftReplacement(header: Header, target: BodyOf<'assert' | 'epoch'>, advice: Advice, fix: Correction): Body[] {
  const { value, source, confidence, epoch } = fix
  if (value === undefined) return []
  if (fix.replacement) throw new EpistemeError('malformed', 'Give a new value or a replacement, not both.')
  const { protection } = advice
  if (target.kind === 'assert') {
    const { subject, predicate } = target
    return [
      merged(header, {
        protection,
        kind: 'assert',
        subject,
        predicate,
        object: value,
        source,
        confidence,
        epoch
      } as const)
    ]
  }
  if (typeof value !== 'string') throw new EpistemeError('malformed', "An epoch's new name must be text.")
  return [{ ...header, protection, kind: 'epoch', name: value }]
}

/** The replacement, if there is a new value, and then the supersession. */
export function composeCorrection(
  draftedAs: Header,
  target: Identified<BodyOf<'assert' | 'epoch'>>,
  advice: Advice,
  fix: Correction
): Body[] {
  // Dated after its target whatever the clocks say, so that history reads in order and a revert gets a new id.
  const header = merged(draftedAs, { time: Math.max(draftedAs.time, target.body.time + 1) })
  const drafted = draftReplacement(header, target.body, advice, fix).map(salted)
  const supersession: Body = merged(header, {
    kind: 'supersede' as const,
    target: target.id,
    type: fix.type ?? 'invalidate',
    reason: fix.reason,
    replacement: drafted[0] ? validBody(drafted[0]).id : fix.replacement,
    under_protect: advice.cite.under_protect,
    under_trust: advice.cite.under_trust
  })
  return [...drafted, salted(supersession)]
}

/** As many `spare` records as it takes to list `records`. */
export function composeSpares(header: Header, ruling: string, records: readonly string[]): Body[] {
  const bodies: Body[] = []
  for (let start = 0; start < records.length; start += LIMITS.listedIds) {
    bodies.push({ ...header, kind: 'spare', ruling, records: records.slice(start, start + LIMITS.listedIds) })
  }
  return bodies.map(salted)
}

/** The ruling with the spares that fit in it, and then `spare` records for the rest. */
export function composeRuling(ruling: Body, spares: readonly string[]): Body[] {
  if (spares.length === 0) return [salted(ruling)]
  const body = { ...salted(ruling), spares: spares.slice(0, LIMITS.listedIds) }
  const header = headerFor(body.cluster, body.author, body.time)
  return [body, ...composeSpares(header, validBody(body).id, spares.slice(LIMITS.listedIds))]
}
