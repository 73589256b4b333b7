import type { z } from 'zod'
import { replies } from '../contract/replies.js'
import { requests } from '../contract/requests.js'
import { LIMITS } from '../limits.js'
import { auditTrail, listRanks } from '../query/audit.js'
import { listConflicts } from '../query/conflicts.js'
import { explain } from '../query/explain.js'
import { queryFacts } from '../query/facts.js'
import { historyOf } from '../query/history.js'
import { claimsBy, lookUpClaims } from '../query/own-claims.js'
import { planProtect, planQuarantine, planTrust } from '../query/plans.js'
import { listAppeals, quarantineState } from '../query/quarantines.js'
import { describeRecord } from '../query/records.js'
import type { View } from '../query/view.js'
import { parseJson } from './bodies.js'
import { type Route, validated } from './route.js'

const IDS_PER_PREFIX = 10

function get<Parameters extends z.ZodObject, Reply extends z.ZodType>(
  path: string,
  summary: string,
  [parameters, reply]: [Parameters, Reply],
  query: (view: View, request: z.output<Parameters>) => Promise<z.output<Reply>>
): Route {
  return {
    method: 'GET',
    path,
    summary,
    parameters,
    reply,
    async handle(call) {
      const request = validated(parameters, call.parameters)
      return { json: await call.services.read((view) => query(view, request), request.include_quarantined === true) }
    }
  }
}

export const readRoutes: Route[] = [
  get('/v1/records/{id}', 'A record and its standing', [requests.byId, replies.record], (view, { id }) =>
    describeRecord(view, id)
  ),
  get(
    '/v1/ids',
    'The first few ids and keys that start with a prefix',
    [requests.ids, replies.ids],
    async (view, { prefix }) => ({
      ids: await view.idsStarting(prefix, IDS_PER_PREFIX),
      keys: await view.authorsStarting(prefix, IDS_PER_PREFIX)
    })
  ),
  get('/v1/query', 'Facts and their winners', [requests.query, replies.query], queryFacts),
  get('/v1/claims', "A key's claims that compete", [requests.claims, replies.claims], claimsBy),
  get('/v1/history', "A fact's claims and all that befell them", [requests.history, replies.history], historyOf),
  get('/v1/conflicts', 'Contested facts and edit wars', [requests.conflicts, replies.conflicts], listConflicts),
  get('/v1/explain', 'Why a record stands as it does', [requests.explain, replies.explain], explain),
  get(
    '/v1/audit',
    "Overrides, rulings, quarantines, appeals, and this node's rejections",
    [requests.audit, replies.audit],
    auditTrail
  ),
  get('/v1/ranks', 'Current TrustRanks', [requests.ranks, replies.ranks], listRanks),
  get('/v1/appeals', 'Appeals, newest first', [requests.appeals, replies.appeals], listAppeals),
  get(
    '/v1/quarantine/{id}',
    'The quarantines of a record or key, and their appeals',
    [requests.byId, replies.quarantine],
    (view, { id }) => quarantineState(view, id)
  ),
  get(
    '/v1/plans/protect',
    'What a protect ruling should follow and spare',
    [requests.planProtect, replies.plan],
    planProtect
  ),
  get('/v1/plans/trust', 'What a trust ruling should follow and spare', [requests.planTrust, replies.plan], planTrust),
  get(
    '/v1/plans/quarantine',
    "What a key's quarantine would spare and hide",
    [requests.planQuarantine, replies.plan],
    planQuarantine
  ),
  {
    method: 'POST',
    path: '/v1/lookup',
    summary: "A key's live claims on many facts, and what superseding each would take",
    body: { 'application/json': requests.lookup },
    bodyBytes: LIMITS.requestBytes,
    reply: replies.lookup,
    forReaders: true,
    async handle({ services, body }) {
      const request = validated(requests.lookup, parseJson(body))
      return { json: await services.read((view) => lookUpClaims(view, request), request.include_quarantined) }
    }
  }
]
