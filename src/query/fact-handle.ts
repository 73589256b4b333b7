/** A fact without its name, which is content too. It is part of the view, and hides what that does. */
import { endingPasses, type Locks } from '../governance/locks.js'
import { maySet, SETTING_PREFIX } from '../governance/settings.js'
import { isInForce } from '../governance/standing.js'
import { compareText } from '../record/order.js'
import type { BodyOf, SignedRecord } from '../record/schema.js'
import {
  type Card,
  type Child,
  type ClaimEntry,
  FreshCard,
  idStartOf,
  kindsOnCard,
  standsAt
} from '../store/indexes/facts/cards.js'
import { matcherFor } from '../store/indexes/facts/fact-scan.js'
import { hasLongHistory, type Head } from '../store/indexes/facts/head.js'
import {
  byPlace,
  familiesOf,
  type Member,
  memberOf,
  membersAfter,
  quarantinesInHistory
} from '../store/indexes/facts/history.js'
import { isPaged, type ShelfName } from '../store/indexes/facts/shelf.js'
import { compareKeys, type Fact, type FactKey, factKey } from '../store/keys.js'
import type { Entry } from '../store/values.js'
import type { Gate, Seen } from './gate.js'

export type { Card }
export { valueHashOf } from '../store/indexes/facts/cards.js'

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

/** What anyone may know of a record. */
export type Act = Pick<Seen, 'id' | 'seq' | 'kind' | 'author' | 'time' | 'received'>

/** Which claims, supersessions, endorsements and withdrawals a read counts. Rulings count as they stand now. */
export interface Outlook {
  readonly asOf?: number
  readonly knownAt?: number
  readonly ignores?: (act: Act) => boolean
}

type Counts = (act: Act) => boolean

function actOf({ id, seq, received, body: { kind, author, time } }: Entry): Act {
  return { id, seq, kind, author, time, received }
}

export class FactHandle {
  readonly isSetting: boolean
  readonly #gate: Gate
  readonly #key: FactKey
  readonly #head: Head
  #lone: ClaimEntry | undefined

  constructor(gate: Gate, key: FactKey, head: Head) {
    this.isSetting = key.startsWith(SETTING_PREFIX)
    this.#gate = gate
    this.#key = key
    this.#head = head
  }

  get mayBeContested(): boolean {
    return this.#head.mayBeContested
  }

  get mayBeAtWar(): boolean {
    return this.#head.mayBeAtWar
  }

