/** Builds a fresh store beside a stopped node's own, by checking and judging its journal again. */
import { appendFileSync } from 'node:fs'
import { messageOf } from '../errors.js'
import { admit } from '../governance/admission.js'
import type { Charter } from '../governance/charter.js'
import { rejudge } from '../ingest/rejudge.js'
import { VerifierPool } from '../ingest/verifier.js'
import { toJson } from '../record/json.js'
import type { SignedRecord } from '../record/schema.js'
import { decodeRecord, isFlaw } from '../record/wire.js'
import { systemClock } from '../runtime.js'
import type { DataFolder } from '../store/data-folder.js'
import type { Database } from '../store/database.js'
import { copyChange, copyLocalState, type JournalItem, readJournal } from '../store/journal-copy.js'
import { lastSeqIn, Store } from '../store/store.js'

export interface Replayed {
  readonly store: Store
  /** One line for each journal entry that is not a well-signed record. */
  readonly damage: string[]
  /** Sound records that the charter does not admit, or whose needs are gone. */
  readonly unadmitted: SignedRecord[]
}

const BATCH_ENTRIES = 2048
const VERIFIED_TOGETHER = 256

async function soundRecords(
  items: readonly JournalItem[],
  verifier: VerifierPool,
  damage: string[]
): Promise<Map<number, SignedRecord>> {
  const decoded: [number, SignedRecord][] = []
  for (const item of items) {
    if ('damage' in item) damage.push(`journal entry ${item.seq}: unreadable (${item.damage})`)
    if (!('wire' in item)) continue
    const record = decodeRecord(item.wire)
    if (isFlaw(record)) damage.push(`journal entry ${item.seq}: no longer a record`)
    else decoded.push([item.seq, record])
  }
  const verdicts: Promise<Uint8Array>[] = []
  for (let at = 0; at < decoded.length; at += VERIFIED_TOGETHER) {
    verdicts.push(verifier.verify(decoded.slice(at, at + VERIFIED_TOGETHER).map(([, record]) => record)))
  }
  const good = Buffer.concat(await Promise.all(verdicts))
  for (const [at, [seq, { id }]] of decoded.entries()) {
    if (!good[at]) damage.push(`journal entry ${seq}: the signature does not match record ${id}`)
  }
  return new Map(decoded.filter((_, at) => good[at]))
}

/** Records keep their places in the journal, so a sound store and its replay have the same indexes, key for key. */
async function replayBatch(
  items: readonly JournalItem[],
  charter: Charter,
  verifier: VerifierPool,
  result: Replayed
): Promise<void> {
  const records = await soundRecords(items, verifier, result.damage)
  const transaction = result.store.begin()
  transaction.announceBefore = 0
  for (const item of items) {
    if ('change' in item) copyChange(transaction, item)
    const record = records.get(item.seq)
    if (!record || !('received' in item) || transaction.seqOf(record.id) !== undefined) continue
    if (admit(charter, record, (id) => transaction.find(id)?.body).outcome === 'admitted') {
      transaction.lastSeq = item.seq - 1
      transaction.append(record, item.received)
    } else {
      result.unadmitted.push(record)
    }
  }
  await rejudge(charter, transaction, systemClock)
  await result.store.commit(transaction)
}

/** The scratch store is discarded afterwards, unless `use` adopts it. */
export async function withReplay<T>(
  folder: DataFolder,
  source: Database,
  charter: Charter,
  use: (replayed: Replayed) => Promise<T>
): Promise<T> {
  const scratch = await folder.openScratch()
  const verifier = new VerifierPool()
  try {
    const result: Replayed = { store: await Store.open(scratch, charter), damage: [], unadmitted: [] }
    const last = await lastSeqIn(source)
    for (let first = 1; first <= last; first += BATCH_ENTRIES) {
      const items = Array.from({ length: BATCH_ENTRIES }, (_, offset) => readJournal(source, first + offset) ?? [])
      await replayBatch(items.flat(), charter, verifier, result)
    }
    await copyLocalState(source, result.store).catch((error: unknown) => {
      result.damage.push(`pending records and rejection log: unreadable (${messageOf(error)})`)
    })
    return await use(result)
  } finally {
    await verifier.close()
    await scratch.close()
    folder.discardScratch()
  }
}

/** Puts the replayed store in the old one's place. Returns the file of the records set aside, if there are any. */
export async function adopt(
  folder: DataFolder,
  source: Database,
  { store, unadmitted }: Replayed
): Promise<string | null> {
  const file =
    unadmitted.length > 0 ? folder.setAsideFile(`${new Date().toISOString().replaceAll(':', '')}.jsonl`) : null
  for (let at = 0; file && at < unadmitted.length; at += BATCH_ENTRIES) {
    const lines = unadmitted.slice(at, at + BATCH_ENTRIES).map((record) => JSON.stringify(toJson(record)) + '\n')
    appendFileSync(file, lines.join(''), { flush: true })
  }
  await store.database.close()
  await source.close()
  folder.adoptScratch()
  return file
}
