/** What those in office have done. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { currentRank } from '../governance/standing.js'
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
