/** Issues thousands of `trust` rulings at once, each whole with its spares. */
import type { Reply } from '../contract/replies.js'
import type { EarnedRank } from '../earn/propose.js'
import { LIMITS } from '../limits.js'
import { composeRuling, type Header } from '../record/compose.js'
import { type Signer, signRecord } from '../record/signer.js'
import type { Reader } from './reader.js'

const RULINGS_AT_ONCE = 500
const PLANS_AT_ONCE = 10
/** A ruling with more goes alone, so that a batch stays small. */
const SPARES_IN_BATCH = 32

export interface IssuedRanks {
  readonly issued: number
  /** Keys that were left alone, as someone has ranked them since the proposal. */
  readonly overtaken: string[]
}

async function currentRulings(node: Reader): Promise<Map<string, string | undefined>> {
  const rulings = new Map<string, string | undefined>()
  for await (const page of node.pages<Reply<'ranks'>>('v1/ranks', { limit: LIMITS.pageItems }))
    for (const { agent, ruling } of page.ranks) rulings.set(agent, ruling ?? undefined)
  return rulings
}

/** A first ruling that lowers no rank has nothing to spare. Any other may, if only what an earlier demotion spared. */
async function planFor(node: Reader, { agent, rank, current, after }: EarnedRank): Promise<Reply<'plan'>> {
  if (after === undefined && rank >= current) return { spares: [] }
  return node.connection.get('v1/plans/trust', { agent, rank })
}

export async function issueRanks(
  node: Reader & { trust(agent: string, rank: number, reason: string): Promise<unknown> },
  signer: Signer,
  header: () => Promise<Header>,
  ranks: readonly EarnedRank[]
): Promise<IssuedRanks> {
  const wanted = ranks.filter(({ changes }) => changes)
  const rulings = await currentRulings(node)
  const overtaken: string[] = []
  let wires: Uint8Array[] = []
  for (let start = 0; start < wanted.length; start += PLANS_AT_ONCE) {
    const some = wanted.slice(start, start + PLANS_AT_ONCE)
    const planned = await Promise.all(some.map(async (one) => ({ ...one, plan: await planFor(node, one) })))
    for (const { agent, rank, reason, after, plan } of planned) {
      if (rulings.get(agent) !== after || plan.after !== after) overtaken.push(agent)
      else if (plan.spares.length > SPARES_IN_BATCH) await node.trust(agent, rank, reason)
      else {
        const bodies = composeRuling({ ...(await header()), kind: 'trust', agent, rank, reason, after }, plan.spares)
        wires.push(...bodies.map((body) => signRecord(body, signer).wire))
      }
    }
    if (wires.length < RULINGS_AT_ONCE) continue
    await node.sendWhole(wires)
    wires = []
  }
  if (wires.length > 0) await node.sendWhole(wires)
  return { issued: wanted.length - overtaken.length, overtaken }
}