  get hasLongHistory(): boolean {
    return hasLongHistory(this.#head)
  }

  get hasRivals(): boolean {
    return this.#head.live.size > 1
  }

  /** Those that bind it. */
  get locks(): Locks {
    return this.#gate.ledger.locksOn(this.#key)
  }

  get wasEverLocked(): boolean {
    return this.#gate.ledger.lockLinesOn(this.#key).length > 0
  }

  /** Whether its locks let an epoch's supersession retire its claims. */
  yieldsTo(ending: Act): boolean {
    const { ledger } = this.#gate
    const name = (): Fact => (ledger.entry(this.#head.anchor) as ClaimEntry).body
    return !this.wasEverLocked || endingPasses(ledger.law, this.locks, ending, name)
  }

  /** Tells it from other facts, on this node. */
  get number(): number {
    return this.#head.anchor
  }

  /** Only whole names, since a prefix would let a caller spell out a hidden one. */
  isNamed({ subject, predicate }: Partial<Fact>): boolean {
    return matcherFor({ subject, predicate })(this.#key)
  }

  /** By subject, then predicate. */
  compareNames(other: FactHandle): number {
    return compareKeys(this.#key, other.#key)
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
    const standing = records === 1 && !this.isSetting && ledger.standing(anchor)
    if (!standing || standing.quarantined || standing.lockedOut) return undefined
    const entry = (this.#lone = ledger.entry(anchor) as ClaimEntry)
    return entry.body.epoch === undefined ? new FreshCard(ledger.law, entry, standing, []) : undefined
  }

  /** `undefined` if every record counts. */
  countsUnder({ knownAt = Infinity, ignores }: Outlook): Counts | undefined {
    if (knownAt === Infinity && !ignores && !this.isSetting) return undefined
    return (act) => act.time <= knownAt && !ignores?.(act) && this.#heeds(act)
  }

  /** The claims that are neither superseded nor locked out. */
  async claims(outlook: Outlook = {}): Promise<Contenders> {
    const claims: Contenders = { cards: [], hidden: [] }
    const counts = this.countsUnder(outlook)
    await this.#gather('live', outlook, counts, claims)
    if (counts || outlook.asOf !== undefined) await this.#gather('past', outlook, counts, claims)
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
   * Up to `limit` records of its history, by date: its members, its locks, the quarantines that touch its members,
   * and what acts on those. `undefined` if `after` is not one of them.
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
    for (const { id } of ledger.lockLinesOn(this.#key).flatMap((line) => line.after(undefined))) {
      others.push(memberOf(ledger.needed(id)))
      await gate.pace()
    }
    if (after && !this.holds(after) && !others.some(({ seq }) => seq === after.seq)) return undefined

    const start = after ? memberOf(ledger.entry(after.seq)).place : ''
    const members: Member[] = []
    for await (const page of membersAfter(ledger, this.#head, start)) if (members.push(...page) >= limit) break
    const merged = [...members, ...others.filter(({ place }) => place > start)].sort(byPlace).slice(0, limit)
    return gate.passAll(merged.map(({ seq }) => seq))
  }

  #heeds({ author, kind }: Pick<Act, 'author' | 'kind'>): boolean {
    return !this.isSetting || kind === 'endorse' || kind === 'withdraw' || maySet(this.#gate.ledger.law.charter, author)
  }

  async #gather(name: ShelfName, outlook: Outlook, counts: Counts | undefined, claims: Contenders): Promise<void> {
    const gate = this.#gate
    const shelf = this.#head[name]
    for (const page of isPaged(shelf) ? shelf.seqs : [undefined]) {
      const stored = page === undefined ? undefined : gate.ledger.cardsIn(this.#head, name, page)
      const cards: Card[] = []
      for (const one of stored ?? shelf.seqs) {
        const made = counts ? this.#recount(one, name, outlook, counts) : this.#finish(one)
        const card = made instanceof Promise ? await made : made
        if (!card || !standsAt(card, outlook.asOf)) continue
        if (card.backing.quarantines.length === 0 || gate.includeQuarantined) cards.push(card)
        else claims.hidden.push(card.backing)
      }
      claims.cards.push(cards)
      if (stored) await gate.pace()
    }
  }

  #finish(one: number | Card): Card | Promise<Card> {
    return typeof one === 'number' ? this.#make(one) : one.backing.unfinished ? this.#make(one.seq) : one
  }

  /** A stored card settles most cases, so that a long past costs few reads of records. */
  #recount(
    one: number | Card,
    shelf: ShelfName,
    outlook: Outlook,
    counts: Counts
  ): Card | Promise<Card | undefined> | undefined {
    if (typeof one === 'number') return this.#makeCounting(one, counts)
    const { asOf, knownAt = Infinity, ignores } = outlook
    const { owner, endorsed, unfinished, lockedOut } = one.backing
    if (lockedOut || one.time > knownAt || !this.#heeds({ author: owner, kind: 'assert' })) return undefined
    const byDateAlone = !ignores && !this.isSetting && !unfinished
    if (byDateAlone && shelf === 'live' && !endorsed) return one
    if (byDateAlone && shelf === 'past' && asOf === undefined && one.struckAt <= knownAt) return undefined
    return this.#makeCounting(one.seq, counts)
  }

  async #makeCounting(seq: number, counts: Counts): Promise<Card | undefined> {
    const gate = this.#gate
    const { ledger } = gate
    const counted = async (seqs: number[]): Promise<Child[]> =>
      (await gate.read(seqs)).filter(({ entry }) => counts(actOf(entry)))
    const [entry, standing] = [ledger.entry(seq) as ClaimEntry, ledger.standing(seq)]
    await gate.pace()
    if (!counts(actOf(entry))) return undefined
    const children: Child[] = []
    for (const child of await counted(ledger.children(seq, kindsOnCard(standing), standing.children))) {
      const withdrawals =
        child.standing.strikes > 0 ? await counted(ledger.children(child.entry.seq, ['withdraw'])) : []
      const strikes = withdrawals.filter(({ standing }) => isInForce(standing)).length
      children.push({ entry: child.entry, standing: { ...child.standing, strikes } })
    }
    return new FreshCard(ledger.law, entry, standing, children)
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
