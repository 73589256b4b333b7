/** Works out what undoing an edit takes. */
import type { Shown } from '../contract/replies.js'
import { EpistemeError } from '../errors.js'
import { isInForce } from '../governance/standing.js'
import type { BodyOf, SignedRecord } from '../record/schema.js'
import { fetchRecord } from './checked.js'
import type { Reader } from './reader.js'

interface Edit {
  readonly id: string
  readonly target: string
  readonly replacement?: string
}

function editsInForce(history: readonly Shown[]): Edit[] {
  return history.flatMap(({ status, quarantined, record }) =>
    record?.kind === 'supersede' && isInForce({ overruled: status === 'overruled', quarantined }) ? [record] : []
  )
}

/**
 * `id` is a supersession, the claim that one put in place, or failing that the claim that one struck.
 * Returns the claim to restore, and the live claim that now stands in its place if there is one.
 */
export async function planRevert(
  reader: Reader,
  id: string
): Promise<{ restore: SignedRecord<BodyOf<'assert'>>; current?: string }> {
  const { body } = await fetchRecord(reader, id, ['assert', 'supersede'])
  const { subject, predicate } =
    body.kind === 'assert' ? body : (await fetchRecord(reader, body.target, ['assert'])).body
  const history = await reader.history(subject, predicate)
  const edits = editsInForce(history)
  const edit =
    edits.findLast((one) => one.id === id || one.replacement === id) ?? edits.findLast(({ target }) => target === id)
  if (!edit)
    throw new EpistemeError('bad_reference', `${id} is not part of an edit in force, so there is nothing to revert.`)

  const live = new Set(history.filter(({ status }) => status === 'live').map((claim) => claim.id))
  const passed = new Set<string>()
  let current = edit.replacement
  while (current && !live.has(current)) {
    passed.add(current)
    current = edits.findLast(
      ({ target, replacement = '' }) => target === current && !passed.has(replacement)
    )?.replacement
  }
  return { restore: await fetchRecord(reader, edit.target, ['assert']), current }
}
