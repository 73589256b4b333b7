/** Serves the route table over HTTP, within the limits. */
import type { Server as TlsServer } from 'node:https'
import type { AddressInfo } from 'node:net'
import { fastify, type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify'
import type { Certificate } from '../config/secrets.js'
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import { Budget } from '../ingest/budget.js'
import { LIMITS } from '../limits.js'
import type { Logger } from '../runtime.js'
import { type Access, readOnlyRefusal } from './access.js'
import { isPreflight, letPageRead, PREFLIGHT_HEADERS } from './cors.js'
import { serveExplorer } from './explorer-files.js'
import { describeFailure, tooLarge } from './failures.js'
import { Responder } from './responder.js'
import { bodyLimitOf, type Route, type Services } from './route.js'
import { routes } from './routes.js'

interface ApiParts {
  readonly services: Services
  readonly access: Access
  readonly address: { readonly host: string; readonly port: number }
  /** With one, the API speaks HTTPS. */
  readonly certificate?: Certificate
  readonly log: Logger
}

interface Api {
  readonly url: string
  /** For new connections to an API that speaks HTTPS. */
  useCertificate(certificate: Certificate): void
  /** Lets the requests under way finish, ends the streams, and closes the port. */
  stop(): Promise<void>
}

/** A body this small never waits behind large ones. */
const SMALL_BODY_BYTES = 16 * 1024
const STOP_GRACE_MS = 5000
const NO_BODY = Buffer.alloc(0)

function unused(): never {
  throw new Error('Routes validate with zod.')
}

/** Every route reads through here, so none can show a read-only caller what is hidden. */
function withoutQuarantined(services: Services): Services {
  return {
    ...services,
    read: (query, includeQuarantined) =>
      includeQuarantined ? Promise.reject(readOnlyRefusal('see quarantined content')) : services.read(query)
  }
}

class Server {
  readonly app: FastifyInstance
  readonly responder: Responder
  private readonly bodies = new Budget(LIMITS.requestBytesInFlight)
  private requests = 0

  constructor(private readonly parts: ApiParts) {
    this.responder = new Responder(parts.services.clock, parts.log)
    const fail = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
      const cause = codeOf(error) === 'FST_ERR_CTP_BODY_TOO_LARGE' ? tooLarge(request.routeOptions.bodyLimit) : error
      const { status, json } = describeFailure(cause, parts.log)
      if (status === 429 || status === 503) void reply.header('retry-after', '1')
      if (status === 401) void reply.header('www-authenticate', 'Bearer realm="episteme"')
      void reply.code(status).send(json)
    }
    this.app = fastify({
      ...(parts.certificate && { https: parts.certificate }),
      // An upload may take as long as it needs: letIn bounds its silences.
      requestTimeout: 0,
      forceCloseConnections: 'idle',
      return503OnClosing: false,
      exposeHeadRoutes: false,
      frameworkErrors: fail,
      // No route has a schema of Fastify's, and loading its compilers would slow the start.
      schemaController: { compilersFactory: { buildValidator: unused, buildSerializer: unused } }
    })
    this.app.server.maxConnections = LIMITS.httpConnections
    this.app.removeAllContentTypeParsers()
    this.app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body))
    this.app.setErrorHandler(fail)
    this.app.addHook('onRequest', (request, reply, done) => {
      const { origin } = request.headers
      if (origin !== undefined && parts.access.welcomes(origin)) letPageRead(reply.raw, origin)
      parts.access.checkOrigin(request.headers)
      parts.access.noticeProxy(request.raw)
      if (isPreflight(request.raw)) return void reply.code(204).headers(PREFLIGHT_HEADERS).send()
      done(request.is404 ? new EpistemeError('not_found', 'There is no such route. See /openapi.json.') : undefined)
    })
    serveExplorer(this.app)
    for (const route of routes) {
      this.app.route({
        method: route.method === 'GET' ? ['GET', 'HEAD'] : route.method,
        url: route.path.replace('{id}', ':id'),
        bodyLimit: bodyLimitOf(route),
        onRequest: (request, reply) => this.letIn(route, request, reply),
        handler: (request, reply) => this.answer(route, request, reply)
      })
    }
  }

  /** Runs before the body is read, so that a caller who must wait or leave costs no memory. */
  private async letIn(route: Route, { headers, raw }: FastifyRequest, reply: FastifyReply): Promise<void> {
    const token = route.open ? undefined : this.parts.access.identify(headers)
    if (token?.readOnly && !(route.forReaders ?? route.method === 'GET'))
      throw readOnlyRefusal(`call ${route.method} ${route.path}`)
    const bytes = headers['transfer-encoding'] ? bodyLimitOf(route) : Number(headers['content-length'] ?? 0)
    if (bytes > bodyLimitOf(route)) throw tooLarge(bodyLimitOf(route))
    if (bytes > SMALL_BODY_BYTES) {
      await this.bodies.borrow(bytes)
      if (raw.socket.destroyed) this.bodies.repay(bytes)
      else reply.raw.once('close', () => this.bodies.repay(bytes))
    }
    if (bytes > 0 && !raw.complete) raw.socket.setTimeout(LIMITS.requestTimeoutMs)
  }

  private async answer(route: Route, request: FastifyRequest, reply: FastifyReply): Promise<unknown> {
    const { services, access } = this.parts
    // From here on a silence is the node's own.
    if (request.raw.socket.timeout) request.raw.socket.setTimeout(0)
    if (this.requests >= LIMITS.requestsInFlight)
      throw new EpistemeError('too_fast', 'Too many requests are under way. Send fewer at once.')
    const token = route.open ? undefined : access.identify(request.headers)
    this.requests++
    try {
      await this.responder.respond(route, reply, () =>
        route.handle({
          services: token?.readOnly ? withoutQuarantined(services) : services,
          parameters: { ...(request.query as object), ...(request.params as object) },
          header: (name) => request.headers[name]?.toString(),
          body: (request.body as Buffer | undefined) ?? NO_BODY,
          signer: token?.signer
        })
      )
      return undefined
    } finally {
      this.requests--
    }
  }
}

export async function startApi(parts: ApiParts): Promise<Api> {
  const { app, responder } = new Server(parts)
  const { host, port } = parts.address
  await app.listen({ host, port }).catch((error: unknown) => {
    const cause =
      codeOf(error) === 'EADDRINUSE'
        ? 'the port is in use. Stop what is using it'
        : `${messageOf(error)}. Check the address`
    throw new EpistemeError('cannot_listen', `The API can't listen on ${host}:${port}: ${cause}, or change node.api.`)
  })
  const reachable = host === '0.0.0.0' ? '127.0.0.1' : host === '::' ? '::1' : host
  const scheme = parts.certificate ? 'https' : 'http'
  return {
    url: `${scheme}://${reachable.includes(':') ? `[${reachable}]` : reachable}:${(app.server.address() as AddressInfo).port}`,
    useCertificate: (certificate) => (app.server as TlsServer).setSecureContext(certificate),
    async stop() {
      responder.cutStreams()
      const cancel = parts.services.clock.after(STOP_GRACE_MS, () => app.server.closeAllConnections())
      await app.close().finally(cancel)
    }
  }
}
