/** A fact's claims and all that befell them. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import { pageOfRecords } from './paging.js'
import { show, type View } from './view.js'

export async function historyOf(view: View, request: Request<'history'>): Promise<Reply<'history'>> {
  const { cursor, limit } = request
  const after = cursor === undefined ? undefined : view.find(cursor)
  const found = cursor === undefined || after ? await view.fact(request)?.history(after, limit + 1) : undefined
  if (cursor !== undefined && !found) {
    throw new EpistemeError('bad_request', "The cursor is not part of this fact's history. Start again without it.")
  }
  const { items, next } = pageOfRecords(found ?? [], limit)
  return { history: items.map(show), next }
}
