/** A fact without its name, which is content too. It is part of the view, and hides what that does. */
import { compareText } from '../record/order.js'
import type { BodyOf, SignedRecord } from '../record/schema.js'
import { type Card, type ClaimEntry, FreshCard, idStartOf, kindsOnCard } from '../store/indexes/facts/cards.js'
import type { Head } from '../store/indexes/facts/head.js'
import {
  byPlace,
  familiesOf,
  type Member,
  memberOf,
  membersAfter,
  quarantinesInHistory
} from '../store/indexes/facts/history.js'
import { isPaged, type ShelfName } from '../store/indexes/facts/shelf.js'
import { factKey } from '../store/keys.js'
import type { Gate, Seen } from './gate.js'

export type { Card }

/** What a reader may know of a claim that is hidden from it. */
export interface HiddenClaim {
  readonly owner: string
  readonly quarantines: readonly string[]
}

export interface Contenders {
  /** In pages, by the order of arrival. */
  readonly cards: Card[][]
  readonly hidden: HiddenClaim[]
}

export class FactHandle {
  readonly #gate: Gate
  readonly #head: Head
  #lone: ClaimEntry | undefined

  constructor(gate: Gate, head: Head) {
    this.#gate = gate
    this.#head = head
  }

  get mayBeContested(): boolean {
    return this.#head.mayBeContested
  }

  get mayBeAtWar(): boolean {
    return this.#head.mayBeAtWar
  }

  /** The id of one of its claims. */
  cursor(): string {
    return this.#gate.ledger.entry(this.#head.anchor).id
  }

  /** Whether a record is one of its claims, or acts on one. */
  holds({ seq }: Seen): boolean {
    const { ledger } = this.#gate
    const claim = ledger.claimBehind(ledger.entry(seq))
    return claim !== undefined && ledger.head(factKey(claim.body))?.anchor === this.#head.anchor
  }

  /** Its one claim, if nothing has befallen that and it belongs to no epoch. So it is with most facts. */
  loneClaim(): Card | undefined {
    const { ledger } = this.#gate
    const { records, anchor } = this.#head
    const standing = records === 1 && ledger.standing(anchor)
    if (!standing || standing.quarantined) return undefined
    const entry = (this.#lone = ledger.entry(anchor) as ClaimEntry)
    return entry.body.epoch === undefined ? new FreshCard(ledger.law, entry, standing, []) : undefined
  }

  /** The claims that are not superseded, now or as of a date. */
  async claims(asOf?: number): Promise<Contenders> {
    const claims: Contenders = { cards: [], hidden: [] }
    await this.#gather('live', asOf, claims)
    if (asOf !== undefined) await this.#gather('past', asOf, claims)
    return claims
  }

  /** The claim behind a card that `claims` gave. */
  recordOf(card: Card): SignedRecord<BodyOf<'assert'>> {
    return card.entry ?? (this.#gate.ledger.entry(card.seq) as ClaimEntry)
  }

  seen(card: Card): Seen<'assert'> {
    return this.#gate.pass(card.entry ?? this.#gate.ledger.entry(card.seq))
  }

  /** By date, then by id. */
  compareDates(a: Card, b: Card): number {
    return a.time - b.time || a.idStart - b.idStart || this.compareIds(a, this.recordOf(b).id)
  }

  compareIds(card: Card, id: string): number {
    return card.idStart - idStartOf(id) || compareText(this.recordOf(card).id, id)
  }

  /** Its claims and all that act on them, by date. */
  async *members(): AsyncGenerator<Seen[]> {
    for await (const page of membersAfter(this.#gate.ledger, this.#head))
      yield this.#gate.passAll(page.map(({ seq }) => seq))
  }

  /**
   * Up to `limit` records of its history, by date: its members, the quarantines that touch them, and what acts on
   * those. `undefined` if `after` is not one of them.
   */
  async history(after: Seen | undefined, limit: number): Promise<Seen[] | undefined> {
    const gate = this.#gate
    const { ledger } = gate
    const quarantines = await quarantinesInHistory(ledger, this.#head)
    const others: Member[] = []
    for (const id of quarantines) {
      for (const entry of familiesOf(ledger, [ledger.needed(id).seq])) {
        others.push(memberOf(entry))
        await gate.pace()
      }
    }
    if (after && !this.holds(after) && !others.some(({ seq }) => seq === after.seq)) return undefined

    const start = after ? memberOf(ledger.entry(after.seq)).place : ''
    const members: Member[] = []
    for await (const page of membersAfter(ledger, this.#head, start)) if (members.push(...page) >= limit) break
    const merged = [...members, ...others.filter(({ place }) => place > start)].sort(byPlace).slice(0, limit)
    return gate.passAll(merged.map(({ seq }) => seq))
  }

  async #gather(name: ShelfName, asOf: number | undefined, claims: Contenders): Promise<void> {
    const gate = this.#gate
    const shelf = this.#head[name]
    for (const page of isPaged(shelf) ? shelf.seqs : [undefined]) {
      const stored = page === undefined ? undefined : gate.ledger.cardsIn(this.#head, name, page)
      const cards: Card[] = []
      for (const one of stored ?? shelf.seqs) {
        const made = typeof one === 'number' ? this.#make(one) : one.backing.unfinished ? this.#make(one.seq) : one
        const card = made instanceof Promise ? await made : made
        if (asOf !== undefined && (card.time > asOf || (name === 'past' && card.until <= asOf))) continue
        if (card.backing.quarantines.length === 0 || gate.includeQuarantined) cards.push(card)
        else claims.hidden.push(card.backing)
      }
      claims.cards.push(cards)
      if (stored) await gate.pace()
    }
  }

  /** Most claims have nothing acting on them, and cost no wait. */
  #make(seq: number): Card | Promise<Card> {
    const { ledger } = this.#gate
    const [entry, standing] = [this.#lone ?? (ledger.entry(seq) as ClaimEntry), ledger.standing(seq)]
    if (standing.children === 0) return new FreshCard(ledger.law, entry, standing, [])
    const children = this.#gate.read(ledger.children(seq, kindsOnCard(standing), standing.children))
    return children.then((read) => new FreshCard(ledger.law, entry, standing, read))
  }
}
