/** What each kind adds to the indexes, beyond what all have: their id, author, parent, fact, audit and spares. */
import { scopeOf } from '../../governance/locks.js'
import { depthAfter } from '../../governance/rulings.js'
import type { BodyOf, Kind } from '../../record/schema.js'
import { factKey, keys } from '../keys.js'
import type { Transaction } from '../transaction.js'
import { NOTHING } from '../values.js'

type Indexer<K extends Kind> = (store: Transaction, body: BodyOf<K>, id: string, seq: number) => void

const nothingMore = (): void => undefined

export function keysOfClaim(body: BodyOf<'assert'>, seq: number): string[] {
  const byRef = typeof body.object === 'object' ? [keys.byRef(body.object.ref, factKey(body), seq)] : []
  return body.epoch ? [...byRef, keys.byEpoch(body.epoch, factKey(body), seq)] : byRef
}

const INDEXERS: { readonly [K in Kind]: Indexer<K> } = {
  assert({ index }, body, _, seq) {
    for (const key of keysOfClaim(body, seq)) index.add(key, NOTHING)
  },
  epoch: nothingMore,
  endorse: nothingMore,
  withdraw: nothingMore,
  supersede: nothingMore,
  protect(store, { target, time, after, protection }, id) {
    const line = store.protectsOf(target)
    store.addRuling(line, { id, time, depth: depthAfter(line, after), protection })
  },
  trust(store, { agent, time, after, rank }, id) {
    const line = store.trustsOf(agent)
    store.addRuling(line, { id, time, depth: depthAfter(line, after), rank })
  },
  spare: nothingMore,
  quarantine: (store, body, id) => store.listQuarantine(body, { id, lifted: false }),
  lift: (store, { quarantine: id }) => store.listQuarantine(store.needed(id).body, { id, lifted: true }),
  appeal: nothingMore,
  dismiss: nothingMore,
  lock(store, body, id) {
    const { time, after, protection } = body
    const [scope, line] = [scopeOf(body), store.locksOf(body)]
    store.addRuling(line, { id, time, depth: depthAfter(line, after), protection, scope })
    store.newLockScopes.add(scope)
  },
  // It bears on admission at once. The record itself goes as the transaction is sealed.
  erase: (store, { quarantine: id }) => store.listQuarantine(store.needed(id).body, { id, lifted: false, erased: true })
}

export const indexerOf = <K extends Kind>(kind: K): Indexer<K> => INDEXERS[kind]
