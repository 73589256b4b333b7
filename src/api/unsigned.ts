/** Completes the unsigned writes of callers whose token is tied to a key. */
import { z } from 'zod'
import { EpistemeError } from '../errors.js'
import { isClaim } from '../governance/admission.js'
import { adviseEditor } from '../query/explain.js'
import { planProtect, planQuarantine, planTrust } from '../query/plans.js'
import { notFound } from '../query/records.js'
import type { View } from '../query/view.js'
import { composeCorrection, composeRuling, type Header } from '../record/compose.js'
import {
  authoritySchema,
  type Body,
  type Kind,
  kindSchemas,
  supersessionTypeSchema,
  valueSchema
} from '../record/schema.js'
import { validated } from './route.js'

const HEADER = { v: true, cluster: true, kind: true, author: true, time: true } as const
const WORKED_OUT = { ...HEADER, after: true, spares: true } as const

export const unsignedSchemas = {
  assert: kindSchemas.assert.omit(HEADER),
  endorse: kindSchemas.endorse.omit(HEADER),
  withdraw: kindSchemas.withdraw.omit(HEADER),
  epoch: kindSchemas.epoch.omit(HEADER),
  supersede: kindSchemas.supersede.omit({ ...HEADER, under_protect: true, under_trust: true }).extend({
    type: supersessionTypeSchema.optional(),
    value: valueSchema.optional().describe('The right value. The node drafts the replacement'),
    ...kindSchemas.assert.pick({ source: true, confidence: true, epoch: true }).shape
  }),
  protect: kindSchemas.protect.omit(WORKED_OUT),
  trust: kindSchemas.trust.omit(WORKED_OUT),
  quarantine: kindSchemas.quarantine.omit({ ...HEADER, spares: true }).extend({
    authority: authoritySchema.default({ type: 'operator' }),
    reversible: z.boolean().default(true)
  }),
  spare: kindSchemas.spare.omit(HEADER),
  lift: kindSchemas.lift.omit(HEADER),
  appeal: kindSchemas.appeal.omit(HEADER),
  dismiss: kindSchemas.dismiss.omit(HEADER)
}

/** A caller may spell out the header, but not change who signs, or for which cluster. */
function splitHeader(kind: Kind, usual: Header, json: object): [Header, object] {
  const { v, cluster, kind: givenKind, author, time, ...fields } = { ...usual, kind, time: usual.time, ...json }
  if (v !== usual.v || cluster !== usual.cluster || givenKind !== kind || author !== usual.author) {
    throw new EpistemeError(
      'bad_request',
      'Leave v, cluster, kind and author out of an unsigned write: the node sets them.'
    )
  }
  return [{ ...usual, time: validated(kindSchemas.assert.pick({ time: true }), { time }).time }, fields]
}

function completeSupersession(view: View, header: Header, fields: object): Body[] {
  const { target, ...fix } = validated(unsignedSchemas.supersede, fields)
  const seen = view.find(target)
  if (!seen?.record) throw notFound(target)
  const { body } = seen.record
  if (!isClaim(body)) throw new EpistemeError('bad_reference', 'Only an assertion or an epoch can be superseded.')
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
  switch (kind) {
    case 'supersede':
      return completeSupersession(view, header, fields)
    case 'protect': {
      const ruling = validated(unsignedSchemas.protect, fields)
      const { after, spares } = await planProtect(view, ruling)
      return composeRuling({ ...header, kind, ...ruling, after }, spares)
    }
    case 'trust': {
      const ruling = validated(unsignedSchemas.trust, fields)
      const { after, spares } = await planTrust(view, ruling)
      return composeRuling({ ...header, kind, ...ruling, after }, spares)
    }
    case 'quarantine': {
      const ruling = validated(unsignedSchemas.quarantine, fields)
      const { key, since } = ruling
      return composeRuling(
        { ...header, kind, ...ruling },
        key ? (await planQuarantine(view, { key, since })).spares : []
      )
    }
    default:
      return [{ ...header, kind, ...validated(unsignedSchemas[kind], fields) } as Body]
  }
}
