/** The cluster's clients. They send each record until some node takes it, and remember what they were told. */
import { codeOf } from '../../errors.js'
import { isPassing, type Receipt } from '../../ingest/receipt.js'
import type { SignedRecord } from '../../record/schema.js'
import { shortId } from '../../text.js'
import type { Machine } from './machine.js'
import type { World } from './world.js'

const RETRY_MS = 250
const TRY_ELSEWHERE = new Set<string | undefined>(['storage_failed', 'damaged'])

export class Clients {
  /** Requests that no node has answered for good yet. */
  outstanding = 0

  constructor(
    private readonly world: World,
    private readonly machines: readonly Machine[]
  ) {
    for (const { auditor, number } of machines) auditor.onLost = (ids) => this.resendIfLost(ids, number)
  }

  send(records: readonly SignedRecord[], node: number): void {
    this.outstanding++
    this.world.watch(
      node,
      this.deliver(records, node).finally(() => this.outstanding--)
    )
  }

  /** A replaced or damaged disk takes with it what had not spread yet. No protocol can help that, so clients send it again. */
  resendIfLost(ids: readonly string[], node: number): void {
    const lost = ids.filter((id) => !this.machines.some(({ promised }) => promised.get(id) === 'admitted'))
    const records = lost.flatMap((id) => this.world.genuine.get(id) ?? [])
    if (records.length > 0) this.send(records, node)
  }

  private async deliver(records: readonly SignedRecord[], firstNode: number): Promise<void> {
    const { aftermath } = this.world.plan
    for (let left = records, next = firstNode - 1; ; next++) {
      const machine = this.machines[next % this.machines.length]
      const receipts = machine ? await this.request(machine, left) : []
      left = left.filter((_, index) => {
        const receipt = receipts[index]
        return (
          !receipt || (receipt.outcome === 'rejected' && isPassing(receipt.code)) || aftermath.callsForRetry(receipt)
        )
      })
      if (left.length === 0) return
      await this.world.timeline.sleep(RETRY_MS)
    }
  }

  /** No receipts if the node is down, can't store, is under repair, or crashes before it answers. */
  private async request(machine: Machine, records: readonly SignedRecord[]): Promise<Receipt[]> {
    const { node, number } = machine
    if (!node) return []
    const { ingest } = node.replica
    const receipts = await new Promise<Receipt[]>((resolve, reject) => {
      const hangUp = (): void => resolve([])
      node.boot.power.addEventListener('abort', hangUp)
      ingest
        .submit(
          records.map(({ wire }) => wire),
          { via: 'client' }
        )
        .then(resolve, (error: Error) => (TRY_ELSEWHERE.has(codeOf(error)) ? hangUp() : reject(error)))
        .finally(() => node.boot.power.removeEventListener('abort', hangUp))
    })
    this.world.measures.pending(ingest.pending)
    for (const { id, outcome } of receipts) {
      this.world.trace?.(number, `answered ${shortId(id ?? '')} ${outcome}`)
      if (outcome !== 'rejected') machine.promise(id, outcome === 'pending' ? 'pending' : 'admitted')
    }
    return receipts
  }
}
