/** Who backs which value, without the values: all that earning ranks needs, at a few bytes a claim. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { locksFailed } from '../governance/locks.js'
import { currentRank, isGuarded } from '../governance/standing.js'
import { LIMITS } from '../limits.js'
import type { Protection } from '../record/schema.js'
import { CARDS_A_STEP, Retirements } from './candidates.js'
import { isQuarantined } from './contest.js'
import type { Card, FactHandle } from './fact-handle.js'
import { pageOfFacts } from './paging.js'
import { Cardinalities } from './settings.js'
import type { View } from './view.js'

type Evidence = Reply<'evidence'>
type Voter = Evidence['keys'][number]

/** A signer stands for its place in a claim, and for its share of the page's list of keys. */
const BYTES_A_SIGNER = 64
const SOURCE_CHARACTERS = 80

class Page {
  readonly keys: Voter[] = []
  readonly thresholds = new Set<number>()
  ruled = false
  private readonly places = new Map<string, number>()
  private readonly sources = new Map<string, string | null>()
  private readonly retirements: Retirements
  private readonly cardinalities: Cardinalities

  constructor(private readonly view: View) {
    this.retirements = new Retirements(view)
    this.cardinalities = new Cardinalities(view)
  }

  async examine(fact: FactHandle) {
    if (fact.isSetting) return undefined
    const cards = await this.countedOn(fact)
    const known = this.knownAmong(fact, cards)
    const [first] = cards
    if (!first || (!known && cards.length === 1 && first.backing.signers.length === 1)) return undefined
    const { id, body } = fact.recordOf(first)
    if (await this.cardinalities.isMany(body.predicate)) return undefined

    const values = new Map<string, number>()
    const claims: number[][] = []
    let signers = 0
    for (const card of cards) {
      const { valueHash, backing } = card
      if (!values.has(valueHash)) values.set(valueHash, values.size)
      claims.push([values.get(valueHash) ?? 0, ...backing.signers.map((key) => this.placeOf(key))])
      this.noteSource(fact, card)
      signers += backing.signers.length
      const breath = this.view.pace(backing.signers.length / CARDS_A_STEP)
      if (breath) await breath
    }
    return {
      item: { claims, known: known && values.get(known.valueHash) },
      cursor: id,
      bytes: signers * BYTES_A_SIGNER
    }
  }

  sourceOf(key: string): string | undefined {
    return this.sources.get(key)?.slice(0, SOURCE_CHARACTERS).toWellFormed()
  }

  /** The latest first. A claim that passes a lock by its rank alone is left out, or ranks would feed on themselves. */
  private async countedOn(fact: FactHandle): Promise<Card[]> {
    const { locks } = fact
    for (const { protection } of locks) this.noteLevel(protection)
    const cards: Card[] = []
    for (const card of (await this.retirements.contendersFor(fact)).cards.flat()) {
      if (isQuarantined(card)) continue
      this.noteLevel(card.backing.level.protection)
      if (locks.length === 0) cards.push(card)
      else {
        const act = { id: fact.recordOf(card).id, author: card.backing.owner }
        if (locksFailed(this.view.law, locks, act, 0).length === 0) cards.push(card)
        else this.ruled = true
        await this.view.pace()
      }
    }
    return cards.sort((a, b) => fact.compareDates(b, a))
  }

  /** The value of the guarded claims or, under a lock, of the stewards' or else of all: if they agree on one. */
  private knownAmong(fact: FactHandle, cards: readonly Card[]): Card | undefined {
    const { charter } = this.view.law
    const guarded = cards.filter(({ backing }) => isGuarded(charter, backing))
    if (guarded.length > 0 && guarded.length < cards.length) this.ruled = true
    const locked = fact.locks.length > 0 ? cards : []
    const stewards = locked.filter(({ backing }) => backing.signers.some((key) => charter.stewards.has(key)))
    const [first, ...rest] = [guarded, stewards, locked].find(({ length }) => length > 0) ?? []
    return rest.every(({ valueHash }) => valueHash === first?.valueHash) ? first : undefined
  }

  private noteLevel(protection: Protection): void {
    if (protection.level === 'semi_protected' && this.view.law.charter.model === 'commons')
      this.thresholds.add(protection.min_trust_rank)
  }

  /** A crowded fact's claims are read only for a key that is new to the page. */
  private noteSource(fact: FactHandle, card: Card): void {
    const { owner } = card.backing
    const earlier = this.sources.get(owner)
    if (earlier !== undefined && !card.entry) return
    const source = fact.recordOf(card).body.source ?? null
    if (source !== earlier) this.sources.set(owner, earlier === undefined ? source : null)
  }

  private placeOf(key: string): number {
    let place = this.places.get(key)
    if (place !== undefined) return place
    const { rank, ruling } = currentRank(this.view.law, key)
    const reason = ruling && (this.view.needed<'trust'>(ruling).record?.body.reason ?? '')
    const basis = (['earned', 'admitted'] as const).find((word) => reason?.startsWith(`${word}:`))
    place = this.keys.push({ key, rank, ruling: ruling ?? null, basis: ruling ? (basis ?? 'given') : 'default' }) - 1
    this.places.set(key, place)
    return place
  }
}

export async function listEvidence(view: View, request: Request<'evidence'>): Promise<Evidence> {
  const page = new Page(view)
  const { items: facts, next } = await pageOfFacts(view, {}, request, (fact) => page.examine(fact))
  const keys = page.keys.map((voter) => ({ ...voter, source: page.sourceOf(voter.key) }))
  const thresholds = [...page.thresholds].sort((a, b) => a - b).slice(0, LIMITS.pageItems)
  return { keys, facts, thresholds, ruled: page.ruled, next }
}
