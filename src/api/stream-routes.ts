/** Routes that follow the journal. They read it at the client's pace, so nothing piles up for a slow one. */
import type { ServerResponse } from 'node:http'
import { type Reply, replies, recordJson } from '../contract/replies.js'
import { requests } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { show } from '../query/view.js'
import { toJson } from '../record/json.js'
import type { Clock } from '../runtime.js'
import { type Answer, type Route, type Services, validated } from './route.js'

/** At the largest record size a page is 4 MiB. */
const PAGE_ENTRIES = 64
const KEEP_ALIVE_MS = 15_000

/** Resolves true on the signal, and false if the response closes or time runs out first. */
function until(
  response: ServerResponse,
  clock: Clock,
  timeoutMs: number,
  subscribe: (signal: () => void) => () => void
) {
  return new Promise<boolean>((resolve) => {
    const finish = (signalled: boolean): void => {
      for (const undo of [cancelTimer, unsubscribe]) undo()
      response.off('close', giveUp)
      resolve(signalled)
    }
    const giveUp = () => finish(false)
    const cancelTimer = clock.after(timeoutMs, giveUp)
    const unsubscribe = subscribe(() => finish(true))
    response.on('close', giveUp)
  })
}

/** Cuts off a reader that takes nothing for too long. It can resume from the last event that it had. */
async function send(response: ServerResponse, clock: Clock, text: string): Promise<void> {
  // A reader that keeps up must not keep the node from other work.
  if (response.destroyed || response.write(text)) return clock.breathe()
  const drained = await until(response, clock, LIMITS.eventStallMs, (signal) => {
    response.on('drain', signal)
    return () => response.off('drain', signal)
  })
  if (!drained) response.destroy()
}

function counted({ streams }: Services, stream: (response: ServerResponse) => Promise<void>): Answer {
  if (streams.open >= LIMITS.eventStreams) {
    throw new EpistemeError(
      'too_fast',
      `This node already serves ${LIMITS.eventStreams} streams. Close one, or try later.`
    )
  }
  streams.open++
  return { stream: (response) => stream(response).finally(() => streams.open--) }
}

const events: Route = {
  method: 'GET',
  path: '/v1/events',
  summary: 'Server-sent events for records and changes of standing, resumable with Last-Event-ID',
  parameters: requests.events,
  reply: replies.event,
  replyType: 'text/event-stream',
  handle({ services, parameters, header }) {
    const request = validated(requests.events, { ...parameters, after: header('last-event-id') ?? parameters.after })
    const { clock } = services
    let last = Number(request.after ?? services.lastSeq())
    if (last > services.lastSeq()) {
      throw new EpistemeError(
        'bad_request',
        "That event id is past this node's last. Ids belong to one node; use after=0 to start over."
      )
    }
    return counted(services, async (response) => {
      // An id without data is no event, but lets a client that drops before its first one resume from here.
      await send(response, clock, `id: ${last}\n\n`)
      while (!response.destroyed) {
        const end = services.lastSeq()
        if (last >= end) {
          const grew = await until(response, clock, KEEP_ALIVE_MS, (signal) => services.onGrowth(signal))
          if (!grew) await send(response, clock, ':\n\n')
          continue
        }
        const page = await services.read((view) => view.journalAfter(last, PAGE_ENTRIES), request.include_quarantined)
        const text = page.map(({ seq, isChange, seen }) => {
          const event: Reply<'event'> = { type: isChange ? 'standing' : 'record', cursor: String(seq), ...show(seen) }
          return `id: ${seq}\nevent: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`
        })
        last = page.at(-1)?.seq ?? end
        await send(response, clock, text.join(''))
      }
    })
  }
}

const exportAll: Route = {
  method: 'GET',
  path: '/v1/export',
  summary: 'Admitted records as JSON Lines, each after those it needs. A backup takes include_quarantined=true',
  parameters: requests.none,
  reply: recordJson,
  replyType: 'application/x-ndjson',
  handle({ services, parameters }) {
    const request = validated(requests.none, parameters)
    const end = services.lastSeq()
    return counted(services, async (response) => {
      for (let last = 0; last < end && !response.destroyed;) {
        const page = await services.read((view) => view.journalAfter(last, PAGE_ENTRIES), request.include_quarantined)
        const lines = page.map(({ seq, isChange, seen: { record } }) =>
          record && !isChange && seq <= end ? JSON.stringify(toJson(record)) + '\n' : ''
        )
        await send(response, services.clock, lines.join(''))
        last = page.at(-1)?.seq ?? end
      }
    })
  }
}

export const streamRoutes = [events, exportAll]
