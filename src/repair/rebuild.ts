/** Builds a fresh store from the remains of another, by taking its journal through admission again. */
import { closedOnFailure } from '../closing.js'
import { EpistemeError } from '../errors.js'
import { Foreknowledge } from '../governance/foreknowledge.js'
import { replay } from '../ingest/replay.js'
import type { SignedRecord } from '../record/schema.js'
import type { Logger } from '../runtime.js'
import type { Site } from '../store/disk/volume.js'
import { createStore } from '../store/open-site.js'
import { Store, type StoreParts } from '../store/store.js'
import type { Remains } from './remains.js'

const PROGRESS_MS = 2000

export interface Rebuilding extends StoreParts {
  readonly log: Logger
  readonly signal?: AbortSignal
}

export interface Rebuilt {
  /** Open. */
  readonly store: Store
  /** Sound records that the charter does not admit. */
  readonly leftOut: SignedRecord[]
}

interface Purpose {
  /** What the log calls this work. */
  readonly doing: string
  /** Whether a record that lacks a need waits for it, or is left out. */
  readonly mayWait: boolean
}

export async function rebuild(remains: Remains, site: Site, parts: Rebuilding, purpose: Purpose): Promise<Rebuilt> {
  const { charter, clock, log, signal } = parts
  await createStore(site, charter)
  const store = await Store.open(site, parts)
  return closedOnFailure(store, async () => {
    const leftOut: SignedRecord[] = []
    const known = new Foreknowledge(charter)
    if (known.kinds.length > 0) for await (const ruling of remains.recordsOf?.(known.kinds) ?? []) known.offer(ruling)
    for (const id of known.erased) store.ledger().holding.presumedErased.add(id)
    let reportedAt = clock.now()
    for await (const items of remains.items()) {
      if (signal?.aborted) throw new EpistemeError('stopped', 'The node is stopping.')
      for (const record of await replay(items, { store, clock, mayWait: purpose.mayWait, ranked: known.ranked }))
        leftOut.push(record)
      if (clock.now() - reportedAt < PROGRESS_MS) continue
      reportedAt = clock.now()
      log.info({ records: store.size, of: remains.records }, purpose.doing)
    }
    for await (const rows of remains.local()) {
      const transaction = store.begin(true)
      for (const [key, value] of rows) transaction.local.set(key, value)
      await store.commit(transaction)
    }
    return { store, leftOut }
  })
}
