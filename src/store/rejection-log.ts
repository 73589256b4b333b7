/** This node's most recent rejections. They are local: never replicated, and no part of the digest. */
import { LIMITS } from '../limits.js'
import type { Kind } from '../record/schema.js'
import type { Rows } from './database.js'
import { idsUnder, keys, prefixes, trailingNumber, under } from './keys.js'
import type { Transaction } from './transaction.js'
import { decodeJson, encodeJson, encodeNumbers, numberAt } from './values.js'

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

function rejectionAt(rows: Rows, number: number): Rejection | undefined {
  const bytes = rows.get(keys.rejection(number))
  return bytes && decodeJson<Rejection>(bytes)
}

function numberOf(rows: Rows, id: string): number | undefined {
  const bytes = rows.get(keys.rejectionOf(id))
  return bytes && numberAt(bytes)
}

export async function lastRejectionNumber(rows: Rows): Promise<number> {
  const [last] = await rows.scan({ ...under(prefixes.rejections), reverse: true }, 1)
  return last ? trailingNumber(last[0]) : 0
}

/** Logs entry `number`, and drops the one that no longer fits. */
export function logRejection({ rows, changes }: Transaction, number: number, rejection: Rejection): void {
  changes.set(keys.rejection(number), encodeJson(rejection))
  if (rejection.id) changes.set(keys.rejectionOf(rejection.id), encodeNumbers([number]))
  const oldest = number - LIMITS.loggedRejections
  if (oldest < 1) return
  const id = rejectionAt(rows, oldest)?.id
  if (id && numberOf(rows, id) === oldest) changes.set(keys.rejectionOf(id), undefined)
  changes.set(keys.rejection(oldest), undefined)
}

export function findRejection(rows: Rows, id: string): Rejection | undefined {
  const number = numberOf(rows, id)
  return number === undefined ? undefined : rejectionAt(rows, number)
}

export function rejectedIdsStarting(rows: Rows, prefix: string, limit: number): Promise<string[]> {
  return idsUnder(rows, keys.rejectionOf(prefix), limit)
}

/** Newest first. */
export async function recentRejections(rows: Rows, limit: number): Promise<Rejection[]> {
  const found = await rows.scan({ ...under(prefixes.rejections), reverse: true }, limit)
  return found.map(([, value]) => decodeJson<Rejection>(value))
}
