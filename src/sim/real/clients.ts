/** The cluster's clients. They send each record until some node takes it, and remember what they were told. */
import type { Reply } from '../../contract/replies.js'
import { codeOf, messageOf } from '../../errors.js'
import { isPassing, type RejectionCode } from '../../ingest/receipt.js'
import type { SignedRecord } from '../../record/schema.js'
import type { Host } from './host.js'
import type { Stage } from './stage.js'

const RETRY_MS = 250
/** Past this, the writes fall behind the plan rather than pile up. */
const MOST_OUTSTANDING = 256

type Receipts = Reply<'results'>['results']

export class Clients {
  /** Requests that no node has answered for good yet. */
  outstanding = 0

  constructor(
    private readonly stage: Stage,
    private readonly hosts: readonly Host[]
  ) {
    for (const host of hosts) host.onLost = (ids) => this.resendIfLost(ids, host.number)
  }

  /** Resolves when the plan's last write has been sent off. */
  async write(): Promise<void> {
    const { stage } = this
    for (const { atMs, node, records } of stage.plan.writes) {
      if (atMs > stage.nowMs) await stage.sleepUntil(atMs)
      while (this.outstanding >= MOST_OUTSTANDING) await stage.sleep(RETRY_MS)
      this.send(records, node)
    }
  }

  /** A replaced or damaged data folder takes with it what had not spread yet, so clients send that again. */
  resendIfLost(ids: readonly string[], node: number): void {
    const lost = ids.filter((id) => !this.hosts.some(({ contents }) => contents.promised.get(id) === 'admitted'))
    const records = lost.flatMap((id) => this.stage.genuine.get(id) ?? [])
    if (records.length > 0) this.send(records, node)
  }

  private send(records: readonly SignedRecord[], node: number): void {
    this.outstanding++
    this.stage.spawn(this.deliver(records, node).finally(() => this.outstanding--))
  }

  private async deliver(records: readonly SignedRecord[], firstNode: number): Promise<void> {
    const { aftermath } = this.stage.plan
    for (let left = records, next = firstNode - 1; ; next++) {
      const host = this.hosts[next % this.hosts.length]
      const receipts = host ? await this.request(host, left) : []
      left = left.filter((_, index) => {
        const receipt = receipts[index]
        return !receipt || isPassing(receipt.code as RejectionCode) || aftermath.callsForRetry(receipt)
      })
      if (left.length === 0) return
      await this.stage.sleep(RETRY_MS)
    }
  }

  /** No receipts if the node is down, or is killed before it answers. */
  private async request(host: Host, records: readonly SignedRecord[]): Promise<Receipts> {
    const { reader, contents, number: node } = host
    const wires = records.map(({ wire }) => wire)
    const receipts = await reader?.send('v1/records', 'application/cbor-seq', wires).catch((error: unknown) => {
      if (codeOf(error) === 'unreachable') return
      this.stage.checks.fail('sound', { node, message: `it failed a write: ${messageOf(error)}` })
    })
    if (!receipts || contents !== host.contents) return []
    for (const { id, outcome } of receipts) {
      if (id && outcome !== 'rejected') contents.promise(id, outcome === 'pending' ? 'pending' : 'admitted')
    }
    return receipts
  }
}
