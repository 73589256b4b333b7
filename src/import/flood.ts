/** Keeps an import from being quarantined as a flood. */
import { setTimeout as delay } from 'node:timers/promises'
import type { Reply } from '../contract/replies.js'
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { counted } from '../text.js'
import type { Destination, RowPlan } from './plan.js'
import { isFailure, type RowFailure } from './row.js'

const MINUTE_MS = 60_000
// The rest is left for the key's other writes.
const SHARE_OF_RATE = 0.9
const BATCHES_A_MINUTE = 120

/**
 * The detector allows a burst, but doesn't tell how much of it is left. Waiting out each batch's cost before sending it
 * uses none, so any number of imports may follow one another.
 */
class Pace {
  readonly batchRows: number

  constructor(readonly perMinute: number) {
    this.batchRows = Math.min(Math.ceil(perMinute / BATCHES_A_MINUTE), LIMITS.importBatchRows)
  }

  async earn(records: number): Promise<void> {
    if (records > 0) await delay((records * MINUTE_MS) / (this.perMinute * SHARE_OF_RATE))
  }

  /** Throws if these plans would take much more than half a minute. */
  async refuseIfSlow(batches: AsyncIterable<(RowPlan | RowFailure)[]>, author: string): Promise<void> {
    let records = 0
    for await (const plans of batches) {
      for (const plan of plans) if (!isFailure(plan)) records += plan.bodies.length
    }
    if (records <= this.perMinute / 2) return
    const minutes = counted(Math.ceil(records / (this.perMinute * SHARE_OF_RATE)), 'minute')
    throw new EpistemeError(
      'would_flood',
      `Nothing was imported: this takes ${counted(records, 'record')}, and the node's flood detector quarantines a ` +
        `key that writes more than ${this.perMinute} a minute.\nUse --pace to stay under that (about ${minutes}), ` +
        `or have an operator add "${author}" to exempt under [node.flood].`
    )
  }
}

/** Undefined if the node has no flood detector, or the key is exempt. */
export async function paceFor(
  { node, author }: Destination,
  flood: Reply<'status'>['flood']
): Promise<Pace | undefined> {
  if (!flood || flood.exempt.includes(author)) return undefined
  if (flood.exempt_rank !== null) {
    const { ranks } = await node.connection.get<Reply<'ranks'>>('v1/ranks', { agent: author })
    if (ranks.some(({ rank }) => rank >= (flood.exempt_rank ?? Infinity))) return undefined
  }
  return new Pace(flood.per_minute)
}
