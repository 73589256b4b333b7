/** This node's most recent rejections. They are local: never replicated, and no part of the digest. */
import { LIMITS } from '../../limits.js'
import type { Kind } from '../../record/schema.js'
import type { Draft } from '../draft.js'
import { idIn, localKeys, trailingNumber } from '../keys.js'
import { decodeJson, encodeJson, encodeNumbers, numberAt } from '../values.js'
import type { LocalLog } from './local-log.js'

type Local = Pick<Draft, 'get'>

export interface Rejection {
  /** Only a record with a good signature is logged under its id, so that a forgery leaves no trace there. */
  readonly id: string | null
  readonly kind?: Kind
  readonly author?: string
  readonly code: string
  readonly message: string
  readonly time: number
  readonly via: string
  readonly peer?: string
}

/** `reads` are the ids whose erasure would make the rejection a thing of the past. */
export type LoggedRejection = Rejection & { readonly reads?: readonly string[] }

function loggedAt(local: Local, number: number): LoggedRejection | undefined {
  const bytes = local.get(localKeys.rejection(number))
  return bytes && decodeJson<LoggedRejection>(bytes)
}

function rejectionAt(local: Local, number: number): Rejection | undefined {
  const logged = loggedAt(local, number)
  if (!logged) return undefined
  const { reads, ...rejection } = logged
  return rejection
}

function numberOf(local: Local, id: string): number | undefined {
  const bytes = local.get(localKeys.rejectionOf(id))
  return bytes && numberAt(bytes)
}

/** Newest first. */
function rejectionNumbers(local: LocalLog): number[] {
  return local
    .keysStarting(localKeys.rejections)
    .map(trailingNumber)
    .sort((a, b) => b - a)
}

export function lastRejectionNumber(local: LocalLog): number {
  return rejectionNumbers(local)[0] ?? 0
}

/** Logs entry `number`, and drops the one that no longer fits. */
export function logRejection(local: Draft, number: number, rejection: LoggedRejection): void {
  local.set(localKeys.rejection(number), encodeJson(rejection))
  if (rejection.id) local.set(localKeys.rejectionOf(rejection.id), encodeNumbers([number]))
  const oldest = number - LIMITS.loggedRejections
  if (oldest >= 1) forgetRejection(local, oldest)
}

export function forgetRejection(local: Draft, number: number): void {
  const id = rejectionAt(local, number)?.id
  if (id && numberOf(local, id) === number) local.set(localKeys.rejectionOf(id), undefined)
  local.set(localKeys.rejection(number), undefined)
}

/** For each entry, its number if it is about one of these ids or rested on one. */
export function* rejectionsOver(local: LocalLog, ids: ReadonlySet<string>): Generator<number | undefined> {
  for (const number of rejectionNumbers(local)) {
    const { id, reads = [] } = loggedAt(local, number) ?? {}
    yield ids.has(id ?? '') || reads.some((read) => ids.has(read)) ? number : undefined
  }
}

export function findRejection(local: Local, id: string): Rejection | undefined {
  const number = numberOf(local, id)
  return number === undefined ? undefined : rejectionAt(local, number)
}

export function rejectedIds(local: LocalLog, prefix: string): string[] {
  return local.keysStarting(localKeys.rejectionOf(prefix)).map(idIn)
}

/** Newest first. */
export function* recentRejections(local: LocalLog): Generator<Rejection> {
  for (const number of rejectionNumbers(local)) {
    const rejection = rejectionAt(local, number)
    if (rejection) yield rejection
  }
}
