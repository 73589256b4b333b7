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

function rejectionAt(local: Local, number: number): Rejection | undefined {
  const bytes = local.get(localKeys.rejection(number))
  return bytes && decodeJson<Rejection>(bytes)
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
export function logRejection(local: Draft, number: number, rejection: Rejection): void {
  local.set(localKeys.rejection(number), encodeJson(rejection))
  if (rejection.id) local.set(localKeys.rejectionOf(rejection.id), encodeNumbers([number]))
  const oldest = number - LIMITS.loggedRejections
  if (oldest < 1) return
  const id = rejectionAt(local, oldest)?.id
  if (id && numberOf(local, id) === oldest) local.set(localKeys.rejectionOf(id), undefined)
  local.set(localKeys.rejection(oldest), undefined)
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
