/** The locks in force, and the claims that they keep out. */
import type { Lock, Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import { bindingAmong, overlap, scopeOf } from '../governance/locks.js'
import { LIMITS } from '../limits.js'
import { toJson } from '../record/json.js'
import type { BodyOf, JsonRecord } from '../record/schema.js'
import type { View } from './view.js'

function scopeAt(view: View, cursor: string): BodyOf<'lock'> {
  const body = view.find(cursor)?.record?.body
  if (body?.kind === 'lock') return body
  throw new EpistemeError('bad_request', 'The cursor is not one that this node gave. Start again without it.')
}

export async function listLocks(view: View, request: Request<'locks'>): Promise<Reply<'locks'>> {
  const { subject, subject_prefix: prefix, predicate, limit, cursor } = request
  const { charter, rulings } = view.law
  const filter = { subject, prefix, predicate }
  const locks: Lock[] = []
  let bytes = 0
  for (const scope of view.locks.scopes(filter, cursor === undefined ? undefined : scopeAt(view, cursor))) {
    const [lock] = bindingAmong(charter, [rulings.locksOf(scope)])
    await view.pace()
    if (!lock) continue
    if (locks.length === limit || bytes >= LIMITS.pageBytes) return { locks, next: locks.at(-1)?.id ?? null }
    const { id, protection, time } = lock
    const { author, reason } = view.needed(id).record?.body as BodyOf<'lock'>
    const { claims, more } = await view.locks.keptOut(lock, overlap(scope, filter) ?? scope, LIMITS.claimsShownPerLock)
    const records = claims.flatMap(({ record }) => record ?? [])
    bytes += records.reduce((sum, { wire }) => sum + wire.length, reason.length)
    const keptOut = records.map((record) => toJson(record) as JsonRecord<'assert'>)
    locks.push({ id, ...scopeOf(scope), protection, reason, author, time, kept_out: keptOut, more_kept_out: more })
  }
  return { locks, next: null }
}
