/** A node is not trusted with what a client signs. Whatever it supplies for a draft is checked here first. */
import { dishonest } from '../edit/desk.js'
import { EpistemeError } from '../errors.js'
import type { Advice } from '../record/compose.js'
import { verifierFor } from '../record/crypto.js'
import { fromJson } from '../record/json.js'
import type { BodyOf, Identified, Kind, SignedRecord } from '../record/schema.js'
import { isFlaw, signatureOf, signedMessage } from '../record/wire.js'
import type { Reader } from './reader.js'

/** An admitted record of one of these kinds. Its id is a hash, so the node can't have changed it. */
export async function fetchRecord<K extends Kind>(
  reader: Reader,
  id: string,
  kinds: readonly K[],
  evenIfQuarantined = false
): Promise<SignedRecord<BodyOf<K>>> {
  const reply = await reader.record(id, { include_quarantined: evenIfQuarantined })
  if (!reply.record) {
    const [code, state] = reply.quarantined ? ['quarantined', 'quarantined'] : ['bad_reference', reply.status]
    throw new EpistemeError(code, `${id} is ${state}, so nothing can be drafted from it.`)
  }
  const record = fromJson(reply.record)
  if (isFlaw(record) || record.id !== id) throw dishonest(`a record that is not ${id}`)
  if ((kinds as readonly Kind[]).includes(record.body.kind)) return record as SignedRecord<BodyOf<K>>
  throw new EpistemeError('bad_reference', `${id} is of kind ${record.body.kind}; this takes ${kinds.join(' or ')}.`)
}

/** What to cite, and the protection as the signed records themselves give it. */
export async function fetchAdvice(
  reader: Reader,
  agent: string,
  target: Identified<BodyOf<'assert' | 'epoch'>>
): Promise<Advice> {
  const { under_protect, under_trust } = (await reader.explain(target.id, agent)).may_supersede?.cite ?? {}
  const ruling = under_protect ? await fetchRecord(reader, under_protect, ['protect']) : undefined
  if (ruling && ruling.body.target !== target.id) throw dishonest('a ruling on another claim')
  return { cite: { under_protect, under_trust }, protection: (ruling ?? target).body.protection }
}

/** Returns a check that a claim really is this key's, in this cluster. */
export function claimChecker(author: string, cluster: string): (json: unknown) => BodyOf<'assert'> {
  const verify = verifierFor(author)
  return (json) => {
    const record = fromJson(json)
    if (!isFlaw(record) && verify(signatureOf(record.wire), signedMessage(record.id))) {
      const { body } = record
      if (body.kind === 'assert' && body.author === author && body.cluster === cluster) return body
    }
    throw dishonest(`a claim that ${author} did not sign`)
  }
}
