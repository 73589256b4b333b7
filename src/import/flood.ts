/** Keeps an import from being quarantined as a flood. */
import { setTimeout as delay } from 'node:timers/promises'
import type { Reply } from '../contract/replies.js'
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { counted } from '../text.js'
import type { Destination } from './destination.js'
import type { RowPlan } from './plan.js'
import { isFailure, type RowFailure } from './row.js'

const MINUTE_MS = 60_000
// The rest is left for the key's other writes.
const SHARE_OF_RATE = 0.9
const BATCHES_A_MINUTE = 120
/** Many keys share a batch, but all of it may be one key's. */
const SHARED_BATCHES_A_MINUTE = 4
/** How much idle time a key may spend later: half of what the detector lets it. */
const SAVED_MS = 30_000

type Plans = readonly (RowPlan | RowFailure)[]

const busiest = (counts: Map<string, number>): [string, number] =>
  [...counts].reduce((most, one) => (one[1] > most[1] ? one : most), ['', 0])

/**
 * The detector allows a burst, but doesn't tell how much of it is left. Waiting out each batch's cost before sending it
 * uses none, so any number of imports may follow one another.
 */
class Pace {
  readonly batchRows: number
  private readonly startedAt = performance.now()
  private readonly paidAt = new Map<string, number>()

  constructor(
    readonly perMinute: number,
    batchesAMinute: number,
    private readonly isExempt: (key: string) => Promise<boolean>
  ) {
    this.batchRows = Math.min(Math.ceil(perMinute / batchesAMinute), LIMITS.importBatchRows)
  }

  /** Each key has a rate of its own, so the batch waits for the one that has gone longest into debt. */
  async earn(plans: Plans): Promise<void> {
    const now = performance.now()
    const msPerRecord = MINUTE_MS / (this.perMinute * SHARE_OF_RATE)
    let until = now
    for (const [key, records] of await this.count(plans, new Map())) {
      const paidAt = Math.max(this.paidAt.get(key) ?? this.startedAt, now - SAVED_MS) + records * msPerRecord
      this.paidAt.set(key, paidAt)
      until = Math.max(until, paidAt)
    }
    await delay(until - now)
  }

  private async count(plans: Plans, counts: Map<string, number>): Promise<Map<string, number>> {
    for (const { author } of plans.flatMap((plan) => (isFailure(plan) ? [] : plan.bodies)))
      if (!(await this.isExempt(author))) counts.set(author, (counts.get(author) ?? 0) + 1)
    return counts
  }

  /** Throws if these plans would take much more than half a minute. */
  async refuseIfSlow(batches: AsyncIterable<Plans>): Promise<void> {
    const counts = new Map<string, number>()
    for await (const plans of batches) await this.count(plans, counts)
    const [author, records] = busiest(counts)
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

/** Undefined if the node has no flood detector, or the import has one key and that is exempt. */
export async function paceFor({ node, flood }: Destination, onlyKey: string | undefined): Promise<Pace | undefined> {
  if (!flood) return undefined
  const { exempt, exempt_rank: exemptRank } = flood
  async function ask(agent: string): Promise<boolean> {
    if (exempt.includes(agent) || exemptRank === null) return exempt.includes(agent)
    const { ranks } = await node.connection.get<Reply<'ranks'>>('v1/ranks', { agent })
    return ranks.some(({ rank }) => rank >= exemptRank)
  }
  const answers = new Map<string, boolean>()
  async function isExempt(key: string): Promise<boolean> {
    const answer = answers.get(key) ?? (await ask(key))
    answers.set(key, answer)
    return answer
  }
  return onlyKey && (await isExempt(onlyKey))
    ? undefined
    : new Pace(flood.per_minute, onlyKey ? BATCHES_A_MINUTE : SHARED_BATCHES_A_MINUTE, isExempt)
}
