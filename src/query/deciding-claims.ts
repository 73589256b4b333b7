/**
 * Which of a crowded fact's candidates decide its answer. Leaving a claim out can only lower the score of its value,
 * unless it is a guard or counts towards the weighted lens's choices. So it is enough to keep the claims that the
 * answer names with their scores whole, the guards against whatever is kept, and the number of choices.
 */
import type { Lens } from '../governance/charter.js'
import { currentRank, type Tenure } from '../governance/standing.js'
import type { Judged } from './answers.js'
import { CARDS_A_STEP } from './candidates.js'
import { Contest } from './contest.js'
import type { Card } from './fact-handle.js'

/** So many of the best claims, and of a claim's endorsers, are kept whether they decide anything or not. */
const ALWAYS_KEPT = 32

/** What a claim's score depends on, beyond the claim itself and the guards. */
const SCORED_BY: Record<Lens, { readonly backers?: true; readonly choices?: true }> = {
  recency: {},
  trust: {},
  consensus: { backers: true },
  weighted: { backers: true, choices: true }
}

/** The latest to arrive come first. */
async function eachCard({ pages, view }: Contest, take: (card: Card) => unknown): Promise<void> {
  for (const page of pages.toReversed()) {
    for (const card of page.toReversed()) take(card)
    await view.pace(page.length / CARDS_A_STEP)
  }
}

/** Returns whether any was new. */
function addAll(set: Set<string>, items: readonly string[]): boolean {
  const { size } = set
  for (const item of items) set.add(item)
  return set.size > size
}

/** One claim for each backer of the values of `named`. */
async function keepBackers(contest: Contest, named: readonly Card[], kept: Set<Card>): Promise<void> {
  const backers = new Map(named.map(({ valueHash }) => [valueHash, new Set<string>()]))
  const addsBacker = ({ valueHash, backing }: Card): boolean => {
    const known = backers.get(valueHash)
    return known !== undefined && addAll(known, backing.signers)
  }
  for (const card of kept) addsBacker(card)
  await eachCard(contest, (card) => addsBacker(card) && kept.add(card))
}

/** As many ranked keys, and values that they back, as there are of the fewer. */
async function keepChoices(contest: Contest, kept: Set<Card>): Promise<void> {
  const ranks = new Map<string, number>()
  const isRanked = (key: string): boolean =>
    (ranks.get(key) ?? ranks.set(key, currentRank(contest.view.law, key).rank).get(key)) !== 0
  /** For each ranked key and each such value, the first claim that brings it. */
  const [ofKeys, ofValues] = [new Map<string, Card>(), new Map<string, Card>()]
  await eachCard(contest, (card) => {
    for (const key of card.backing.signers.filter(isRanked)) {
      if (!ofKeys.has(key)) ofKeys.set(key, card)
      if (!ofValues.has(card.valueHash)) ofValues.set(card.valueHash, card)
    }
  })
  const choices = Math.min(ofKeys.size, ofValues.size)
  for (const firsts of [ofKeys, ofValues]) for (const card of [...firsts.values()].slice(0, choices)) kept.add(card)
}

async function keepGuards(contest: Contest, kept: Set<Card>): Promise<void> {
  const guards = new Set<Tenure>([...kept].flatMap((card) => contest.tally.guardAgainst?.(card) ?? []))
  if (guards.size > 0) await eachCard(contest, (card) => guards.delete(card.backing) && kept.add(card))
}

export async function decidingClaims({ contest, fact }: Judged): Promise<Card[]> {
  const { view, lens, pages, rival } = contest
  const { ranked } = await Contest.hold(view, contest.fact, lens, pages, ALWAYS_KEPT)
  const named = fact.values ? (await contest.values(Infinity)).cards : [...contest.ranked, ...(rival ? [rival] : [])]
  const kept = new Set([...ranked, ...named])
  if (SCORED_BY[lens].backers) await keepBackers(contest, named, kept)
  if (SCORED_BY[lens].choices) await keepChoices(contest, kept)
  await keepGuards(contest, kept)
  return [...kept]
}

/** Where backers are not counted, a claim owes its place to its best-ranked signer, and to one of those in `by`. */
export function decidingEndorsers({ lens, view }: Contest, { backing }: Card, by: readonly string[] = []): string[] {
  const endorsers = backing.signers.slice(1)
  if (SCORED_BY[lens].backers) return endorsers
  return endorsers
    .map((key) => ({ key, rank: currentRank(view.law, key).rank }))
    .sort((a, b) => b.rank - a.rank)
    .flatMap(({ key }, place) => (place < ALWAYS_KEPT || by.includes(key) ? key : []))
}
