/** Delivers a route's answer: small or large, late or streamed. */
import type { OutgoingHttpHeaders } from 'node:http'
import type { FastifyReply } from 'fastify'
import { HEARTBEAT_HEADER, HEARTBEAT_MS } from '../contract/streams.js'
import { EpistemeError, messageOf } from '../errors.js'
import { totalBytes } from '../record/bytes.js'
import type { Clock, Logger } from '../runtime.js'
import { describeFailure } from './failures.js'
import { fitsOneSlice, jsonSlices } from './json-slices.js'
import { Outlet } from './outlet.js'
import type { Answer, Route } from './route.js'

const JSON_TYPE = 'application/json; charset=utf-8'
const AS_IT_COMES = { 'cache-control': 'no-store', 'x-accel-buffering': 'no' }
const FASTEST_HEARTBEAT_MS = 50

function heartbeatAskedFor({ request }: FastifyReply): number | undefined {
  const seconds = request.headers[HEARTBEAT_HEADER]
  if (seconds === undefined) return undefined
  if (Number(seconds) > 0) return Math.min(Math.max(Number(seconds) * 1000, FASTEST_HEARTBEAT_MS), HEARTBEAT_MS)
  throw new EpistemeError('bad_request', 'Episteme-Heartbeat must be a number of seconds, such as 15.')
}

export class Responder {
  private readonly streams = new Set<Outlet>()

  constructor(
    private readonly clock: Clock,
    private readonly log: Logger
  ) {}

  /** Throws a failure for as long as it can still be told by the status. */
  async respond(route: Route, reply: FastifyReply, work: () => Answer | Promise<Answer>): Promise<void> {
    const outlet = new Outlet(reply.raw, this.clock)
    const askedMs = heartbeatAskedFor(reply)
    const beatMs = route.replyType ? undefined : (askedMs ?? (route.lengthy ? HEARTBEAT_MS : undefined))
    const stopBeating = beatMs === undefined ? undefined : this.beat(reply, outlet, beatMs)
    let answer: Answer
    try {
      answer = await work()
    } catch (error) {
      if (!reply.raw.headersSent) throw error
      answer = describeFailure(error, this.log)
      // A caller who did not ask for heartbeats would take the 200 at its word.
      if (askedMs === undefined) return outlet.cut()
    } finally {
      stopBeating?.()
    }

    const { status = 200, json, text, headers, stream } = answer
    const type = `${route.replyType}; charset=utf-8`
    if (stream) {
      this.begin(reply, status, { 'content-type': type, ...AS_IT_COMES, ...headers })
      return this.pour(route, reply, outlet, stream)
    }
    if (text !== undefined) return void reply.code(status).type(type).send(text)
    if (!reply.raw.headersSent && fitsOneSlice(json)) return void reply.code(status).send(json)

    const slices = await jsonSlices(json, this.clock)
    // With its length stated, a cut reply shows as one even in HTTP/1.0.
    if (!reply.raw.headersSent)
      this.begin(reply, status, { 'content-type': JSON_TYPE, 'content-length': totalBytes(slices) })
    for (const slice of slices) await outlet.send(slice)
    if (outlet.isOpen) reply.raw.end()
  }

  cutStreams(): void {
    for (const outlet of this.streams) outlet.cut()
  }

  private begin(reply: FastifyReply, status: number, headers: OutgoingHttpHeaders): void {
    reply.hijack().raw.writeHead(status, headers)
    if (reply.request.method === 'HEAD') reply.raw.end()
  }

  /** JSON may start with any number of spaces, which show a proxy and a client that the node is at work. */
  private beat(reply: FastifyReply, outlet: Outlet, everyMs: number): () => void {
    const once = (): void => {
      if (outlet.isOpen && !reply.raw.headersSent) this.begin(reply, 200, { 'content-type': JSON_TYPE, ...AS_IT_COMES })
      if (!outlet.isOpen) return
      reply.raw.write(' ')
      cancel = this.clock.after(everyMs, once)
    }
    let cancel = this.clock.after(everyMs, once)
    return () => cancel()
  }

  private async pour(route: Route, reply: FastifyReply, outlet: Outlet, stream: NonNullable<Answer['stream']>) {
    this.streams.add(outlet)
    try {
      await stream(outlet)
      if (outlet.isOpen) reply.raw.end()
    } catch (error) {
      if (outlet.isOpen) this.log.warn({ route: route.path, cause: messageOf(error) }, 'a stream failed')
      outlet.cut()
    }
    this.streams.delete(outlet)
  }
}
