/** The serving side of anti-entropy. It keeps nothing between requests, so a peer can pin no memory here. */
import { LIMITS } from '../limits.js'
import type { Holdings } from '../store/ordered-set.js'
import { encodePage, encodeReply, type Page, REFUSAL, type Request } from './messages.js'
import { answer } from './negentropy.js'

function pageOf(holdings: Holdings, ids: readonly string[]): Page {
  const wires: Uint8Array[] = []
  let covered = 0
  let bytes = 0
  for (const id of ids) {
    const wire = holdings.wireOf(id)
    bytes += wire?.length ?? 0
    if (bytes > LIMITS.syncPageBytes) break
    if (wire) wires.push(wire)
    covered++
  }
  return { covered, wires }
}

export function replyTo(request: Request, holdings: Holdings, time: number): Uint8Array {
  const reply = (body: Uint8Array): Uint8Array => encodeReply({ records: holdings.ordered.size, time, body })
  if (request.type === 'nudge') return reply(new Uint8Array(0))
  if (request.type === 'fetch') return reply(encodePage(pageOf(holdings, request.ids)))
  const message = answer(holdings.ordered, request.message, LIMITS.syncFrameBytes)
  return 'flaw' in message ? REFUSAL : reply(message)
}
