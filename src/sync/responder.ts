/** The serving side of anti-entropy. It keeps nothing between requests, so a peer can pin no memory here. */
import { LIMITS } from '../limits.js'
import type { Holdings } from '../store/indexes/order/ordered-set.js'
import { unlessDamaged } from './damage.js'
import { encodePage, encodeReply, type Page, REFUSAL, type Request } from './messages.js'
import { answer } from './negentropy.js'

function pageOf(holdings: Holdings, ids: readonly string[], onDamage: () => undefined): Page {
  const wires: Uint8Array[] = []
  let covered = 0
  let bytes = 0
  for (const id of ids) {
    // One bad record must not hold back the rest of its page.
    const wire = unlessDamaged(() => holdings.wireOf(id), onDamage)
    bytes += wire?.length ?? 0
    if (bytes > LIMITS.syncPageBytes) break
    if (wire) wires.push(wire)
    covered++
  }
  return { covered, wires }
}

export function replyTo(
  request: Exclude<Request, { type: 'condition' }>,
  holdings: Holdings,
  time: number,
  onDamage: () => undefined = () => undefined
): Uint8Array {
  const reply = (body: Uint8Array): Uint8Array => encodeReply({ records: holdings.ordered.size, time, body })
  if (request.type === 'nudge') return reply(new Uint8Array(0))
  if (request.type === 'fetch') return reply(encodePage(pageOf(holdings, request.ids, onDamage)))
  const message = answer(holdings.ordered, request.message, LIMITS.syncFrameBytes)
  return 'flaw' in message ? REFUSAL : reply(message)
}
