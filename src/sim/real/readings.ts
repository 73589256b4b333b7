/** What the checks read from a real node, all of it by HTTP. */
import type { Reader } from '../../client/reader.js'
import { isPassing, type RejectionCode } from '../../ingest/receipt.js'
import { LIMITS } from '../../limits.js'
import type { Aftermath } from '../aftermath.js'
import type { Failure, Observer } from '../checks.js'
import { observerOver } from '../observe.js'

const INGESTED = /^episteme_ingested_records_total\{via="(\w+)",outcome="(\w+)"\} (\d+)$/

export function observeByHttp(node: number, reader: Reader): Observer {
  return observerOver(node, {
    digest: async () => (await reader.status()).digest,
    record: (id) => reader.record(id),
    query: (request) => reader.query(request)
  })
}

/** How many records have been offered to ingest by this path, by `/metrics`: all of them, or those of one outcome. */
export async function ingested(reader: Reader, via: 'gossip' | 'sync', outcome?: string): Promise<number> {
  let total = 0
  for await (const lines of reader.connection.lines('metrics', {})) {
    for (const match of lines.map((line) => INGESTED.exec(line))) {
      if (match?.[1] === via && (outcome ?? match[2]) === match[2]) total += Number(match[3])
    }
  }
  return total
}

/** Every peer is honest here, so nothing that one sent may have been refused for good. */
export async function blameIn(node: number, reader: Reader, aftermath: Aftermath): Promise<Failure | undefined> {
  const { rejections } = await reader.audit({ limit: LIMITS.loggedRejections })
  const blame = rejections.find(
    ({ id, peer, code }) => peer !== undefined && !aftermath.unsettles(id) && !isPassing(code as RejectionCode)
  )
  return blame && { node, record: blame.id ?? undefined, message: `it refused as ${blame.code} what a peer sent` }
}
