import type { z } from 'zod'
import { replies, type Reply } from '../contract/replies.js'
import { type Request, requests } from '../contract/requests.js'
import type { Proposal } from '../governance/kinds.js'
import { LIMITS } from '../limits.js'
import { auditTrail, listRanks, listWaiting } from '../query/audit.js'
import { listConflicts } from '../query/conflicts.js'
import { diffFacts } from '../query/diff.js'
import { planEdit } from '../query/edit-plans.js'
import { listUnerased, planErasure } from '../query/erasures.js'
import { listEvidence } from '../query/evidence.js'
import { explain } from '../query/explain.js'
import { queryFacts } from '../query/facts.js'
import { planChanges } from '../query/foresight.js'
import { historyOf } from '../query/history.js'
import { listLocks } from '../query/locks.js'
import { claimsBy, lookUpClaims } from '../query/own-claims.js'
import { planRuling } from '../query/plans.js'
import { listAppeals, quarantineState } from '../query/quarantines.js'
import { describeRecord } from '../query/records.js'
import { searchFacts } from '../query/search.js'
import { listNames } from '../query/settings.js'
import { planUndo } from '../query/undo-plans.js'
import type { View } from '../query/view.js'
import type { Kind } from '../record/schema.js'
import { parseJson } from './bodies.js'
import { type Route, type Services, validated } from './route.js'

const IDS_PER_PREFIX = 10

type Name = keyof typeof requests & keyof typeof replies
type Query<Asked, Answered> = (view: View, request: Asked) => Promise<Answered>

function get<Parameters extends z.ZodObject, Answered extends z.ZodType>(
  path: string,
  summary: string,
  [parameters, reply]: [Parameters, Answered],
  query: Query<z.output<Parameters>, z.output<Answered>>
): Route {
  const handle: Route['handle'] = async (call) => {
    const request = validated(parameters, call.parameters)
    return { json: await call.services.read((view) => query(view, request), request.include_quarantined === true) }
  }
  return { method: 'GET', path: `/v1/${path}`, summary, parameters, reply, handle }
}

/** A route whose path, request and reply have one name. */
function named<N extends Name>(name: N, summary: string, query: Query<Request<N>, Reply<N>>): Route {
  return get(name, summary, [requests[name], replies[name]], query)
}

/** A read whose request is too large for a query string. */
function post<Asked extends z.ZodObject, Answered extends z.ZodType>(
  path: string,
  summary: string,
  [schema, reply]: [Asked, Answered],
  answer: (services: Services, request: z.output<Asked>) => Promise<z.output<Answered>>,
  { mostFields, ...traits }: Pick<Route, 'forReaders' | 'lengthy' | 'bodyBytes'> & { mostFields?: number }
): Route {
  const handle: Route['handle'] = async ({ services, body }) => ({
    json: await answer(services, validated(schema, parseJson(body, mostFields)))
  })
  return {
    method: 'POST',
    path: `/v1/${path}`,
    summary,
    body: { 'application/json': schema },
    reply,
    handle,
    ...traits
  }
}

function plan<K extends Kind>(kind: K, summary: string, parameters: z.ZodObject & z.ZodType<Proposal<K>>): Route {
  return get(`plans/${kind}`, summary, [parameters, replies.plan], (view, ruling) => planRuling(view, kind, ruling))
}

const search = named('search', 'Facts that have every word, best first', searchFacts)

export const readRoutes: Route[] = [
  get('records/{id}', 'A record and its standing', [requests.byId, replies.record], (view, { id }) =>
    describeRecord(view, id)
  ),
  named('ids', 'The first few ids and keys that start with a prefix', async (view, { prefix }) => ({
    ids: await view.idsStarting(prefix, IDS_PER_PREFIX),
    keys: await view.authorsStarting(prefix, IDS_PER_PREFIX)
  })),
  named('query', 'Facts and their winners', queryFacts),
  { ...search, handle: (call) => call.services.prepareSearch().then(() => search.handle(call)) },
  named('diff', 'Facts whose value was believed to be another at one time than at a second', diffFacts),
  named('names', 'The names that keys have on every node', listNames),
  named('claims', "A key's claims that compete", claimsBy),
  named('history', "A fact's claims and all that befell them", historyOf),
  named('conflicts', 'Contested facts and edit wars', listConflicts),
  named('explain', 'Why a record stands as it does', explain),
  named('audit', "Overrides, rulings, quarantines, appeals, and this node's rejections", auditTrail),
  named('ranks', 'Current TrustRanks', listRanks),
  named('evidence', 'Who backs which value of each fact, for earning ranks', listEvidence),
  named('locks', 'The locks in force, and the claims that they keep out', listLocks),
  {
    method: 'GET',
    path: '/v1/waiting',
    summary: 'Where writers are ranked: the unranked keys that have tried to write to this node',
    reply: replies.waiting,
    handle: async ({ services }) => ({
      json: await services.read((view) => listWaiting(view, services.ingest.unrankedAuthors()))
    })
  },
  named('appeals', 'Appeals, newest first', listAppeals),
  named('unerased', 'Irreversible quarantines that no erasure has followed, newest first', listUnerased),
  get(
    'quarantine/{id}',
    'The quarantines of a record or key, and their appeals',
    [requests.byId, replies.quarantine],
    (view, { id }) => quarantineState(view, id)
  ),
  plan('protect', 'What a protect ruling should follow and spare', requests.planProtect),
  plan('trust', 'What a trust ruling should follow and spare', requests.planTrust),
  plan('quarantine', "What a key's quarantine would spare and hide", requests.planQuarantine),
  // It must spare hidden claims too, and so tells of their subjects.
  { ...plan('lock', 'What a lock should follow and spare', requests.planLock), forReaders: false },
  get('plans/undo', "What rolling back a key's edits would take", [requests.planUndo, replies.undoPlan], planUndo),
  post(
    'plans/changes',
    'Which answers these locks and trust rulings would change',
    [requests.planChanges, replies.changesPlan],
    (services, request) => services.foresee((view, suppose) => planChanges(view, suppose, request)),
    { lengthy: true, mostFields: LIMITS.requestJsonValues }
  ),
  post(
    'plans/erase',
    'What erasing some records, or all on a subject, would take and leave',
    [requests.planErase, replies.erasePlan],
    (services, request) =>
      services.read((view) => planErasure(view, request, services.setAside), request.include_quarantined),
    { lengthy: true, bodyBytes: LIMITS.requestBytes }
  ),
  post(
    'plans/set',
    'What setting or unsetting a fact would take',
    [requests.planEdit, replies.editPlan],
    (services, request) => services.read((view) => planEdit(view, request)),
    { forReaders: true }
  ),
  post(
    'lookup',
    "A key's live claims on many facts, and what superseding each would take",
    [requests.lookup, replies.lookup],
    (services, request) => services.read((view) => lookUpClaims(view, request), request.include_quarantined),
    { forReaders: true, bodyBytes: LIMITS.requestBytes }
  )
]
