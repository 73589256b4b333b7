/** Every route, and those about the node itself. */
import { type Reply, replies } from '../contract/replies.js'
import { openApiDocument } from './openapi.js'
import { readRoutes } from './read-routes.js'
import type { Route } from './route.js'
import { streamRoutes } from './stream-routes.js'
import { writeRoutes } from './write-routes.js'

const nodeRoutes: Route[] = [
  {
    method: 'GET',
    path: '/v1/governance',
    summary: 'The charter',
    reply: replies.governance,
    handle: ({ services: { charter } }) => ({
      json: { ...charter.summary, fingerprint: charter.fingerprint } satisfies Reply<'governance'>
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
    method: 'GET',
    path: '/health',
    summary: "Liveness; 503 while the node can't store",
    reply: replies.health,
    open: true,
    handle({ services }) {
      if (services.ingest.failure) throw services.ingest.failure
      return { json: { status: 'ok' } }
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

export const routes: readonly Route[] = [...writeRoutes, ...readRoutes, ...streamRoutes, ...nodeRoutes]
