/** Gathers what a transaction does to each fact, and at its end brings the fact's indexes up to date, once. */
import { REVERTS_IN_A_WAR, WarWatch } from '../../../lens/edit-war.js'
import { byTimeThenId, valueKey } from '../../../record/order.js'
import type { BodyOf } from '../../../record/schema.js'
import type { IndexDraft } from '../../draft.js'
import { type Fact, type FactKey, factKey, keys, placeInHistory } from '../../keys.js'
import type { Ledger } from '../../ledger.js'
import { type Entry, NOTHING } from '../../values.js'
import { moveAnchor } from '../search/forget.js'
import { type Card, type ClaimEntry, FreshCard, kindsOnCard } from './cards.js'
import { encodeHead, encodeLoneHead, hasLongHistory, type Head, headOfOne, SEVERAL_EDITORS } from './head.js'
import { countTouches, everyMember, familiesOf, indexMember, touching } from './history.js'
import { EMPTY_SHELF, isPaged, restock, type Shelf, type ShelfName } from './shelf.js'

const MOST_CHILDREN_ON_A_CARD = 32

interface Update {
  /** The claims whose cards may have changed. */
  readonly claims: number[]
  readonly added: Entry[]
  /** Earlier records that a quarantine may have come to touch, or ceased to. */
  readonly requarantined: number[]
}

function inFull(update: Update | ClaimEntry): Update {
  return 'seq' in update ? { claims: [update.seq], added: [update], requarantined: [] } : update
}

const isDisputed = (head: Head | undefined): boolean => head !== undefined && (head.mayBeContested || head.mayBeAtWar)

export class FactUpdates {
  /** Most facts get one new claim and nothing else. That is kept as it is, which spares the garbage collector. */
  private readonly updates = new Map<FactKey, Update | ClaimEntry>()
  /** The facts that have lost a record to an erasure. */
  private readonly thinned = new Map<FactKey, Fact>()

  /** `ledger` sees the transaction's changes, and `committed` does not. */
  constructor(
    private readonly ledger: Ledger,
    private readonly committed: Ledger,
    private readonly draft: IndexDraft
  ) {}

  /** Notes a change to a record. One that belongs to no fact is passed over. */
  note(entry: Entry, change: 'added' | 'standing' | 'quarantines'): void {
    const claim = this.ledger.claimBehind(entry)
    if (!claim) return
    const fact = factKey(claim.body)
    const noted = this.updates.get(fact)
    if (!noted && claim === entry && change === 'added') return void this.updates.set(fact, claim)
    const update = noted ? inFull(noted) : { claims: [], added: [], requarantined: [] }
    if (update !== noted) this.updates.set(fact, update)
    update.claims.push(claim.seq)
    if (change === 'added') update.added.push(entry)
    if (change === 'quarantines') update.requarantined.push(entry.seq)
  }

  indexAnew(fact: Fact): void {
    this.thinned.set(factKey(fact), fact)
  }

  /** Yields after each small step. */
  *apply(): Generator<void> {
    const { ledger, draft } = this
    for (const [fact, name] of this.thinned) yield* this.startOver(fact, name)
    for (const [fact, update] of this.updates) {
      const before = ledger.head(fact)
      if (!before && 'seq' in update) {
        draft.add(keys.byPredicate(update.body), NOTHING)
        yield draft.add(keys.head(fact), encodeLoneHead(update.seq))
        continue
      }
      const first = inFull(update).added[0]
      if (!before && first?.body.kind === 'assert') draft.add(keys.byPredicate(first.body), NOTHING)
      const after = yield* this.updated(before, inFull(update))
      const bytes = encodeHead(after)
      if (!before || !bytes.equals(encodeHead(before))) draft.add(keys.head(fact), bytes)
      if (isDisputed(after) !== isDisputed(before))
        draft.set(keys.disputed(fact), isDisputed(after) ? NOTHING : undefined)
      yield
    }
  }

  /** Drops a fact's indexes, and notes all that is left of it as added. Erasures are too rare for a quicker way. */
  private *startOver(fact: FactKey, name: Fact): Generator<void> {
    const { ledger, committed, draft } = this
    const head = committed.head(fact)
    const noted = this.updates.get(fact)
    const claims = new Set(noted && inFull(noted).claims)
    if (head) {
      for (const shelf of ['live', 'past'] as const) for (const seq of committed.claimsOn(head, shelf)) claims.add(seq)
      yield* this.drop(head)
    }
    for (const key of [keys.head(fact), keys.disputed(fact), keys.byPredicate(name)]) draft.set(key, undefined)

    const left = [...claims].filter((seq) => !ledger.isRemoved(seq)).sort((a, b) => a - b)
    const added: Entry[] = []
    for (const entry of familiesOf(ledger, left)) yield void added.push(entry)
    if (left.length === 0) this.updates.delete(fact)
    else this.updates.set(fact, { claims: left, added, requarantined: [] })
    if (left[0] !== head?.anchor) yield* moveAnchor(draft, left)
  }

