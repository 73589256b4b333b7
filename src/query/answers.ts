/** From a fact's claims to its answer. */
import type { Claim, Fact } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { highestRank } from '../lens/lenses.js'
import { LIMITS } from '../limits.js'
import { toJson } from '../record/json.js'
import type { BodyOf, JsonRecord, SignedRecord, Value } from '../record/schema.js'
import { Retirements } from './candidates.js'
import { Contest, countOf, isQuarantined, type Pages } from './contest.js'
import type { Card, Contenders, FactHandle, Outlook } from './fact-handle.js'
import { Cardinalities } from './settings.js'
import { decidingRule, Verdicts } from './verdicts.js'
import type { View } from './view.js'

export type Asked = Partial<Pick<Request<'query'>, 'lens' | 'claims' | 'explain' | 'by' | 'as_of' | 'known_at'>> &
  Pick<Outlook, 'ignores'>

export interface Decided {
  readonly fact: Fact
  readonly bytes: number
}

export interface Judged extends Decided {
  /** Its candidates, and any quarantined claims that the reader asked for. */
  readonly pages: Pages
  readonly contest: Contest
  readonly verdicts: Verdicts
}

function factOf({ id, body }: SignedRecord<BodyOf<'assert'>>, best: Card, claims: Claim[], count = 1): Fact {
  const { subject, predicate, object: value } = body
  const quarantined = isQuarantined(best)
  return { subject, predicate, value, winner: id, contested: false, claims, claim_count: count, quarantined }
}

/** The answers of one read. Unless asked otherwise they are the present ones, under the default lens, without claims. */
export class Answers {
  private readonly retirements: Retirements
  private readonly cardinalities: Cardinalities
  private readonly isPlain: boolean

  constructor(
    private readonly view: View,
    private readonly asked: Asked = {}
  ) {
    const { as_of: asOf, known_at: knownAt, ignores, by, explain } = asked
    this.retirements = new Retirements(view, { asOf, knownAt, ignores })
    this.cardinalities = new Cardinalities(view)
    this.isPlain = (asOf ?? knownAt ?? ignores ?? by) === undefined && !explain
  }

  /** The short way, which most facts can take. */
  alone(handle: FactHandle): Decided | undefined {
    const card = this.isPlain && handle.loneClaim()
    if (!card) return undefined
    const record = handle.recordOf(card)
    const many = this.cardinalities.isMany(record.body.predicate)
    // The long way asks again, and reports any failure.
    if (many instanceof Promise) return void many.catch(() => undefined)
    const fact = factOf(record, card, this.asked.claims ? [this.showClaim(record, card)] : [])
    return { fact: many ? { ...fact, values: [fact.value], value_count: 1 } : fact, bytes: record.wire.length }
  }

  async contenders(handle: FactHandle): Promise<Contenders> {
    const { by } = this.asked
    const all = await this.retirements.contendersFor(handle)
    if (!by) return all
    const signed = ({ backing }: Card): boolean => backing.signers.some((signer) => by.includes(signer))
    return {
      cards: all.cards.map((page) => page.filter(signed)),
      hidden: all.hidden.filter(({ owner }) => by.includes(owner))
    }
  }

  async of(handle: FactHandle | undefined): Promise<Judged | undefined> {
    return handle && this.decide(handle, (await this.contenders(handle)).cards)
  }

  async decide(handle: FactHandle, pages: Pages): Promise<Judged | undefined> {
    const { view, asked } = this
    const length = asked.claims ? LIMITS.claimsShownPerFact : 1
    const count = countOf(pages)
    if (count === 0) return undefined
    const contest = await Contest.hold(view, handle, asked.lens ?? view.law.charter.defaultLens, pages, length)
    const { ranked, rival } = contest
    const best = ranked[0] as Card
    const winner = handle.recordOf(best)
    const many = !handle.isSetting && (await this.cardinalities.isMany(winner.body.predicate))
    const verdicts = new Verdicts(contest, many)
    const fact = factOf(winner, best, [], count)
    if (rival && !many && !handle.isSetting)
      Object.assign(fact, { contested: true, won_by: decidingRule(contest, best, rival) })

    let bytes = asked.claims ? 0 : winner.wire.length
    for (const card of asked.claims ? ranked : []) {
      const record = card === best ? winner : handle.recordOf(card)
      if (bytes + record.wire.length > LIMITS.pageBytes) break
      bytes += record.wire.length
      fact.claims.push(Object.assign(this.showClaim(record, card), asked.explain && verdicts.on(card)))
      await view.pace(card.backing.signers.length)
    }
    if (many) bytes += await this.listValues(contest, fact)
    return { fact, bytes, pages, contest, verdicts }
  }

  /** Returns the bytes that they take. */
  private async listValues(contest: Contest, fact: Fact): Promise<number> {
    const { cards, count } = await contest.values(LIMITS.valuesShownPerFact)
    const values: Value[] = []
    let bytes = 0
    for (const card of cards) {
      const { body, wire } = contest.fact.recordOf(card)
      if (bytes + wire.length > LIMITS.pageBytes) break
      bytes += wire.length
      values.push(body.object)
      await this.view.pace()
    }
    Object.assign(fact, { values, value_count: count })
    return bytes
  }

  private showClaim(record: SignedRecord, card: Card): Claim {
    const { signers } = card.backing
    const about = { signers: [...signers], rank: highestRank(this.view.law, signers), quarantined: isQuarantined(card) }
    return Object.assign(toJson(record) as JsonRecord<'assert'>, about)
  }
}
