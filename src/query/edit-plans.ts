/** What setting or unsetting a fact would take. */
import type { EditTarget, Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import { describeFailure, HOW_TO_PROPOSE, locksFailed } from '../governance/locks.js'
import { maySet, SETTING_PREFIX } from '../governance/settings.js'
import { isGuarded, maySupersedeNow } from '../governance/standing.js'
import { LIMITS } from '../limits.js'
import { toJson } from '../record/json.js'
import type { BodyOf, JsonRecord, SignedRecord } from '../record/schema.js'
import { Answers } from './answers.js'
import { CARDS_A_STEP } from './candidates.js'
import { Contest, countOf, type Pages } from './contest.js'
import { adviseEditor } from './explain.js'
import { type Card, type FactHandle, valueHashOf } from './fact-handle.js'
import type { View } from './view.js'

const claimJson = (record: SignedRecord<BodyOf<'assert'>>): JsonRecord<'assert'> =>
  toJson(record) as JsonRecord<'assert'>

export function targetOf(view: View, agent: string, fact: FactHandle, card: Card): EditTarget {
  const { cite } = adviseEditor(view, agent, fact.seen(card))
  return { record: claimJson(fact.recordOf(card)), cite }
}

export async function select(view: View, pages: Pages, keeps: (card: Card) => boolean): Promise<Card[][]> {
  const selected: Card[][] = []
  for (const page of pages) {
    selected.push(page.filter(keeps))
    await view.pace(page.length / CARDS_A_STEP)
  }
  return selected
}

interface Striking {
  /** As many as one write takes, best first. */
  readonly cards: Card[]
  readonly more: boolean
  /** Those that the agent may not supersede. */
  readonly kept: Card[][]
}

export async function strikeAmong(view: View, agent: string, fact: FactHandle, pages: Pages): Promise<Striking> {
  const allowed = ({ backing }: Card): boolean => maySupersedeNow(view.law, agent, backing).allowed
  const open = await select(view, pages, allowed)
  const cards: Card[] = []
  let bytes = 0
  for (const card of (await Contest.hold(view, fact, 'trust', open, LIMITS.supersededAtOnce)).ranked) {
    if ((bytes += fact.recordOf(card).wire.length) > LIMITS.pageBytes) break
    cards.push(card)
    await view.pace()
  }
  return { cards, more: cards.length < countOf(open), kept: await select(view, pages, (card) => !allowed(card)) }
}

/** A new claim keeps a guard, or else a protection that its author passes. One that a steward overrides is dropped. */
function heirOf(view: View, agent: string, fact: FactHandle, cards: readonly Card[]): string | undefined {
  const card =
    cards.find(({ backing }) => isGuarded(view.law.charter, backing)) ??
    cards.find(
      (one) =>
        maySupersedeNow(view.law, agent, one.backing).rule !== 'steward_override' && fact.recordOf(one).body.protection
    )
  return card && fact.recordOf(card).id
}

export async function planEdit(view: View, request: Request<'planEdit'>): Promise<Reply<'editPlan'>> {
  const { agent, subject, value, mine, unset } = request
  if (subject.startsWith(SETTING_PREFIX) && !maySet(view.law.charter, agent)) {
    const rule = `a subject that starts with ${SETTING_PREFIX} is a setting, which only an operator or a steward may make`
    throw new EpistemeError('not_allowed', `Not allowed: ${rule}, and ${agent} is neither.`)
  }
  const [lock] = locksFailed(view.law, view.locks.on(request), { author: agent })
  if (lock)
    throw new EpistemeError(
      'locked',
      `Not allowed: ${describeFailure(view.law, lock, { author: agent })}. ${HOW_TO_PROPOSE}`
    )
  const judged = await new Answers(view).of(view.fact(request))
  if (!judged) return { winner: null, targets: [], more: false, kept: 0 }
  const { fact, pages, ranked } = judged.contest
  const winner = ranked[0] as Card
  const hash = value === undefined ? undefined : valueHashOf(value)
  const isOwn = ({ backing }: Card): boolean => backing.owner === agent
  const isMeant = ({ valueHash }: Card): boolean => hash === undefined || (valueHash === hash) === (unset === true)
  const meant = await select(view, pages, (card) => (!mine || isOwn(card)) && isMeant(card))
  const { cards, more, kept } = await strikeAmong(view, agent, fact, meant)
  const targets: EditTarget[] = []
  for (const card of cards) {
    targets.push(targetOf(view, agent, fact, card))
    await view.pace(1)
  }
  // Of a setting's claims the latest wins, so an older one is no reason to write nothing.
  const stands = !unset && (!fact.isSetting || winner.valueHash === hash)
  const own = await select(view, stands ? pages : [], (card) => isOwn(card) && card.valueHash === hash)
  const [held] = (await Contest.hold(view, fact, 'recency', own)).ranked
  const firstKept = kept.find((page) => page.length > 0)?.[0]
  return {
    winner: claimJson(fact.recordOf(winner)),
    held: held && claimJson(fact.recordOf(held)),
    targets,
    more,
    protection_from: heirOf(view, agent, fact, cards),
    kept: countOf(kept),
    refusal: firstKept && adviseEditor(view, agent, fact.seen(firstKept)).message
  }
}
