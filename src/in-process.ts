/** Takes a client's calls straight to the routes of a node in the same process, so both ways in behave alike. */
import { PassThrough } from 'node:stream'
import { text as readAll } from 'node:stream/consumers'
import { describeFailure, tooLarge } from './api/failures.js'
import { fitsOneSlice, jsonSlices } from './api/json-slices.js'
import { Outlet } from './api/outlet.js'
import { type Answer, bodyLimitOf, type Route, type Services } from './api/route.js'
import { routes } from './api/routes.js'
import { cutShort } from './client/failures.js'
import type { Incoming, Outgoing, Transport } from './client/transport.js'
import { EpistemeError } from './errors.js'
import type { Logger } from './runtime.js'

const ROUTES = new Map(routes.map((route) => [`${route.method} ${route.path}`, route]))

function routeOf({ method, url: { pathname } }: Outgoing): [route: Route, id?: string] {
  const plain = ROUTES.get(`${method} ${pathname}`)
  if (plain) return [plain]
  const at = pathname.lastIndexOf('/') + 1
  const route = ROUTES.get(`${method} ${pathname.slice(0, at)}{id}`)
  if (route) return [route, decodeURIComponent(pathname.slice(at))]
  throw new EpistemeError('not_found', 'There is no such route. See /openapi.json.')
}

function whole(status: number, text: string): Incoming {
  return {
    status,
    headers: {},
    text: () => Promise.resolve(text),
    chunks: () => new PassThrough().end(text).setEncoding('utf8')
  }
}

export class InProcess {
  private readonly calls = new Set<Promise<unknown>>()
  private readonly streams = new Set<Outlet>()
  private stopped = false

  constructor(
    private readonly services: Services,
    private readonly log: Logger
  ) {}

  readonly transport: Transport = (request) => {
    // Not a refusal that may pass: this node never comes back, so a `watch` must end.
    if (this.stopped) return Promise.reject(new EpistemeError('stopped', 'The node of this client has been stopped.'))
    const call = this.answer(request).finally(() => this.calls.delete(call))
    this.calls.add(call)
    return call
  }

  /** Lets the calls under way finish, and ends the streams. */
  async stop(): Promise<void> {
    this.stopped = true
    await Promise.allSettled(this.calls)
    for (const outlet of this.streams) outlet.cut()
  }

  private async answer(request: Outgoing): Promise<Incoming> {
    const { clock } = this.services
    let answer: Answer
    try {
      answer = await this.handle(request)
    } catch (error) {
      answer = describeFailure(error, this.log)
    }
    const { status = 200, json, text, stream, headers = {} } = answer
    if (stream) return { status, headers, ...this.pour(stream, request) }
    // As text, so that the caller shares no object with the node.
    if (text !== undefined || fitsOneSlice(json)) return whole(status, text ?? JSON.stringify(json))
    return whole(status, Buffer.concat(await jsonSlices(json, clock)).toString())
  }

  private async handle(request: Outgoing): Promise<Answer> {
    const { url, headers, body = '' } = request
    const [route, id] = routeOf(request)
    const bytes = Buffer.from(body)
    if (bytes.length > bodyLimitOf(route)) throw tooLarge(bodyLimitOf(route))
    // A read may need no I/O, and a loop of them would then leave the node no turn for its peers and its disk.
    if (route.method === 'GET' || route.forReaders) await this.services.clock.breathe()
    return route.handle({
      services: this.services,
      parameters: { ...Object.fromEntries(url.searchParams), ...(id !== undefined && { id }) },
      header: (name) => headers[name],
      body: bytes
    })
  }

  private pour(stream: NonNullable<Answer['stream']>, { url, signal }: Outgoing): Pick<Incoming, 'text' | 'chunks'> {
    const pipe = new PassThrough({ encoding: 'utf8', signal })
    // Whoever reads the reply hears of it there.
    pipe.on('error', () => undefined)
    const outlet = new Outlet(pipe, this.services.clock)
    this.streams.add(outlet)
    void stream(outlet)
      .then(
        () => outlet.isOpen && pipe.end(),
        (error: Error) => pipe.destroy(error)
      )
      .finally(() => this.streams.delete(outlet))

    async function* chunks(): AsyncGenerator<string> {
      try {
        yield* pipe as AsyncIterable<string>
      } catch (error) {
        throw cutShort(url.origin, error)
      }
    }
    return { chunks, text: () => readAll(chunks()) }
  }
}
