/** Signs and posts a file's claims. The next batch is looked up and signed while the node stores the last. */
import type { Reader } from '../client/reader.js'
import type { Reply } from '../contract/replies.js'
import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { Signer } from '../record/signer.js'
import { encodeBody, encodeRecord, idOf, signedMessage, tooLarge } from '../record/wire.js'
import { printable, quote, shortId } from '../text.js'
import { Admissions } from './admissions.js'
import { paceFor } from './flood.js'
import { type Destination, destinationAt } from './destination.js'
import { Planner, type PlanOptions, type RowPlan, type Rows } from './plan.js'
import { isFailure, type RowFailure } from './row.js'
import type { Signers } from './signers.js'

export interface PublishOptions extends PlanOptions {
  /** Accepts the time it takes to stay under a flood detector's rate. */
  readonly pace?: boolean
  readonly signer?: string
  /** Where writers are ranked, admits the keys of `signer` that are not. */
  readonly admit?: boolean
}

export type RowResult = Pick<RowPlan, 'line' | 'outcome'> | RowFailure

interface ImportJob {
  readonly node: Reader
  readonly signer: Signer
  readonly options: PublishOptions
  readonly rows: Rows
  readonly onNote: (note: string) => void
  /** Hears of every row once, in the file's order, after the node has stored it. */
  readonly onResults: (results: readonly RowResult[]) => void
}

type SignedRow = (RowPlan & { readonly wires: readonly Uint8Array[] }) | RowFailure

/** The readers have checked every field, and the node will, so only the size is checked here. */
function signRow(plan: RowPlan | RowFailure, signers: Signers): SignedRow {
  if (isFailure(plan)) return plan
  const { line, outcome, claim, bodies } = plan
  const wires: Uint8Array[] = []
  for (const body of bodies) {
    const bytes = encodeBody(body)
    const flaw = tooLarge(bytes.length)
    if (flaw) return { line, cause: flaw.message }
    wires.push(encodeRecord(bytes, signers(claim.signer).sign(signedMessage(idOf(bytes)))))
  }
  return { line, outcome, claim, bodies, wires }
}

const wiresOf = (rows: readonly SignedRow[]): Uint8Array[] => rows.flatMap((row) => (isFailure(row) ? [] : row.wires))

async function post({ node, onNote }: ImportJob, rows: readonly SignedRow[]): Promise<RowResult[]> {
  const receipts = await node.send('v1/records', 'application/cbor-seq', wiresOf(rows))
  let next = 0
  return rows.map((row): RowResult => {
    if (isFailure(row)) return row
    const own = receipts.slice(next, (next += row.wires.length))
    const refusal = own.find(({ outcome }) => outcome !== 'admitted' && outcome !== 'duplicate')
    if (own.some(({ locked_out: lockedOut }) => lockedOut))
      return {
        line: row.line,
        cause: 'A lock keeps it out. It is stored as a request to the stewards: see episteme locks'
      }
    // A row with a date of its own makes the very same record again, and that stays superseded.
    if (row.claim.time !== undefined && row.outcome === 'asserted' && own[0]?.outcome === 'duplicate') {
      onNote(
        'Some rows were published before with the same --time, and may have been superseded since. They count as unchanged.'
      )
      return { line: row.line, outcome: 'unchanged' }
    }
    if (!refusal) return { line: row.line, outcome: row.outcome }
    if (refusal.unranked)
      return { line: row.line, cause: 'It is pending until an operator admits its key: see episteme trust --waiting' }
    return { line: row.line, cause: printable(refusal.message ?? 'The node holds it as pending. Import again later.') }
  })
}

/** Bulk writes are admitted even from a quarantined key, and then hidden. */
async function refuseIfQuarantined({ node, signers }: Destination): Promise<void> {
  const { quarantines } = await node.connection.get<Reply<'quarantine'>>(
    `v1/quarantine/${signers(undefined).publicKey}`
  )
  const id = quarantines.find(({ in_force }) => in_force)?.id
  if (id === undefined) return
  throw new EpistemeError(
    'quarantined',
    `The import stopped: this key is quarantined, so what it publishes is hidden. To object: episteme appeal ${shortId(id)}`
  )
}

/** One source's quarantine is no reason to stop the others. The audit trail costs less than asking about each key. */
async function noteQuarantinedSigners(
  { node, onNote }: ImportJob,
  signers: Signers,
  texts: Set<string>
): Promise<void> {
  const named = new Set<string | undefined>()
  for await (const page of node.pages<Reply<'audit'>>('v1/audit', { type: 'quarantine', limit: LIMITS.pageItems }))
    for (const { record } of page.entries) if (record?.kind === 'quarantine' && record.key) named.add(record.key)
  for (const text of named.size > 0 ? texts : []) {
    const key = signers(text).publicKey
    if (named.has(key) && (await node.connection.get<Reply<'quarantine'>>(`v1/quarantine/${key}`)).quarantined)
      onNote(`The key of ${quote(text)} is quarantined, so its rows are hidden.`)
  }
}

/** So that the lookups see what this key has imported through other nodes. */
async function catchUp({ node, onNote }: ImportJob): Promise<void> {
  const signal = AbortSignal.timeout(LIMITS.importSyncWaitMs)
  const caughtUp = await node.sync({ signal }).catch((error: unknown) => {
    if (signal.aborted) return false
    throw error
  })
  if (!caughtUp) onNote('The node has not caught up with its peers, so rows imported elsewhere may be asserted again.')
}

export async function publishClaims(job: ImportJob): Promise<void> {
  const { node, signer, options } = job
  await catchUp(job)
  const destination = await destinationAt(node, signer)
  const { signers, many } = destination
  const admissions = await Admissions.open(destination, options)
  const batches = (mostRows: number = LIMITS.importBatchRows) =>
    new Planner(destination, options, job.onNote).batches(job.rows, mostRows)

  await refuseIfQuarantined(destination)
  const pace = await paceFor(destination, options.signer === undefined ? signer.publicKey : undefined)
  if (pace && !options.pace) await pace.refuseIfSlow(batches())
  const waiting = admissions?.warning(job.rows.read(many))
  if (waiting) job.onNote(waiting)
  if (pace) job.onNote(`Keeping under the flood detector's ${pace.perMinute} records a minute.`)

  const inFlight: Promise<RowResult[]>[] = []
  async function settleDownTo(count: number): Promise<void> {
    for (const posting of inFlight.splice(0, Math.max(0, inFlight.length - count))) {
      job.onResults(await posting)
      await refuseIfQuarantined(destination)
    }
  }

  const written = new Set<string>()
  for await (const plans of batches(pace?.batchRows)) {
    for (const plan of plans)
      if (!isFailure(plan) && plan.claim.signer && plan.bodies[0]) written.add(plan.claim.signer)
    const rows = plans.map((plan) => signRow(plan, signers))
    await settleDownTo(pace ? 0 : LIMITS.importBatchesInFlight - 1)
    await pace?.earn(rows)
    await admissions?.admit(rows.map((row) => (isFailure(row) ? row : row.claim)))
    const posting = post(job, rows)
    // Its failure is met when its turn comes, and must not count as unhandled before that.
    posting.catch(() => undefined)
    inFlight.push(posting)
  }
  await settleDownTo(0)
  if (admissions?.note) job.onNote(admissions.note)
  if (options.signer !== undefined) await noteQuarantinedSigners(job, signers, written)
}
