/** What each kind adds to the indexes, beyond what all have: their id, author, parent, fact, audit and spares. */
import { depthAfter } from '../../governance/rulings.js'
import type { BodyOf, Kind } from '../../record/schema.js'
import type { Transaction } from '../transaction.js'

type Indexer<K extends Kind> = (store: Transaction, body: BodyOf<K>, id: string) => void

const nothingMore = (): void => undefined

const INDEXERS: { readonly [K in Kind]: Indexer<K> } = {
  assert: nothingMore,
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
  dismiss: nothingMore
}

export const indexerOf = <K extends Kind>(kind: K): Indexer<K> => INDEXERS[kind]