  private *drop(head: Head): Generator<void> {
    const { committed, draft } = this
    for (const entry of hasLongHistory(head) ? everyMember(committed, head) : []) {
      for (const id of touching(committed, entry)) draft.set(keys.touching(head.anchor, id), undefined)
      yield draft.set(keys.history(head.anchor, placeInHistory(entry)), undefined)
    }
    for (const shelf of ['live', 'past'] as const) {
      const pages = isPaged(head[shelf]) ? head[shelf].seqs : []
      for (const page of pages) draft.set(keys.cards(head.anchor, shelf, page), undefined)
    }
  }

  private *updated(stored: Head | undefined, { claims, added, requarantined }: Update): Generator<void, Head> {
    const { ledger, draft } = this
    const before = stored ?? { ...headOfOne(added[0]?.seq ?? 0), records: 0, live: EMPTY_SHELF }
    const isLive = new Map<number, boolean>()
    for (const seq of claims) {
      const standing = isLive.has(seq) ? undefined : ledger.standing(seq)
      if (standing) isLive.set(seq, standing.strikes === 0 && !standing.lockedOut)
      yield
    }
    const live = yield* this.restocked(before, 'live', isLive)
    const past = yield* this.restocked(before, 'past', new Map([...isLive].map(([seq, live]) => [seq, !live])))

    const edits = added.filter(({ body }) => body.kind === 'supersede')
    const editors = new Set([before.editor, ...edits.map(({ body }) => body.author)].filter(Boolean))
    const editor = editors.size > 1 ? SEVERAL_EDITORS : ([...editors][0] ?? '')
    const counts = { records: before.records + added.length, supersessions: before.supersessions + edits.length }
    const sameClaims = String(live.seqs) === String(before.live.seqs) && live.size === before.live.size
    const mayBeContested = sameClaims ? before.mayBeContested : this.mayDiffer(live)
    const head = { ...before, ...counts, live, past, editor, mayBeContested }

    if (hasLongHistory(before)) {
      for (const seq of new Set(requarantined)) {
        const entry = ledger.entry(seq)
        countTouches(draft, head.anchor, touching(this.committed, entry), -1)
        yield countTouches(draft, head.anchor, touching(ledger, entry), 1)
      }
    }
    const unindexed = hasLongHistory(before) ? added : hasLongHistory(head) ? everyMember(ledger, head) : []
    for (const entry of unindexed) yield indexMember(ledger, draft, head.anchor, entry)

    const suspect = editor === SEVERAL_EDITORS && head.supersessions >= REVERTS_IN_A_WAR
    const mayBeAtWar =
      suspect && (before.mayBeAtWar || hasLongHistory(head) || (edits.length > 0 && this.couldWar(head)))
    return { ...head, mayBeAtWar }
  }

  private restocked(head: Head, name: ShelfName, changes: ReadonlyMap<number, boolean>): Generator<void, Shelf> {
    return restock(head[name], changes, {
      draft: this.draft,
      keyOf: (page) => keys.cards(head.anchor, name, page),
      read: (page) => this.ledger.cardsIn(head, name, page),
      cardOf: (seq) => storedCardOf(this.ledger, seq)
    })
  }

  private mayDiffer(live: Shelf): boolean {
    if (live.size < 2 || isPaged(live)) return live.size >= 2
    const valueOf = (seq = 0): string => valueKey((this.ledger.entry(seq) as ClaimEntry).body.object)
    const first = valueOf(live.seqs[0])
    return live.seqs.some((seq) => valueOf(seq) !== first)
  }

  /** Whether there would be a war if every supersession were in force. Leaving some out can only end one. */
  private couldWar(head: Head): boolean {
    const { ledger } = this
    const edits = [...ledger.claimsOn(head, 'live'), ...ledger.claimsOn(head, 'past')]
      .flatMap((claim) => ledger.children(claim, ['supersede']))
      .map((seq) => ledger.entry(seq) as Entry<BodyOf<'supersede'>>)
    const watch = new WarWatch()
    for (const { id, body } of edits.sort(byTimeThenId)) {
      const struck = (ledger.needed(body.target) as ClaimEntry).body
      const heir = body.replacement === undefined ? undefined : ledger.lookup(body.replacement)
      const value = heir?.kind === 'assert' && factKey(heir) === factKey(struck) ? heir.object : undefined
      // With its replacement hidden, an edit that keeps the value counts as losing it.
      const kept = value !== undefined && valueKey(value) === valueKey(struck.object)
      watch.add({ id, body, struck, value: kept ? undefined : value })
    }
    return watch.warring.length > 0
  }
}

/** A claim's card as a page would hold it. */
function storedCardOf(ledger: Ledger, seq: number): Card {
  const standing = ledger.standing(seq)
  const seqs = ledger.children(seq, kindsOnCard(standing), standing.children)
  const children = seqs.length > MOST_CHILDREN_ON_A_CARD ? undefined : seqs.map((child) => ledger.child(child))
  return new FreshCard(ledger.law, ledger.entry(seq) as ClaimEntry, standing, children)
}
