/** Feeds a backup to ingest, which judges each record as it would any other. */
import type { Reply } from '../contract/replies.js'
import type { SignedRecord } from '../record/schema.js'
import { isFlaw } from '../record/wire.js'
import { readBackup } from './backup-file.js'

export type Submit = (wires: Uint8Array[]) => Promise<Reply<'results'>['results']>

export interface Restored {
  admitted: number
  duplicate: number
  pending: number
  rejected: number
  /** Since the backup was made. That is no fault of the file. */
  erased: number
  /** Whether the file ends before the backup did. */
  cut: boolean
}

export async function restore(
  file: string,
  submit: Submit,
  onRejected: (line: number, message: string) => void
): Promise<Restored> {
  const counts: Restored = { admitted: 0, duplicate: 0, pending: 0, rejected: 0, erased: 0, cut: false }
  for await (const page of readBackup(file, () => (counts.cut = true))) {
    const records = page.map(({ item }) => item).filter((item): item is SignedRecord => !isFlaw(item))
    const results = (await submit(records.map(({ wire }) => wire))).values()
    for (const { line, item } of page) {
      const {
        outcome = 'rejected',
        code,
        message = ''
      } = (isFlaw(item) ? { message: item.message } : results.next().value) as Partial<
        Reply<'results'>['results'][number]
      >
      const tally = code === 'erased' ? code : outcome
      counts[tally]++
      if (tally === 'rejected') onRejected(line, message)
    }
  }
  return counts
}
