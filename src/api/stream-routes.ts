/** Routes that follow the journal. They read it at the client's pace, so nothing piles up for a slow one. */
import { replies, recordJson } from '../contract/replies.js'
import { requests } from '../contract/requests.js'
import { END_MARK_HEADER, endMark, HEARTBEAT_MS, MORE_FOLLOWS } from '../contract/streams.js'
import { EpistemeError } from '../errors.js'
import { ERASURE_KINDS, kindsTakenFirst } from '../governance/foreknowledge.js'
import { LIMITS } from '../limits.js'
import { EventFeed, PAGE_ENTRIES } from '../query/events.js'
import type { View } from '../query/view.js'
import { toJson } from '../record/json.js'
import type { Kind } from '../record/schema.js'
import type { Outlet } from './outlet.js'
import { type Answer, type Route, type Services, validated } from './route.js'

const MOST_STREAMS = { events: LIMITS.eventStreams, exports: LIMITS.exportStreams }

function counted({ streams }: Services, sort: keyof typeof streams, stream: (outlet: Outlet) => Promise<void>): Answer {
  if (streams[sort] >= MOST_STREAMS[sort]) {
    throw new EpistemeError(
      'too_fast',
      `This node already serves ${MOST_STREAMS[sort]} ${sort === 'events' ? 'event streams' : sort}. Close one, or try later.`
    )
  }
  streams[sort]++
  return { stream: (outlet) => stream(outlet).finally(() => streams[sort]--) }
}

/** A stream that can't even start must say so by its status. */
async function tryReading(services: Services, after: number, includeQuarantined?: boolean): Promise<void> {
  await services.read((view) => view.journalAfter(after, 1), includeQuarantined)
}

function refuseCursor(): never {
  const cause =
    'This node never gave that event id: it is from another node, or from before this folder was rolled back.'
  throw new EpistemeError(
    'bad_request',
    `${cause} Going on from it could skip events. Use after=0 (--after 0) to start over.`
  )
}

const eventStream: Route = {
  method: 'GET',
  path: '/v1/events',
  summary: 'Server-sent events for records and changes of standing or winner, resumable with Last-Event-ID',
  parameters: requests.events,
  reply: replies.event.or(replies.factEvent),
  replyType: 'text/event-stream',
  async handle({ services, parameters, header }) {
    const request = validated(requests.events, { ...parameters, after: header('last-event-id') ?? parameters.after })
    const { events } = services
    const last = request.after === undefined ? events.lastSeq() : (events.seqOf(request.after) ?? refuseCursor())
    await tryReading(services, last, request.include_quarantined)
    return counted(services, 'events', async (outlet) => {
      // A reader that is cut off can resume from the last event that it had.
      const send = (text: string) => outlet.send(text, LIMITS.eventStallMs)
      // An id without data is no event, but lets a client that drops before its first one resume from here.
      await send(`id: ${events.idOf(last)}\n\n`)
      const feed = new EventFeed(request, last)
      while (outlet.isOpen) {
        const end = services.events.lastSeq()
        if (feed.last >= end) {
          const grew = await outlet.until(HEARTBEAT_MS, (signal) => events.onGrowth(signal))
          if (!grew) await send(':\n\n')
          continue
        }
        const page = await services.read((view) => feed.next(view, end), request.include_quarantined)
        const text = page.map(([{ type, ...event }, seq]) => {
          const cursor = events.idOf(seq)
          return `id: ${cursor}\nevent: ${type}\ndata: ${JSON.stringify({ type, cursor, ...event })}\n\n`
        })
        // It keeps a filtered stream from falling silent, and its reader from resuming far back.
        if (page.at(-1)?.[1] !== feed.last) text.push(`id: ${events.idOf(feed.last)}\n\n`)
        await send(text.join(''))
      }
    })
  }
}

type Page = ReturnType<View['journalAfter']>

async function* pagesOf(services: Services, kinds: readonly Kind[], after: number, upTo: number): AsyncGenerator<Page> {
  for (const kind of kinds) {
    const seqs = (await services.read((view) => view.placesOf(kind))).filter((seq) => seq > after && seq <= upTo)
    for (let at = 0; at < seqs.length; at += PAGE_ENTRIES)
      yield services.read((view) => seqs.slice(at, at + PAGE_ENTRIES).flatMap((seq) => view.journalAfter(seq - 1, 1)))
  }
}

async function* pagesToExport(services: Services, includeQuarantined?: boolean): AsyncGenerator<Page> {
  const { charter, events } = services
  const [first, end] = [kindsTakenFirst(charter), events.lastSeq()]
  yield* pagesOf(services, first, 0, end)
  for (let last = 0; last < end;) {
    const page = await services.read((view) => view.journalAfter(last, PAGE_ENTRIES), includeQuarantined)
    last = page.at(-1)?.seq ?? end
    yield page.filter(({ seq, seen }) => seq <= end && !first.includes(seen.kind))
  }
  // A record that was erased meanwhile may have been left out, and those that name it need its erasure.
  if (charter.mayErase) yield* pagesOf(services, ERASURE_KINDS, end, events.lastSeq())
}

const exportAll: Route = {
  method: 'GET',
  path: '/v1/export',
  summary: 'Admitted records as JSON Lines, each after those it needs. A backup takes include_quarantined=true',
  parameters: requests.none,
  reply: recordJson,
  replyType: 'application/x-ndjson',
  forReaders: false,
  async handle({ services, parameters, header }) {
    const request = validated(requests.none, parameters)
    const marked = (header(END_MARK_HEADER) ?? 'false') !== 'false'
    await tryReading(services, 0, request.include_quarantined)
    const answer = counted(services, 'exports', async (outlet) => {
      let records = 0
      for await (const page of pagesToExport(services, request.include_quarantined)) {
        if (!outlet.isOpen) break
        const lines = page.flatMap(({ isChange, seen: { record } }) =>
          record && !isChange ? `${marked ? MORE_FOLLOWS : ''}${JSON.stringify(toJson(record))}\n` : []
        )
        await outlet.send(lines.join(''))
        records += lines.length
      }
      if (marked) await outlet.send(endMark(records) + '\n')
    })
    return marked ? { ...answer, headers: { [END_MARK_HEADER]: 'true' } } : answer
  }
}

export const streamRoutes = [eventStream, exportAll]
