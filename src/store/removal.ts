/**
 * Takes erased records out of the indexes, and leaves those as a store that never had the records would have them.
 * It runs once standing is up to date, so each record is hidden by then, and counts against no other.
 */
import { targetOfQuarantine } from '../governance/kinds.js'
import { isErasable } from '../record/schema.js'
import { removeChildren } from './indexes/children.js'
import type { AdmittedErasure } from './indexes/erasures.js'
import type { ClaimEntry } from './indexes/facts/cards.js'
import { familiesOf } from './indexes/facts/history.js'
import { keysOfClaim } from './indexes/kinds.js'
import { forgetWords } from './indexes/search/forget.js'
import { factKey, keys, NO_FACT } from './keys.js'
import type { Transaction } from './transaction.js'
import { encodeJson, encodeStanding, type Entry, NOTHING, UNTOUCHED } from './values.js'

/** What acted on the record stays, acts on nothing, and belongs to no fact. */
function* orphanChildren(store: Transaction, { seq }: Entry, claim: ClaimEntry | undefined): Generator<void> {
  const children = store.children(seq)
  for (const member of claim ? familiesOf(store, children) : []) {
    store.index.set(keys.byAuthor(member.body, factKey((claim as ClaimEntry).body), member.seq), undefined)
    yield store.index.set(keys.byAuthor(member.body, NO_FACT, member.seq), NOTHING)
  }
  for (const child of children) {
    const before = store.standing(child)
    const { strikes, quarantined, children: count } = before
    const after = { ...UNTOUCHED, strikes, quarantined, children: count, orphaned: true }
    yield store.setStanding(store.entry(child), before, after)
  }
  removeChildren(store.index, seq, children.length, () => true)
}

function unlist(store: Transaction, entry: Entry): void {
  const parent = store.parent(entry)
  if (!parent) return
  const standing = store.standing(parent.seq)
  const children = removeChildren(store.index, parent.seq, standing.children, (seq) => seq === entry.seq)
  store.index.set(keys.standing(parent.seq), encodeStanding({ ...standing, children }))
}

function* remove(store: Transaction, entry: Entry): Generator<void> {
  const { id, seq, body } = entry
  const claim = store.claimBehind(entry)
  const fact = claim ? factKey(claim.body) : NO_FACT
  yield* orphanChildren(store, entry, claim)
  unlist(store, entry)
  const entries = [keys.id(id), keys.standing(seq), keys.byAuthor(body, fact, seq)]
  for (const topic of ['all', 'override', body.kind] as const) entries.push(keys.audit(topic, body.time, id))
  if (body.kind === 'assert') {
    entries.push(keys.lockedOut(fact, seq), ...keysOfClaim(body, seq))
    yield* forgetWords(store.index, entry as ClaimEntry)
  }
  for (const key of entries) store.index.set(key, undefined)
  store.noteRemoved(entry, claim)
}

/** Carries out the erasures that a transaction has admitted. Yields after each small step. */
export function* carryOutErasures(store: Transaction): Generator<void> {
  for (const { seq, body } of store.appended) {
    if (body.kind !== 'erase') continue
    const target = targetOfQuarantine(body, store.lookup) ?? ''
    const found = store.find(target)
    const entry = found && isErasable(found.body) ? found : undefined
    if (entry) yield* remove(store, entry)
    const erasure: AdmittedErasure = { seq, time: body.time, target, removed: entry?.seq }
    store.erasures.push(erasure)
    yield store.index.add(keys.erasure(seq), encodeJson(erasure))
  }
}
