import { z } from 'zod'
import { recordJson, replies, type Reply, signedSchemaOf } from '../contract/replies.js'
import { type Condition, conditionSchema, requests } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import type { Checked } from '../ingest/batch.js'
import type { Receipt } from '../ingest/receipt.js'
import { LIMITS } from '../limits.js'
import { quarantineState } from '../query/quarantines.js'
import type { View } from '../query/view.js'
import { headerFor, steadyTime } from '../record/compose.js'
import { fromJson } from '../record/json.js'
import { type Kind, KINDS, type SignedRecord } from '../record/schema.js'
import { signRecord } from '../record/signer.js'
import { decodeRecord, isFlaw, splitSequence } from '../record/wire.js'
import {
  isJsonObject,
  parseJson,
  parseJsonRecords,
  recordOrUnsigned,
  refuseRounding,
  splitConditional,
  textOf
} from './bodies.js'
import { idempotently } from './idempotency.js'
import { type Answer, type Call, type Route, validated } from './route.js'
import { complete, unsignedSchemas } from './unsigned.js'
import { draftWrites, type Write } from './unsigned-batch.js'
import { CLIENT, writeWhole } from './whole-writes.js'

const CBOR_SEQUENCE = 'application/cbor-seq'
const JSON_LINES = 'application/x-ndjson'
const UNSIGNED = 'The record is unsigned. Sign it, or send a bearer token that is tied to a key.'
const STATUS_OF_OUTCOME = { admitted: 201, duplicate: 200, pending: 202 }
const WRITE_STATUSES = { 201: 'Admitted, and flushed to disk', 200: 'Admitted before', 202: 'Pending' }

type Result = Reply<'results'>['results'][number]

const unsignedWithKind = KINDS.map((kind) => unsignedSchemas[kind].extend({ kind: z.literal(kind) }))

const recordList = z.array(z.union([recordJson, ...unsignedWithKind]))

const MANY_RECORDS = {
  body: {
    'application/json': recordList,
    [JSON_LINES]: z.string(),
    [CBOR_SEQUENCE]: z.string()
  },
  bodyBytes: LIMITS.requestBytes,
  reply: replies.results
}

function contentType(call: Call): string | undefined {
  return call.header('content-type')?.split(';')[0]?.trim().toLowerCase()
}

function wiresIn(call: Call): Uint8Array[] {
  const wires = splitSequence(call.body, LIMITS.requestRecords)
  if (isFlaw(wires)) throw new EpistemeError(wires.code, wires.message)
  return wires
}

/** What each item of a JSON batch takes. */
async function writesIn(call: Call, body: string): Promise<Write[]> {
  const { services, signer } = call
  const asLines = contentType(call) === JSON_LINES
  const items = await parseJsonRecords(body, asLines, services.clock, recordOrUnsigned)
  if (signer && items.some((item) => 'unsigned' in item)) return draftWrites(services, signer, items)
  return items.map((item) => ['unsigned' in item ? { code: 'malformed', message: UNSIGNED } : item])
}

/** One result for the records of one write. Only a correction has a record ahead of the one that was asked for. */
function resultOf(records: readonly Checked[], receipts: readonly Receipt[]): Result {
  const refusal = receipts.find(({ outcome }) => outcome === 'rejected')
  if (refusal) return refusal
  const [first, second] = records
  const corrects = first && second && !isFlaw(second) && second.body.kind === 'supersede'
  return corrects ? { ...(receipts[1] as Receipt), replacement: first.id } : (receipts[0] as Receipt)
}

/** In order. A write that takes several records is made whole or not at all. */
async function writeEach({ services: { ingest } }: Call, writes: readonly Write[]): Promise<Result[]> {
  const results: Result[] = []
  const run: Checked[] = []
  const submitRun = async (): Promise<void> => {
    if (run.length > 0) results.push(...(await ingest.submitDecoded(run.splice(0), CLIENT)))
  }
  for (const write of writes) {
    if (!(write instanceof EpistemeError) && write.length === 1) {
      run.push(...write)
      continue
    }
    await submitRun()
    results.push(
      write instanceof EpistemeError
        ? { id: null, outcome: 'rejected', code: write.code, message: write.message }
        : resultOf(write, await ingest.submitWhole(write, CLIENT))
    )
  }
  await submitRun()
  return results
}

async function writeAll(call: Call, writes: readonly Write[], expect?: readonly Condition[]): Promise<Result[]> {
  const drafted = writes.map((write, at) => {
    if (write instanceof EpistemeError) throw new EpistemeError(write.code, `Item ${at + 1}: ${write.message}`)
    return write
  })
  const receipts = await writeWhole(call.services, drafted.flat(), expect)
  let next = 0
  return drafted.map((records) => resultOf(records, receipts.slice(next, (next += records.length))))
}

function objectIn(call: Call): object {
  const json = parseJson(call.body)
  if (isJsonObject(json)) return json
  throw new EpistemeError('malformed', 'The body must be one record, as a JSON object. Send many to /v1/records.')
}

