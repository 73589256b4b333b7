/** What those in office have done. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import { isStranger } from '../governance/admission.js'
import { HOW_TO_MOVE } from '../governance/charter.js'
import { currentRank } from '../governance/standing.js'
import { LIMITS } from '../limits.js'
import { pageOfRecords } from './paging.js'
import { show, type View } from './view.js'

export async function auditTrail(view: View, { type, limit, cursor }: Request<'audit'>): Promise<Reply<'audit'>> {
  const { items, next } = pageOfRecords(await view.auditTrail(type, limit + 1, cursor), limit)
  const rejections = type === 'all' && cursor === undefined ? await view.rejections(limit) : []
  return { entries: items.map((seen) => ({ ...show(seen), override: seen.override })), rejections, next }
}

export async function listRanks(view: View, { agent, limit, cursor }: Request<'ranks'>): Promise<Reply<'ranks'>> {
  const agents = agent ? [agent] : await view.rankedAgents(limit + 1, cursor)
  const ranks: Reply<'ranks'>['ranks'] = []
  for (const agent of agents.slice(0, limit)) {
    const { rank, ruling = null } = currentRank(view.law, agent)
    ranks.push({ agent, rank, ruling })
    await view.pace()
  }
  return { ranks, next: agents.length > limit ? (ranks.at(-1)?.agent ?? null) : null }
}

/** The unranked keys that have tried to write to this node. `pending` is what waits of each. */
export async function listWaiting(
  view: View,
  pending: ReadonlyMap<string, { records: number; sent: number }>
): Promise<Reply<'waiting'>> {
  const { charter, rulings } = view.law
  if (charter.writers !== 'ranked') {
    const remedy =
      charter.edition === 1
        ? `That needs edition 2 of the rules. ${HOW_TO_MOVE}`
        : 'To change it: episteme governance migrate'
    throw new EpistemeError(
      'not_allowed',
      `No key waits to be admitted, as the charter lacks writers = "ranked". ${remedy}`
    )
  }
  const keys = new Map(
    [...pending].map(([key, { records, sent }]) => [key, { key, pending: records, refused: 0, time: sent }])
  )
  for (const { author: key, code, time } of await view.rejections(LIMITS.loggedRejections)) {
    if (!key || !['not_allowed', 'pending_full', 'expired'].includes(code)) continue
    const known = keys.get(key) ?? { key, pending: 0, refused: 0, time }
    if (isStranger(charter, key, () => rulings.trustsOf(key).current !== undefined))
      keys.set(key, { ...known, refused: known.refused + 1, time: Math.max(known.time, time) })
    await view.pace()
  }
  return { waiting: [...keys.values()].sort((a, b) => b.time - a.time).slice(0, LIMITS.pageItems), count: keys.size }
}
