/** Every route, and those about the node itself. */
import { inFull } from '../governance/charter.js'
import { type Reply, replies } from '../contract/replies.js'
import { requests } from '../contract/requests.js'
import { factRoutes } from './fact-routes.js'
import { openApiDocument } from './openapi.js'
import { readRoutes } from './read-routes.js'
import { type Route, validated } from './route.js'
import { streamRoutes } from './stream-routes.js'
import { writeRoutes } from './write-routes.js'

const nodeRoutes: Route[] = [
  {
    method: 'GET',
    path: '/v1/governance',
    summary: 'The charter',
    reply: replies.governance,
    handle: ({ services: { charter } }) => ({
      json: { ...inFull(charter.summary), fingerprint: charter.fingerprint } satisfies Reply<'governance'>
    })
  },
  {
    method: 'GET',
    path: '/v1/governance/carried-over',
    summary: 'The outcomes that records keep from earlier charters',
    reply: replies.carriedOver,
    handle: ({ services }) => ({ json: { outcomes: Object.fromEntries(services.charter.carriedOver) } })
  },
  {
    method: 'GET',
    path: '/v1/status',
    summary: 'Counts, the digest, and how far sync has come with each peer',
    reply: replies.status,
    handle: ({ services }) => ({ json: services.status() })
  },
  {
    method: 'POST',
    path: '/v1/sync',
    summary: 'Reconcile with every connected peer now',
    reply: replies.sync,
    lengthy: true,
    handle: async ({ services }) => ({ json: { caught_up: await services.sync() } })
  },
  {
    method: 'POST',
    path: '/v1/verify',
    summary: 'Scrub the store now, and repair what is found',
    parameters: requests.verify,
    reply: replies.verify,
    lengthy: true,
    handle: async ({ services, parameters }) => ({
      json: await services.verify(validated(requests.verify, parameters))
    })
  },
  {
    method: 'GET',
    path: '/health',
    summary: "Liveness; 503 while the node can't store, or is damaged",
    reply: replies.health,
    open: true,
    handle({ services }) {
      services.demandHealth()
      return { json: { status: 'ok', last_repair: services.lastRepair() } }
    }
  },
  {
    method: 'GET',
    path: '/metrics',
    summary: 'Prometheus metrics',
    replyType: 'text/plain; version=0.0.4',
    handle: async ({ services }) => ({ text: await services.metrics() })
  },
  { method: 'GET', path: '/openapi.json', summary: 'This document', handle: () => ({ json: openApiDocument(routes) }) }
]

export const routes: readonly Route[] = [...writeRoutes, ...factRoutes, ...readRoutes, ...streamRoutes, ...nodeRoutes]
