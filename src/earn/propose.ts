/** Reads a node's evidence, and says which ranks it earns and what they would change. */
import type { Reply } from '../contract/replies.js'
import { codeOf, EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { counted } from '../text.js'
import { countChanges, type RankedLens } from './changes.js'
import { type Merit, meritsOf } from './method.js'
import { at, BallotBox, type Votes } from './votes.js'

/** A smaller change is not worth a record that is kept for good. */
const SMALLEST_CHANGE = 0.005

type Voter = Reply<'evidence'>['keys'][number]

export interface EarnedRank {
  readonly agent: string
  /** The `source` of its claims, if they name one and the same. */
  readonly source?: string
  readonly current: number
  /** The ruling that gives it the current rank. */
  readonly after?: string
  readonly rank: number
  /** Whether it takes a new ruling. */
  readonly changes: boolean
  /** How many of its claims could be compared, and how many of those are expected to be right. */
  readonly compared: number
  readonly right: number
  /** The key that stands for its bloc. */
  readonly copies?: string
  /** The highest `min_trust_rank` of a protection or lock that it fails today and would pass. */
  readonly would_pass?: number
  readonly reason: string
}

export interface RankProposal {
  /** Highest first. Keys whose rank was given are left out. */
  readonly ranks: EarnedRank[]
  readonly given: number
  readonly facts: number
  /** The claims can't tell accurate keys from copies, so all are ranked alike. */
  readonly undecided: boolean
  /** How many answers would change, by lens. Unless `exact`, the count overlooks guards and locks. */
  readonly changed: Record<RankedLens, number> & { readonly exact: boolean; readonly under_locks?: number }
}

interface Node {
  governance(): Promise<Reply<'governance'>>
  pages<Page extends { next: string | null }>(path: string, parameters: object): AsyncIterable<Page>
  preview(
    rulings: { kind: 'trust'; agent: string; rank: number }[],
    options: { lens: RankedLens }
  ): Promise<Reply<'changesPlan'>>
}

interface Evidence {
  readonly votes: Votes
  readonly voters: readonly Voter[]
  /** Highest first. */
  readonly thresholds: readonly number[]
  readonly ruled: boolean
}

async function gather(node: Node): Promise<Evidence> {
  const [box, numbers, thresholds] = [new BallotBox(), new Map<string, number>(), new Set<number>()]
  const voters: Voter[] = []
  let ruled = false
  for await (const page of node.pages<Reply<'evidence'>>('v1/evidence', { limit: LIMITS.pageItems })) {
    const keys = page.keys.map((voter) => {
      const number = numbers.get(voter.key) ?? voters.push(voter) - 1
      numbers.set(voter.key, number)
      if (voters[number]?.source !== voter.source) voters[number] = { ...voter, source: undefined }
      return number
    })
    for (const ballot of page.facts) box.add(ballot, (signer) => at(keys, signer))
    for (const threshold of page.thresholds) thresholds.add(threshold)
    ruled ||= page.ruled
  }
  return { votes: box.close(voters.length), voters, thresholds: [...thresholds].sort((a, b) => b - a), ruled }
}

function refuseOldNode(error: unknown): never {
  if (codeOf(error) !== 'not_found') throw error
  throw new EpistemeError('not_found', 'This node is too old to give the evidence for earned ranks. Upgrade it.')
}

/** It names keys and no source's text, as a ruling can never be hidden. */
function reasonFor({ right, compared }: Merit, copies: string | undefined, copiedBy: number): string {
  const record = `earned: right on about ${Math.round(right)} of ${counted(compared, 'compared claim')}`
  if (copies) return `${record}; copies ${copies}`
  return copiedBy > 0 ? `${record}; copied by ${counted(copiedBy, 'key')}` : record
}

function ranksOf({ voters, thresholds }: Evidence, merits: readonly Merit[], isClosed: boolean): EarnedRank[] {
  const copiedBy = new Map<number | undefined, number>()
  for (const { copies } of merits) copiedBy.set(copies, (copiedBy.get(copies) ?? 0) + 1)
  return voters.flatMap(({ key: agent, source, rank: current, ruling, basis }, number): EarnedRank[] => {
    const merit = merits[number]
    if (basis === 'given' || !merit || merit.compared === 0) return []
    // Where writers are ranked any ruling admits its key, which is not this tool's to decide.
    if (isClosed && !ruling) return []
    const changes = basis !== 'earned' || Math.abs(merit.rank - current) >= SMALLEST_CHANGE
    const rank = changes ? merit.rank : current
    const copies = merit.copies === undefined ? undefined : voters[merit.copies]?.key
    const evidence = { compared: merit.compared, right: Math.round(merit.right), copies }
    const passes = thresholds.find((threshold) => current < threshold && threshold <= rank)
    const reason = reasonFor(merit, copies, copiedBy.get(number) ?? 0)
    return [
      { agent, source, current, after: ruling ?? undefined, rank, changes, ...evidence, would_pass: passes, reason }
    ]
  })
}

/** The node's rehearsal reads each contested fact twice a lens, so it is asked only where guards or locks have a say. */
async function changesBy(node: Node, evidence: Evidence, ranks: EarnedRank[]): Promise<RankProposal['changed']> {
  const { votes, voters, thresholds, ruled } = evidence
  const moved = ranks.filter(({ current, rank }) => current !== rank)
  if (moved.length === 0) return { trust: 0, weighted: 0, exact: true }
  const crosses = ({ current, rank }: EarnedRank): boolean => thresholds.some((one) => current < one !== rank < one)
  const exact = !ruled && !moved.some(crosses)
  if (!exact && moved.length <= LIMITS.requestRecords) {
    const rulings = moved.map(({ agent, rank }) => ({ kind: 'trust', agent, rank }) as const)
    try {
      const [trust, weighted] = [
        await node.preview(rulings, { lens: 'trust' }),
        await node.preview(rulings, { lens: 'weighted' })
      ]
      const locked = Math.max(trust.changed_under_locks, weighted.changed_under_locks)
      return { trust: trust.changed, weighted: weighted.changed, exact: true, under_locks: locked }
    } catch (error) {
      if (codeOf(error) !== 'too_large') throw error
    }
  }
  const proposed = new Map(moved.map(({ agent, rank }) => [agent, rank]))
  const [now, then] = [voters.map(({ rank }) => rank), voters.map(({ key, rank }) => proposed.get(key) ?? rank)]
  return { trust: countChanges(votes, 'trust', now, then), weighted: countChanges(votes, 'weighted', now, then), exact }
}

export async function proposeRanks(node: Node): Promise<RankProposal> {
  const evidence = await gather(node).catch(refuseOldNode)
  const given = new Map(
    evidence.voters.flatMap(({ basis, rank }, key) => (basis === 'given' ? [[key, rank] as const] : []))
  )
  const { merits, undecided } = meritsOf(evidence.votes, given)
  const isClosed = (await node.governance()).writers === 'ranked'
  const ranks = ranksOf(evidence, merits, isClosed).sort((a, b) => b.rank - a.rank || b.compared - a.compared)
  const changed = await changesBy(node, evidence, ranks)
  return { ranks, given: given.size, facts: evidence.votes.facts, undecided, changed }
}
