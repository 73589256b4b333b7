/** Signature checks, on this thread or spread over workers. */
import { availableParallelism } from 'node:os'
import { Worker } from 'node:worker_threads'
import type { SignedRecord } from '../record/schema.js'
import { signatureOf, signedMessage } from '../record/wire.js'
import { CHECK, runChecks } from './signature-checks.js'

export interface Verifier {
  /** 1 for each record whose signature is good, 0 for each other. */
  verify(records: readonly SignedRecord[]): Promise<Uint8Array>
}

/** So few signatures are checked sooner than a worker could be woken. */
const MOST_INLINE = 2
/** Small writes that come together go to a worker in groups, so that one group is stored while the next is checked. */
const GATHERED = 16
const MOST_WORKERS = 8
/** Named by way of dist so that it is found from src too, where tests run. */
const WORKER_FILE = new URL('../../dist/ingest/verify-worker.js', import.meta.url)

function packChecks(records: readonly SignedRecord[]): Buffer<ArrayBuffer> {
  const checks = Buffer.allocUnsafeSlow(records.length * CHECK.bytes)
  records.forEach(({ id, body, wire }, index) => {
    const at = index * CHECK.bytes
    checks.set(signatureOf(wire), at)
    checks.write(body.author, at + CHECK.keyAt, 'hex')
    signedMessage(id, checks, at + CHECK.messageAt)
  })
  return checks
}

export const inlineVerifier: Verifier = {
  verify: (records) => Promise.resolve(runChecks(packChecks(records)))
}

interface Helper {
  readonly worker: Worker
  /** A worker answers in order. */
  readonly waiting: { resolve(results: Uint8Array): void; reject(error: Error): void }[]
}

interface Group {
  readonly records: SignedRecord[]
  readonly results: Promise<Uint8Array>
}

/** Starts workers as the load calls for them, up to one for each core. */
export class VerifierPool implements Verifier {
  private readonly helpers = new Set<Helper>()
  private readonly size = Math.min(availableParallelism(), MOST_WORKERS)
  private gathering: Group | undefined
  private lastGroup: Promise<unknown> = Promise.resolve()

  async verify(records: readonly SignedRecord[]): Promise<Uint8Array> {
    if (records.length > MOST_INLINE) return this.check(records)
    const group = (this.gathering ??= this.beginGroup())
    const end = group.records.push(...records)
    if (end >= GATHERED) this.gathering = undefined
    return (await group.results).subarray(end - records.length, end)
  }

  async close(): Promise<void> {
    await Promise.all([...this.helpers].map(({ worker }) => worker.terminate()))
  }

  /** It is checked once the promises of this turn have run, and answers after the groups before it. */
  private beginGroup(): Group {
    const records: SignedRecord[] = []
    const checked = new Promise((resolve) => process.nextTick(resolve)).then(() => {
      if (this.gathering?.records === records) this.gathering = undefined
      return this.check(records)
    })
    const results = Promise.all([checked, this.lastGroup]).then(([results]) => results)
    this.lastGroup = results.catch(() => undefined)
    return { records, results }
  }

  private check(records: readonly SignedRecord[]): Promise<Uint8Array> {
    if (records.length <= MOST_INLINE) return inlineVerifier.verify(records)
    const { worker, waiting } = this.leastBusy()
    const checks = packChecks(records)
    return new Promise((resolve, reject) => {
      waiting.push({ resolve, reject })
      worker.postMessage(checks, [checks.buffer])
    })
  }

  private leastBusy(): Helper {
    const [best] = [...this.helpers].sort((a, b) => a.waiting.length - b.waiting.length)
    return best && (best.waiting.length === 0 || this.helpers.size === this.size) ? best : this.start()
  }

  private start(): Helper {
    // The host program's flags, such as --input-type, may not suit a worker.
    const helper: Helper = { worker: new Worker(WORKER_FILE, { execArgv: [] }), waiting: [] }
    const fail = (error: Error): void => {
      this.helpers.delete(helper)
      for (const job of helper.waiting.splice(0)) job.reject(error)
    }
    helper.worker.on('message', (results: Uint8Array) => helper.waiting.shift()?.resolve(results))
    helper.worker.on('error', fail).on('exit', () => fail(new Error('A signature worker has stopped.')))
    this.helpers.add(helper)
    return helper
  }
}