/** The record as sent or, for an unsigned one, the records that carry it out. */
async function recordsFor({ services, signer, body }: Call, kind: Kind, json: object): Promise<SignedRecord[]> {
  if ('signature' in json) {
    const record = fromJson(json)
    if (isFlaw(record)) throw new EpistemeError(record.code, record.message)
    if (record.body.kind === kind) return [record]
    throw new EpistemeError(
      'malformed',
      `This route takes a record of kind ${kind}. Send this one to /v1/${record.body.kind}.`
    )
  }
  if (!signer) throw new EpistemeError('bad_token', UNSIGNED)
  refuseRounding(body.toString())
  const { charter, clock } = services
  const header = headerFor(charter.name, signer.publicKey, steadyTime(clock.now()), charter.erasure)
  const bodies = await services.read((view) => complete(view, kind, header, json), true)
  return bodies.map((body) => signRecord(body, signer))
}

function answerWrite(call: Call, kind: Kind, draft: () => Promise<SignedRecord[]>): Promise<Answer> {
  return idempotently(call, `${kind} ${JSON.stringify(call.parameters)}`, {
    draft: async () => [await draft()],
    async carryOut(writes) {
      const records = writes[0] as readonly SignedRecord[]
      const at = records.findIndex(({ body }) => body.kind === kind)
      const receipt = (await writeWhole(call.services, records))[at]
      const replacement = at > 0 ? records[0]?.id : undefined
      return { status: receipt && STATUS_OF_OUTCOME[receipt.outcome], json: { ...receipt, replacement } }
    }
  })
}

function answerBatch(call: Call, route: string, body: string, write: typeof writeEach): Promise<Answer> {
  return idempotently(call, route, {
    draft: () => writesIn(call, body),
    carryOut: async (writes) => ({ json: { results: await write(call, writes) } })
  })
}

function oneRecord(kind: Kind) {
  const body = { 'application/json': z.union([signedSchemaOf(kind), unsignedSchemas[kind]]) }
  return { body, reply: replies.written, statuses: WRITE_STATUSES }
}

/** The quarantines in force of just this record or key, or this very quarantine. */
async function quarantinesOf(view: View, id: string): Promise<{ id: string }[]> {
  const inForce = (await quarantineState(view, id)).quarantines.filter((one) => one.in_force)
  const ofAuthor = view.law.rulings.quarantinesOfKey(view.find(id)?.author ?? id).map((one) => one.id)
  const own = view.find(id) ? inForce.filter((one) => one.id === id || !ofAuthor.includes(one.id)) : inForce
  if (own.length > 0 || !inForce[0]) return own
  const spare = `POST /v1/spare with {"ruling": "${inForce[0].id}", "records": ["${id}"]}`
  throw new EpistemeError(
    'bad_request',
    `${id} is hidden because its key is quarantined. To free this record alone: ${spare}. To clear the whole key: DELETE /v1/quarantine/${view.find(id)?.author}`
  )
}

async function liftsFor(call: Call): Promise<SignedRecord[]> {
  const { id } = validated(requests.byId, call.parameters)
  const json = objectIn(call)
  const { quarantines } = await call.services.read((view) => quarantineState(view, id))
  const named =
    'quarantine' in json
      ? quarantines.filter((one) => one.id === json.quarantine)
      : await call.services.read((view) => quarantinesOf(view, id))
  if (named.length === 0) {
    const code = quarantines.length > 0 && 'quarantine' in json ? 'bad_request' : 'not_found'
    throw new EpistemeError(code, `There is no such quarantine of ${id}. GET this path to see its quarantines.`)
  }
  const lifts = named.map((one) =>
    recordsFor(call, 'lift', 'signature' in json ? json : { ...json, quarantine: one.id })
  )
  return (await Promise.all(lifts)).flat()
}

export const writeRoutes: Route[] = [
  {
    method: 'POST',
    path: '/v1/records',
    summary: 'Take many records, each judged by admission alone',
    ...MANY_RECORDS,
    async handle(call) {
      if (contentType(call) !== CBOR_SEQUENCE) return answerBatch(call, 'records', textOf(call.body), writeEach)
      return { json: { results: await call.services.ingest.submit(wiresIn(call), CLIENT) } }
    }
  },
  {
    method: 'POST',
    path: '/v1/atomic',
    summary: 'Take records in one flush, or none if a condition fails or any would be rejected, overruled or hidden',
    ...MANY_RECORDS,
    body: {
      ...MANY_RECORDS.body,
      'application/json': z.union([
        recordList,
        z.object({ records: recordList, expect: z.array(conditionSchema).optional() })
      ])
    },
    async handle(call) {
      if (contentType(call) === CBOR_SEQUENCE) {
        const writes = wiresIn(call).map((wire) => [decodeRecord(wire)])
        return { json: { results: await writeAll(call, writes) } }
      }
      const text = textOf(call.body)
      const isConditional = contentType(call) !== JSON_LINES && /^\s*\{/.test(text)
      const { records, expect } = isConditional ? splitConditional(text) : { records: text, expect: [] }
      return answerBatch(call, 'atomic', records, (_, writes) => writeAll(call, writes, expect))
    }
  },
  ...KINDS.map((kind): Route => ({
    method: 'POST',
    path: `/v1/${kind}`,
    summary: `Take one ${kind} record, signed or, with a token, unsigned`,
    ...oneRecord(kind),
    handle: (call) => answerWrite(call, kind, () => recordsFor(call, kind, objectIn(call)))
  })),
  {
    method: 'DELETE',
    path: '/v1/quarantine/{id}',
    summary: "Lift a record's quarantine. The body is the lift",
    parameters: requests.byId,
    ...oneRecord('lift'),
    handle: (call) => answerWrite(call, 'lift', () => liftsFor(call))
  }
]
