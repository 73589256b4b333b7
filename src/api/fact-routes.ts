/** Routes about one fact: its citation, and the writes that the node signs for a token that is tied to a key. */
import type { z } from 'zod'
import { citationSchema, citeRequest } from '../contract/citation.js'
import { replies } from '../contract/replies.js'
import { requests } from '../contract/requests.js'
import type { Desk } from '../edit/desk.js'
import { type Deeds, describeSet, describeUnset, setFact, struckBy, unsetFact } from '../edit/set.js'
import { undoEdits } from '../edit/undo.js'
import { EpistemeError } from '../errors.js'
import { Answers } from '../query/answers.js'
import { citeFact } from '../query/citation.js'
import { planEdit } from '../query/edit-plans.js'
import { explain } from '../query/explain.js'
import { planUndo } from '../query/undo-plans.js'
import { headerFor, steadyTime } from '../record/compose.js'
import type { BodyOf, SignedRecord } from '../record/schema.js'
import { type Signer, signRecord } from '../record/signer.js'
import { parseJson, refuseRounding } from './bodies.js'
import { onceOnly } from './idempotency.js'
import { type Route, type Services, validated } from './route.js'
import { areAdmitted, writeWhole } from './whole-writes.js'

const SIGNED_BETWEEN_BREATHS = 100

function deskAt(services: Services, signer: Signer, beforeWrite: (records: SignedRecord[]) => Promise<void>): Desk {
  const { charter, clock } = services
  return {
    header: () => Promise.resolve(headerFor(charter.name, signer.publicKey, steadyTime(clock.now()), charter.erasure)),
    planEdit: (request) => services.read((view) => planEdit(view, request)),
    planUndo: (request) => services.read((view) => planUndo(view, request)),
    protectRuling: (id) => services.read((view) => view.needed(id).record?.body as BodyOf<'protect'>),
    get: (subject, predicate) =>
      services.read(async (view) => (await new Answers(view).of(view.fact({ subject, predicate })))?.fact),
    explain: (id) => services.read((view) => explain(view, { id })),
    pause: (ms) => new Promise((resolve) => clock.after(ms, resolve)),
    async write(bodies, expect) {
      const records: SignedRecord[] = []
      for (const body of bodies)
        if (records.push(signRecord(body, signer)) % SIGNED_BETWEEN_BREATHS === 0) await clock.breathe()
      await beforeWrite(records)
      return (await writeWhole(services, records, expect)).some(({ outcome }) => outcome !== 'duplicate')
    }
  }
}

function deedsIn(records: readonly SignedRecord[]): Deeds {
  const [{ id, body }] = records as [SignedRecord]
  const superseded = struckBy(records.map(({ body }) => body))
  return { id: body.kind === 'supersede' ? body.replacement : id, wrote: true, superseded, kept: 0 }
}

/** With `describe`, a retry whose first try wrote and then crashed gets an account of that write. */
function edit<Asked extends z.ZodObject>(
  name: 'set' | 'unset' | 'undo',
  summary: string,
  schema: Asked,
  work: (desk: Desk, request: z.output<Asked>) => Promise<object>,
  describe?: (desk: Desk, request: z.output<Asked>, deeds: Deeds) => Promise<object>
): Route {
  const handle: Route['handle'] = (call) => {
    const { services, signer, body } = call
    if (!signer) {
      const remedy =
        'Send a bearer token that is tied to a key, or use the CLI or the client, which sign for themselves.'
      throw new EpistemeError('bad_token', `The node signs this write. ${remedy}`)
    }
    const request = validated(schema, parseJson(body))
    refuseRounding(body.toString())
    return onceOnly(call, name, async (drafted, keep) => {
      const desk = deskAt(services, signer, async (records) => describe && keep([records]))
      const earlier = drafted?.[0] as SignedRecord[] | undefined
      const wasWritten = describe && earlier && (await services.read((view) => areAdmitted(view, earlier)))
      const json = await (wasWritten ? describe(desk, request, deedsIn(earlier)) : work(desk, request))
      return { status: 'outcome' in json && json.outcome === 'admitted' ? 201 : 200, json }
    })
  }
  const statuses = describe && { 201: 'Written, and flushed to disk', 200: 'There was nothing to write' }
  const described = { body: { 'application/json': schema }, reply: replies[name], statuses, lengthy: !describe }
  return { method: 'POST', path: `/v1/${name}`, summary, ...described, handle }
}

const cite: Route = {
  method: 'GET',
  path: '/v1/cite',
  summary: "A fact's answer, with the charter and the signed records that decide it",
  parameters: citeRequest,
  reply: citationSchema,
  async handle({ services, parameters }) {
    const request = validated(citeRequest, parameters)
    return { json: await services.read((view) => citeFact(view, request, services.clock.now())) }
  }
}

export const factRoutes: Route[] = [
  cite,
  edit('set', "Make a value the fact's own", requests.set, setFact, describeSet),
  edit('unset', "Retract a fact's claims, or those of one value", requests.unset, unsetFact, describeUnset),
  edit('undo', "Roll back one key's edits", requests.undo, undoEdits)
]
