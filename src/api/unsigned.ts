/** Completes the unsigned writes of callers whose token is tied to a key. */
import { z } from 'zod'
import { EpistemeError } from '../errors.js'
import { rulesOf } from '../governance/kinds.js'
import { isSupersedable } from '../governance/permission.js'
import { adviseEditor } from '../query/explain.js'
import { planRuling } from '../query/plans.js'
import { notFound } from '../query/records.js'
import type { View } from '../query/view.js'
import { composeCorrection, composeRuling, type Header, salted } from '../record/compose.js'
import { validBody } from '../record/json.js'
import {
  authoritySchema,
  type Body,
  type Kind,
  KINDS,
  kindSchemas,
  supersessionTypeSchema,
  valueSchema
} from '../record/schema.js'
import { validated } from './route.js'

const HEADER = { v: true, cluster: true, kind: true, author: true, time: true } as const

const unsignedSupersession = kindSchemas.supersede
  .omit({ ...HEADER, salt: true, under_protect: true, under_trust: true })
  .extend({
    type: supersessionTypeSchema.optional(),
    value: valueSchema.optional().describe('The right value. The node drafts the replacement'),
    ...kindSchemas.assert.pick({ source: true, confidence: true, epoch: true }).shape
  })

const QUARANTINE_DEFAULTS = {
  authority: authoritySchema.default({ type: 'operator' }),
  reversible: z.boolean().default(true)
}

/** A kind's own fields, less those that its plan gives. */
function unsignedSchemaOf(kind: Kind): z.ZodObject {
  if (kind === 'supersede') return unsignedSupersession
  const { line, spares } = rulesOf(kind)
  const planned: Record<string, true> = { ...(line && { after: true }), ...(spares && { spares: true }) }
  const schema = (kindSchemas[kind] as z.ZodObject).omit({ ...HEADER, ...planned })
  return kind === 'quarantine' ? schema.extend(QUARANTINE_DEFAULTS) : schema
}

type Schemas = Record<Kind, z.ZodObject>
export const unsignedSchemas = Object.fromEntries(KINDS.map((kind) => [kind, unsignedSchemaOf(kind)])) as Schemas

/** A caller may spell out the header, but not change who signs, or for which cluster. */
function splitHeader(kind: Kind, usual: Header, json: object): [Header, object] {
  const { salt, ...spelt } = usual
  const { v, cluster, kind: givenKind, author, time, ...fields } = { ...spelt, kind, ...json }
  if (v !== usual.v || cluster !== usual.cluster || givenKind !== kind || author !== usual.author) {
    throw new EpistemeError(
      'bad_request',
      'Leave v, cluster, kind and author out of an unsigned write: the node sets them.'
    )
  }
  return [{ ...usual, time: validated(kindSchemas.assert.pick({ time: true }), { time }).time }, fields]
}

function completeSupersession(view: View, header: Header, fields: object): Body[] {
  const { target, ...fix } = validated(unsignedSupersession, fields)
  const seen = view.find(target)
  if (!seen?.record) throw notFound(view, target)
  const { body } = seen.record
  if (!isSupersedable(body))
    throw new EpistemeError('bad_reference', 'Only an assertion or an epoch can be superseded.')
  if (
    (fix.source ?? fix.confidence ?? fix.epoch) !== undefined &&
    (fix.value === undefined || body.kind !== 'assert')
  ) {
    throw new EpistemeError(
      'bad_request',
      "source, confidence and epoch describe an assertion's new value. Give a value, or leave them out."
    )
  }
  if (seen.quarantined && fix.value !== undefined) {
    throw new EpistemeError(
      'quarantined',
      `Not allowed: ${target} is quarantined, and a replacement would repeat part of it.`
    )
  }
  return composeCorrection(header, { id: target, body }, adviseEditor(view, header.author, seen), fix)
}

/** The bodies that carry out the write. `view` must include quarantined records, which can be superseded too. */
export async function complete(view: View, kind: Kind, usual: Header, json: object): Promise<Body[]> {
  const [header, fields] = splitHeader(kind, usual, json)
  if (kind === 'supersede') return completeSupersession(view, header, fields)
  const body = { ...salted({ ...header, kind } as Body), ...validated(unsignedSchemas[kind], fields) }
  if (!rulesOf(kind).spares) return [body]
  // A plan for a lock with no scope would take in every fact.
  validBody(body)
  const { after, spares } = await planRuling(view, kind, body)
  return composeRuling({ ...body, ...(after && { after }) }, spares)
}
