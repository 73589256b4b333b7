/** Why a claim wins or loses, in the terms of the lens that decided it. No record's content is quoted. */
import type { Verdict } from '../contract/replies.js'
import type { Lens } from '../governance/charter.js'
import { describePermission } from '../governance/permission.js'
import { maySupersedeNow, type Tenure } from '../governance/standing.js'
import { counted } from '../text.js'
import { type Contest, countOf, isQuarantined } from './contest.js'
import type { Card } from './fact-handle.js'

type Rule = Verdict['rule']

interface Measure {
  readonly rule: Rule
  readonly of: (score: number) => string
  readonly tie: (score: number) => string
}

const SUMMED_TERMS = 6

/** As `2,198 = 1,099 + 1,099`. */
function showSum(terms: readonly number[]): string {
  const show = (parts: readonly number[]): string => parts.reduce((sum, part) => sum + part, 0).toLocaleString('en-US')
  const rest = terms.slice(SUMMED_TERMS)
  const parts = terms.slice(0, SUMMED_TERMS).map((term) => show([term]))
  if (rest.length > 0) parts.push(`${show(rest)} from ${counted(rest.length, 'more key')}`)
  return terms.length === 1 ? show(terms) : `${show(terms)} = ${parts.join(' + ')}`
}

const MEASURES: Record<Lens, Measure> = {
  trust: { rule: 'rank', of: (rank) => `a signer of rank ${rank}`, tie: (rank) => `both have rank ${rank}` },
  consensus: {
    rule: 'backers',
    of: (count) => `${counted(count, 'key')} behind its value`,
    tie: (count) => `both values have ${counted(count, 'key')} behind them`
  },
  weighted: {
    rule: 'weight',
    of: (weight) => `a weight of ${weight}`,
    tie: (weight) => `both values weigh ${weight.toLocaleString('en-US')}, from as many keys`
  },
  recency: { rule: 'date', of: String, tie: () => 'only dates count here' }
}

/** What puts one claim ahead of another. */
export function decidingRule({ tally, lens }: Contest, ahead: Card, behind: Card): Rule {
  if (tally.guardAgainst?.(behind)) return 'guard'
  if (tally.score(ahead) !== tally.score(behind)) return MEASURES[lens].rule
  if (tally.secondScore?.(ahead) !== tally.secondScore?.(behind)) return 'backers'
  return ahead.time === behind.time ? 'id' : 'date'
}

export class Verdicts {
  private readonly guards = new Map<Tenure, string>()
  private readonly sums = new Map<string, string>()

  constructor(
    private readonly contest: Contest,
    private readonly manyValued: boolean
  ) {}

  on(card: Card): Verdict {
    const { contest } = this
    const verdict = this.unweighed(card)
    return contest.tally.terms && contest.competes(card) ? { ...verdict, weight: contest.tally.score(card) } : verdict
  }

  private unweighed(card: Card): Verdict {
    const { contest } = this
    const [winner = card] = contest.ranked
    if (isQuarantined(card)) return { wins: false, rule: 'quarantined', why: 'It does not compete: it is quarantined.' }
    const guard = contest.tally.guardAgainst?.(card)
    const agrees = card.valueHash === winner.valueHash
    if (guard) return { wins: agrees, rule: 'guard', why: `It is shut out: ${this.describeGuard(guard, card)}.` }
    if (this.manyValued)
      return { wins: true, rule: 'many_valued', why: 'It stands beside the others: the predicate takes many values.' }
    if (card.seq === winner.seq) return { wins: true, ...this.onWinner(card) }
    const rule = decidingRule(contest, winner, card)
    const lead = agrees
      ? `It has the winning value, and comes after ${this.idOf(winner)}`
      : `It loses to ${this.idOf(winner)}`
    return { wins: agrees, rule, why: `${lead} ${this.grounds(rule, card, winner)}.` }
  }

  private onWinner(winner: Card): Omit<Verdict, 'wins'> {
    const { rival, pages } = this.contest
    if (countOf(pages) === 1) return { rule: 'only_claim', why: 'It wins: no other claim competes.' }
    if (!rival) return { rule: 'agreed', why: 'It wins: every claim that competes has this value.' }
    const rule = decidingRule(this.contest, winner, rival)
    if (rule === 'guard') return { rule, why: 'It wins: a guard shuts out every claim of another value.' }
    return { rule, why: `It beats its best rival, ${this.idOf(rival)}, ${this.grounds(rule, winner, rival)}.` }
  }

  private grounds(rule: Rule, card: Card, other: Card): string {
    const { tally, lens } = this.contest
    const { of, tie } = MEASURES[lens]
    const score = tally.score(card)
    if (rule === 'id') return `on ids alone: ${tie(score)}, their dates are equal, and the greater id wins`
    if (rule === 'date') return `on dates alone: ${tie(score)}, and the later wins`
    if (rule === 'weight') return `on weight: its value weighs ${this.sumOf(card)}, and that one's ${this.sumOf(other)}`
    if (tally.secondScore) {
      const keys = `${counted(tally.secondScore(card), 'key')} behind it, and that one's has ${tally.secondScore(other)}`
      return `on backers: both values weigh ${score.toLocaleString('en-US')}, its value has ${keys}`
    }
    return `on ${rule}: it has ${of(score)}, and that one has ${of(tally.score(other))}`
  }

  private sumOf(card: Card): string {
    const sum = this.sums.get(card.valueHash) ?? showSum(this.contest.tally.terms?.(card) ?? [])
    this.sums.set(card.valueHash, sum)
    return sum
  }

  private describeGuard(guard: Tenure, { backing }: Card): string {
    const { view, pages } = this.contest
    let id = this.guards.get(guard)
    for (const page of id ? [] : pages) {
      const card = page.find((one) => one.backing === guard)
      if (card) this.guards.set(guard, (id = this.idOf(card)))
    }
    return describePermission(view.law.charter, maySupersedeNow(view.law, backing.owner, guard), id ?? '')
  }

  private idOf(card: Card): string {
    return this.contest.fact.recordOf(card).id
  }
}
