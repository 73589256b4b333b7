/** Writes that are made whole or not at all, on conditions if they have any. */
import type { Reply } from '../contract/replies.js'
import type { Condition } from '../contract/requests.js'
import { StaleError } from '../contract/stale.js'
import { EpistemeError } from '../errors.js'
import type { Checked } from '../ingest/batch.js'
import { Answers } from '../query/answers.js'
import type { View } from '../query/view.js'
import { isFlaw } from '../record/wire.js'
import type { Services } from './route.js'

export const CLIENT = { via: 'client' } as const
/** A correction and its replacement. Larger writes are tools', which know what they supersede. */
const CORRECTION_RECORDS = 2

export const areAdmitted = (view: View, items: readonly Checked[]): boolean =>
  items.length > 0 && items.every((item) => !isFlaw(item) && view.find(item.id))

async function demand(view: View, expect: readonly Condition[]): Promise<void> {
  const answers = new Answers(view)
  for (const { subject, predicate, winner: expected } of expect) {
    const { winner = null, value = null } = (await answers.of(view.fact({ subject, predicate })))?.fact ?? {}
    if (winner !== expected) throw new StaleError({ subject, predicate, winner, value })
  }
}

export async function writeWhole(
  services: Services,
  items: readonly Checked[],
  expect: readonly Condition[] = []
): Promise<Reply<'written'>[]> {
  // A write that is in already must stay safe to repeat, although it has made its own condition false.
  const check = () => services.read((view) => (areAdmitted(view, items) ? undefined : demand(view, expect)))
  const receipts = await services.ingest.submitWhole(items, CLIENT, expect.length > 0 ? check : undefined)
  const written = receipts.map((receipt): Reply<'written'> => {
    if (receipt.outcome === 'rejected') throw new EpistemeError(receipt.code, receipt.message)
    return receipt
  })
  const [item, last] = [items.at(-1), written.at(-1)]
  if (
    items.length > CORRECTION_RECORDS ||
    last?.outcome !== 'admitted' ||
    !item ||
    isFlaw(item) ||
    item.body.kind !== 'supersede'
  )
    return written
  const { target } = item.body
  // The write stands even if the node can't read just now.
  const strikes = await services.read((view) => view.find(target)?.strikes ?? 0).catch(() => 0)
  return strikes > 1 ? written.with(-1, { ...last, already_superseded: true }) : written
}
