/** A lens at work on one fact's claims. */
import type { Lens } from '../governance/charter.js'
import { OUT_OF_THE_RUNNING, type Tally, tallyFor } from '../lens/lenses.js'
import { CARDS_A_STEP } from './candidates.js'
import type { Card, FactHandle } from './fact-handle.js'
import { Shortlist } from './shortlist.js'
import type { View } from './view.js'

export type Pages = readonly (readonly Card[])[]

interface Scored {
  readonly card: Card
  readonly score: number
  readonly second: number
}

export const isQuarantined = (card: Card): boolean => card.backing.quarantines.length > 0
export const countOf = (pages: Pages): number => pages.reduce((count, page) => count + page.length, 0)

export class Contest {
  /** The best few. */
  ranked: Card[] = []
  /** The best claim of another value than the winner's. */
  rival: Card | undefined
  readonly lens: Lens
  readonly tally: Tally

  private constructor(
    readonly view: View,
    readonly fact: FactHandle,
    lens: Lens,
    readonly pages: Pages
  ) {
    this.lens = fact.isSetting ? 'recency' : lens
    this.tally = tallyFor(this.lens, view.law)
  }

  /** Quarantined claims, for a reader who asked for them, are ranked last and never beat a candidate. */
  static async hold(view: View, fact: FactHandle, lens: Lens, pages: Pages, length = 1): Promise<Contest> {
    const among = (hidden: boolean): Pages =>
      pages.map((page) =>
        hidden || page.some(isQuarantined) ? page.filter((one) => isQuarantined(one) === hidden) : page
      )
    const contest = await new Contest(view, fact, lens, among(false)).rank(length)
    const { ranked } = contest
    if (ranked.length < length && ranked.length < countOf(pages))
      ranked.push(...(await new Contest(view, fact, lens, among(true)).rank(length - ranked.length)).ranked)
    return contest
  }

  /** The best claim of each value that no guard shuts out, best first, and how many there are in all. */
  async values(length: number): Promise<{ cards: Card[]; count: number }> {
    const best = new Map<string, Scored>()
    await this.eachScored((one) => {
      const { valueHash } = one.card
      const known = best.get(valueHash)
      if (one.score !== OUT_OF_THE_RUNNING && (!known || this.compare(one, known) < 0)) best.set(valueHash, one)
    })
    const list = new Shortlist<Scored>(length, this.compare)
    for (const one of best.values()) {
      list.offer(one)
      const breath = this.view.pace(1 / CARDS_A_STEP)
      if (breath) await breath
    }
    return { cards: list.take().map(({ card }) => card), count: best.size }
  }

  competes(card: Card): boolean {
    return !isQuarantined(card) && !this.tally.guardAgainst?.(card)
  }

  /** Ties go to the later time, then the greater id. */
  private readonly compare = (a: Scored, b: Scored): number =>
    b.score - a.score || b.second - a.second || this.fact.compareDates(b.card, a.card)

  private async rank(length: number): Promise<this> {
    for (const page of this.pages) {
      for (const card of page) this.tally.note(card)
      await this.view.pace(page.length / CARDS_A_STEP)
    }
    const list = new Shortlist<Scored>(length, this.compare)
    let best: Scored | undefined
    let rival: Scored | undefined
    await this.eachScored((one) => {
      list.offer(one)
      if (rival && this.compare(one, rival) > 0) return
      const differs = best !== undefined && best.card.valueHash !== one.card.valueHash
      if (best && this.compare(one, best) > 0) rival = differs ? one : rival
      else [best, rival] = [one, differs ? best : rival]
    })
    this.ranked = list.take().map(({ card }) => card)
    this.rival = rival?.card
    return this
  }

  /** The latest to arrive come first. They are mostly the latest by date, and soon shut the others out. */
  private async eachScored(take: (one: Scored) => void): Promise<void> {
    for (const page of this.pages.toReversed()) {
      for (const card of page.toReversed()) {
        const score = this.tally.score(card)
        take({ card, score, second: score === OUT_OF_THE_RUNNING ? 0 : (this.tally.secondScore?.(card) ?? 0) })
      }
      await this.view.pace(page.length / CARDS_A_STEP)
    }
  }
}
