/** Takes the items of a journal through admission again: after a crash, and to build a store anew. */
import { closedOnFailure } from '../closing.js'
import type { SignedRecord } from '../record/schema.js'
import type { Clock } from '../runtime.js'
import { INDEX_FOLDER, type Site } from '../store/disk/volume.js'
import { itemOf, type JournalItem } from '../store/journal/entries.js'
import type { Place, StoredFrame } from '../store/journal/frames.js'
import { Store, type StoreParts } from '../store/store.js'
import { Batch } from './batch.js'
import { PendingBuffer } from './pending.js'
import { rejudge } from './rejudge.js'

export const REPLAYED_TOGETHER = 1024

interface Replaying {
  readonly store: Store
  readonly clock: Clock
  /** Where the items lie, if that is in this store's own journal. */
  readonly journaled?: readonly Place[]
  /** Whether a record that has lost a need waits for it. If not, it is left out, as one that is rejected is. */
  readonly mayWait?: boolean
  /** Keys whose `trust` ruling may lie further on, as it does if they wrote before writers were ranked. */
  readonly ranked?: ReadonlySet<string>
}

/** Records keep their seqs, so events keep their ids. Returns the records that were left out, but for erased ones. */
export async function replay(items: readonly JournalItem[], parts: Replaying): Promise<SignedRecord[]> {
  const { store, clock, journaled, mayWait, ranked } = parts
  const transaction = store.begin(true)
  const pending = new PendingBuffer()
  const batch = new Batch(transaction, pending, 0, (key) => ranked?.has(key) === true || transaction.isRanked(key))
  const leftOut: SignedRecord[] = []
  for (const item of items) {
    if ('name' in item) {
      transaction.lastSeq = Math.max(transaction.lastSeq, item.seq)
      transaction.setNote(item.name, item.value)
    } else if (item.seq <= transaction.lastSeq) continue
    else if ('of' in item) transaction.copyChange(item)
    else {
      const receipt = batch.readmit(item, item.seq, item.received)
      const { outcome } = receipt
      if (
        (outcome === 'rejected' && receipt.code !== 'erased') ||
        (outcome === 'pending' && !mayWait && pending.take(transaction, item.id))
      )
        leftOut.push(item)
    }
  }
  if (journaled && journaled.length !== transaction.items.length)
    throw transaction.holding.alarm({ file: INDEX_FOLDER, problem: 'it does not fit the end of the journal' })
  await rejudge(transaction, clock)
  await store.commit(transaction, journaled)
  return leftOut
}

/** Indexes what a crash left in the journal alone, whole commits at a time. */
export async function catchUp(store: Store, clock: Clock): Promise<void> {
  let frames: StoredFrame[] = []
  const indexFrames = () =>
    replay(
      frames.flatMap((frame) => itemOf(frame) ?? []),
      { store, clock, journaled: frames }
    )
  for (const frame of store.unindexed()) {
    if (frames.push(frame) < REPLAYED_TOGETHER || !frame.ends) continue
    await indexFrames()
    frames = []
  }
  if (frames.length > 0) await indexFrames()
}

/** A store whose index has caught up with its journal. */
export async function openStore(site: Site, parts: StoreParts): Promise<Store> {
  const store = await Store.open(site, parts)
  await closedOnFailure(store, () => catchUp(store, parts.clock))
  return store
}
