/** Turns a node's ordinary replies into the observations that the checks take. */
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { codeOf } from '../errors.js'
import { isPassing, type RejectionCode } from '../ingest/receipt.js'
import { queryFacts } from '../query/facts.js'
import { describeRecord } from '../query/records.js'
import type { Replica } from '../replica.js'
import type { Observer } from './checks.js'
import type { FactAnswer, RecordState } from './reference/model.js'

/** Small, so that cursors are put to work too. */
const PAGE_FACTS = 50

/** The reads behind `GET /v1/status`, `/v1/records/{id}` and `/v1/query`. `record` throws `not_found`. */
interface Reads {
  digest(): Promise<string>
  record(id: string): Promise<Reply<'record'>>
  query(request: Request<'query'>): Promise<Reply<'query'>>
}

async function stateOf(reads: Reads, id: string): Promise<RecordState | undefined> {
  try {
    const { status, quarantined, rejection, locked_out: lockedOut } = await reads.record(id)
    // Being turned away for now, as by a node whose clock is behind, is no verdict on the record.
    if (rejection && isPassing(rejection.code as RejectionCode)) return undefined
    return { status, quarantined: quarantined && status !== 'pending' && status !== 'rejected', lockedOut }
  } catch (error) {
    if (codeOf(error) === 'not_found') return undefined
    throw error
  }
}

export function observerOver(node: number, reads: Reads): Observer {
  return {
    node,
    digest: () => reads.digest(),
    async states(ids) {
      const states: (RecordState | undefined)[] = []
      for (const id of ids) states.push(await stateOf(reads, id))
      return states
    },
    async answers({ lens, asOf, knownAt, by }) {
      const answers: FactAnswer[] = []
      let cursor: string | undefined
      do {
        const { facts, next } = await reads.query({
          lens,
          as_of: asOf,
          known_at: knownAt,
          by,
          claims: false,
          limit: PAGE_FACTS,
          cursor
        })
        for (const { subject, predicate, winner, contested, values } of facts)
          answers.push({
            subject,
            predicate,
            winner,
            contested,
            values: values?.map((one) => JSON.stringify(one)).sort()
          })
        cursor = next ?? undefined
      } while (cursor)
      return answers
    }
  }
}

export function observe(node: number, replica: Replica): Observer {
  return observerOver(node, {
    digest: () => Promise.resolve(replica.store.digest),
    record: (id) => replica.read((view) => describeRecord(view, id)),
    query: (request) => replica.read((view) => queryFacts(view, request))
  })
}
