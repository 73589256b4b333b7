import { z } from 'zod'
import { recordJson, replies, signedSchemaOf } from '../contract/replies.js'
import { requests } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import type { Checked } from '../ingest/batch.js'
import type { Receipt } from '../ingest/receipt.js'
import { LIMITS } from '../limits.js'
import { quarantineState } from '../query/quarantines.js'
import { headerFor, steadyTime } from '../record/compose.js'
import { fromJson } from '../record/json.js'
import { type Kind, KINDS, type SignedRecord } from '../record/schema.js'
import { signRecord } from '../record/signer.js'
import { decodeRecord, isFlaw, splitSequence } from '../record/wire.js'
import { parseJson, parseJsonRecords } from './bodies.js'
import { type Answer, type Call, type Route, validated } from './route.js'
import { complete, unsignedSchemas } from './unsigned.js'

const CLIENT = { via: 'client' } as const
const CBOR_SEQUENCE = 'application/cbor-seq'
const JSON_LINES = 'application/x-ndjson'
const STATUS_OF_OUTCOME = { admitted: 201, duplicate: 200, pending: 202 }
const WRITE_STATUSES = { 201: 'Admitted, and flushed to disk', 200: 'Admitted before', 202: 'Pending' }

const MANY_RECORDS = {
  body: { 'application/json': z.array(recordJson), [JSON_LINES]: z.string(), [CBOR_SEQUENCE]: z.string() },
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

function jsonRecordsIn(call: Call): Promise<Checked[]> {
  return parseJsonRecords(call.body, contentType(call) === JSON_LINES, call.services.clock)
}

async function writeWhole(
  { services }: Call,
  items: readonly Checked[]
): Promise<Exclude<Receipt, { outcome: 'rejected' }>[]> {
  return (await services.ingest.submitWhole(items, CLIENT)).map((receipt) => {
    if (receipt.outcome === 'rejected') throw new EpistemeError(receipt.code, receipt.message)
    return receipt
  })
}

function objectIn(call: Call): object {
  const json = parseJson(call.body)
  if (typeof json === 'object' && json !== null && !Array.isArray(json)) return json
  throw new EpistemeError('malformed', 'The body must be one record, as a JSON object. Send many to /v1/records.')
}

/** The record as sent or, for an unsigned one, the records that carry it out. */
async function recordsFor({ services, signer }: Call, kind: Kind, json: object): Promise<SignedRecord[]> {
  if ('signature' in json) {
    const record = fromJson(json)
    if (isFlaw(record)) throw new EpistemeError(record.code, record.message)
    if (record.body.kind === kind) return [record]
    throw new EpistemeError(
      'malformed',
      `This route takes a record of kind ${kind}. Send this one to /v1/${record.body.kind}.`
    )
  }
  if (!signer)
    throw new EpistemeError(
      'bad_token',
      'The record is unsigned. Sign it, or send a bearer token that is tied to a key.'
    )
  const header = headerFor(services.charter.name, signer.publicKey, steadyTime(services.clock.now()))
  const bodies = await services.read((view) => complete(view, kind, header, json), true)
  return bodies.map((body) => signRecord(body, signer))
}

async function answerWrite(call: Call, kind: Kind, records: readonly SignedRecord[]): Promise<Answer> {
  const at = records.findIndex(({ body }) => body.kind === kind)
  const receipt = (await writeWhole(call, records))[at]
  const replacement = at > 0 ? records[0]?.id : undefined
  return { status: receipt && STATUS_OF_OUTCOME[receipt.outcome], json: { ...receipt, replacement } }
}

function oneRecord(kind: Kind) {
  const body = { 'application/json': z.union([signedSchemaOf(kind), unsignedSchemas[kind]]) }
  return { body, reply: replies.written, statuses: WRITE_STATUSES }
}

async function liftQuarantine(call: Call): Promise<Answer> {
  const { id } = validated(requests.byId, call.parameters)
  const json = objectIn(call)
  const { quarantines } = await call.services.read((view) => quarantineState(view, id))
  const named =
    'quarantine' in json
      ? quarantines.filter((one) => one.id === json.quarantine)
      : quarantines.filter((one) => one.in_force)
  if (named.length === 0) {
    const code = quarantines.length > 0 && 'quarantine' in json ? 'bad_request' : 'not_found'
    throw new EpistemeError(code, `There is no such quarantine of ${id}. GET this path to see its quarantines.`)
  }
  const lifts = named.map((one) =>
    recordsFor(call, 'lift', 'signature' in json ? json : { ...json, quarantine: one.id })
  )
  return answerWrite(call, 'lift', (await Promise.all(lifts)).flat())
}

export const writeRoutes: Route[] = [
  {
    method: 'POST',
    path: '/v1/records',
    summary: 'Take many signed records, each judged by admission alone',
    ...MANY_RECORDS,
    async handle(call) {
      const { ingest } = call.services
      const asCbor = contentType(call) === CBOR_SEQUENCE
      const results = asCbor
        ? ingest.submit(wiresIn(call), CLIENT)
        : ingest.submitDecoded(await jsonRecordsIn(call), CLIENT)
      return { json: { results: await results } }
    }
  },
  {
    method: 'POST',
    path: '/v1/atomic',
    summary: 'Take signed records in one flush, or none if any would be rejected, overruled or hidden',
    ...MANY_RECORDS,
    async handle(call) {
      const items = contentType(call) === CBOR_SEQUENCE ? wiresIn(call).map(decodeRecord) : await jsonRecordsIn(call)
      return { json: { results: await writeWhole(call, items) } }
    }
  },
  ...KINDS.map((kind): Route => ({
    method: 'POST',
    path: `/v1/${kind}`,
    summary: `Take one ${kind} record, signed or, with a token, unsigned`,
    ...oneRecord(kind),
    handle: async (call) => answerWrite(call, kind, await recordsFor(call, kind, objectIn(call)))
  })),
  {
    method: 'DELETE',
    path: '/v1/quarantine/{id}',
    summary: "Lift a record's quarantine. The body is the lift",
    parameters: requests.byId,
    ...oneRecord('lift'),
    handle: liftQuarantine
  }
]
