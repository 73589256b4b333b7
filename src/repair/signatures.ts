import type { Verifier } from '../ingest/verifier.js'
import type { SignedRecord } from '../record/schema.js'
import type { JournalItem } from '../store/journal/entries.js'
import type { Entry } from '../store/values.js'

const VERIFIED_TOGETHER = 256
/** Enough to keep the workers busy while this thread admits a batch. */
const BATCHES_AHEAD = 3

export async function badlySigned<R extends SignedRecord>(records: readonly R[], verifier: Verifier): Promise<R[]> {
  const verdicts: Promise<Uint8Array>[] = []
  for (let at = 0; at < records.length; at += VERIFIED_TOGETHER)
    verdicts.push(verifier.verify(records.slice(at, at + VERIFIED_TOGETHER)))
  const good = Buffer.concat(await Promise.all(verdicts))
  return records.filter((_, at) => !good[at])
}

/** The same batches, less each record whose signature does not hold. */
export async function* wellSigned(
  batches: AsyncIterable<JournalItem[]>,
  verifier: Verifier,
  onForged: (entry: Entry) => void
): AsyncGenerator<JournalItem[]> {
  async function check(items: JournalItem[]): Promise<JournalItem[]> {
    const records = items.filter((item) => 'wire' in item)
    const forged = new Set<JournalItem>(await badlySigned(records, verifier))
    for (const record of records) if (forged.has(record)) onForged(record)
    return forged.size === 0 ? items : items.filter((item) => !forged.has(item))
  }
  const ahead: Promise<JournalItem[]>[] = []
  for await (const items of batches) {
    const checking = check(items)
    // A failure is thrown in its turn, and must not count as unhandled until then.
    checking.catch(() => undefined)
    if (ahead.push(checking) > BATCHES_AHEAD) yield await (ahead.shift() as typeof checking)
  }
  for (const checking of ahead) yield await checking
}
