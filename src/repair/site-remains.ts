/** The remains of a store in data format 2. Whatever else is wrong, each frame says for itself whether it is sound. */
import { closedOnFailure } from '../closing.js'
import type { Charter } from '../governance/charter.js'
import { REPLAYED_TOGETHER } from '../ingest/replay.js'
import type { Verifier } from '../ingest/verifier.js'
import { LIMITS } from '../limits.js'
import type { Kind, SignedRecord } from '../record/schema.js'
import { type Clock, inSteps } from '../runtime.js'
import { type Finding, unheard, unlessDamaged } from '../store/damage.js'
import { checked } from '../store/disk/checksums.js'
import { type Database, type Row, type Rows, walk } from '../store/disk/database.js'
import { decodeCharter } from '../store/disk/stored-charter.js'
import { INDEX_FOLDER, JOURNAL_FOLDER, type Site } from '../store/disk/volume.js'
import { type Checkpoint, readCheckpoint, readNotes } from '../store/indexes/checkpoint.js'
import { itemOf, type JournalItem } from '../store/journal/entries.js'
import { Journal } from '../store/journal/journal.js'
import { idIn, keys, under } from '../store/keys.js'
import { LOCAL_LOG, LocalLog } from '../store/local/local-log.js'
import { waitingIds } from '../store/local/waiting-room.js'
import { CHARTER_LOST } from '../store/open-site.js'
import type { Store } from '../store/store.js'
import { numberAt } from '../store/values.js'
import { type Loss, rebuiltAt, type Remains } from './remains.js'
import { wellSigned } from './signatures.js'

const BATCH_BYTES = 4 * 1024 * 1024
const LOCAL_ENTRIES_TOGETHER = 256

export interface Salvaging {
  readonly clock: Clock
  /** What is known to be wrong already. */
  readonly findings?: readonly Finding[]
  /** What a running node knew of its store, which a damaged index can no longer say. */
  readonly known?: Known
  /** Checks signatures too, where checksums are not to be taken at their word. */
  readonly verifier?: Verifier
}

interface Known {
  readonly charter: Charter | undefined
  readonly checkpoint: Checkpoint
  readonly notes: ReadonlyMap<string, unknown>
}

export class SiteRemains implements Remains {
  charter: Charter | undefined
  readonly findings: Finding[]
  /** The old index, if it can be opened. */
  rows: Rows | undefined
  private database: Database | undefined
  private known: Known | undefined
  private readonly journal: Journal
  private localLog: LocalLog | undefined
  /** The runs of seqs whose frames are lost. */
  private readonly gaps: { after: number; before: number }[] = []
  /** The sound records, and blanks, among those that the index counted. */
  private counted = 0
  private lostUnindexed = false

  private constructor(
    private readonly site: Site,
    private readonly parts: Salvaging
  ) {
    this.findings = [...(parts.findings ?? [])]
    this.known = parts.known
    this.journal = new Journal(site.files, unheard)
  }

  static async open(site: Site, parts: Salvaging): Promise<SiteRemains> {
    const remains = new SiteRemains(site, parts)
    return closedOnFailure(remains, async () => {
      // Opening a damaged index would rewrite the files that show how.
      if (!remains.findings.some(({ file }) => file.startsWith(INDEX_FOLDER)))
        await unlessDamaged(remains.findings, () => remains.openIndex())
      const copy = decodeCharter(site.readCharter())
      remains.charter = remains.known?.charter ?? copy
      if (!copy || copy.fingerprint !== remains.charter?.fingerprint) remains.findings.push(CHARTER_LOST)
      return remains
    })
  }

  /** The journal and local log of a store that is open, and takes no writes meanwhile. */
  static of(site: Site, { checkpoint, notes }: Store, parts: Salvaging): SiteRemains {
    return new SiteRemains(site, { ...parts, known: { charter: undefined, checkpoint, notes } })
  }

  /** How far the old index had come, if it can say. */
  get checkpoint(): Checkpoint | undefined {
    return this.known?.checkpoint
  }

  get records(): number | undefined {
    return this.checkpoint?.records
  }

  async *items(): AsyncGenerator<JournalItem[]> {
    const { verifier } = this.parts
    const notes = new Map<string, unknown>()
    const batches = this.batches(notes)
    const indexedUpTo = this.checkpoint?.seq ?? Infinity
    const checked = verifier
      ? wellSigned(batches, verifier, ({ seq, id }) => {
          this.findings.push({
            file: JOURNAL_FOLDER,
            problem: `entry ${seq}: the signature does not match record ${id}`
          })
          this.gaps.push({ after: seq - 1, before: seq + 1 })
        })
      : batches
    let lastSeq = this.checkpoint?.seq ?? 0
    for await (const items of checked) {
      this.counted += items.filter((item) => 'wire' in item && item.seq <= indexedUpTo).length
      lastSeq = Math.max(lastSeq, items.at(-1)?.seq ?? 0)
      yield items.filter((item) => !('name' in item))
    }
    yield [...[...notes].map(([name, value]) => ({ seq: lastSeq, name, value })), rebuiltAt(lastSeq)]
  }

  async *recordsOf(kinds: readonly Kind[]): AsyncGenerator<SignedRecord> {
    const { journal } = this
    let read = 0
    for (const frame of journal.items(0, journal.soundEnd(this.checkpoint?.position ?? 0))) {
      const item = 'hole' in frame ? undefined : itemOf(frame)
      if (item && 'wire' in item && kinds.includes(item.body.kind)) yield item
      if (++read % REPLAYED_TOGETHER === 0) await this.parts.clock.breathe()
    }
  }

  *local(): Generator<Row[]> {
    const log = (this.localLog = LocalLog.salvage(this.site.files, unheard, this.findings))
    const names = log.keysStarting('')
    for (let at = 0; at < names.length; at += LOCAL_ENTRIES_TOGETHER) {
      yield names.slice(at, at + LOCAL_ENTRIES_TOGETHER).map((key): Row => [key, log.get(key) as Buffer])
    }
    if (log.commits < (this.checkpoint?.localCommits ?? 0) || !log.exists())
      this.findings.push({ file: LOCAL_LOG, problem: 'its end is altered or missing' })
  }

  async loss(): Promise<Loss> {
    const { checkpoint, localLog, findings } = this
    const localIsDamaged = findings.some(({ file }) => file === LOCAL_LOG)
    const pending = localLog && localIsDamaged ? await this.lostPending(waitingIds(localLog)) : 0
    if (this.gaps.length === 0) return { records: 0, ids: [], pending }
    if (!checkpoint || this.lostUnindexed) return { records: null, ids: null, pending }
    const records = checkpoint.records + (checkpoint.removed ?? 0) - this.counted
    // After a power cut the index may be behind, so a cut journal may have held more than it knows of.
    if (records > 0 && !this.parts.known && this.journal.end < checkpoint.position)
      return { records, ids: null, pending }
    const ids = records === 0 ? [] : records > LIMITS.trackedLosses ? undefined : await this.lostIds()
    return { records, ids: ids?.length === records ? ids : null, pending }
  }

  async close(): Promise<void> {
    await this.database?.close()
    this.site.files.close()
  }

  private async openIndex(): Promise<void> {
    await inSteps(this.parts.clock, this.site.checkIndexFiles(), 1)
    const rows = checked((this.database = await this.site.openIndex()), unheard)
    const charter = decodeCharter(rows.get(keys.charter))
    this.known ??= { charter, checkpoint: readCheckpoint(rows, unheard), notes: await readNotes(rows) }
    this.rows = rows
  }

  private async *batches(notes: Map<string, unknown>): AsyncGenerator<JournalItem[]> {
    const { journal, findings } = this
    const indexedUpTo = this.checkpoint?.position ?? 0
    const end = journal.soundEnd(indexedUpTo)
    if (end < journal.end) findings.push(journal.findingOf({ position: end, length: journal.end - end }))
    if (journal.isGone()) {
      findings.push({ file: JOURNAL_FOLDER, problem: 'its files are gone' })
      this.gaps.push({ after: 0, before: Infinity })
    }
    const later = new Map<string, unknown>()
    let [items, bytes, seq] = [[] as JournalItem[], 0, 0]
    let gap: { after: number; before: number } | undefined
    for (const frame of journal.items(0, end)) {
      if ('hole' in frame) {
        findings.push(journal.findingOf(frame))
        this.gaps.push((gap ??= { after: seq, before: Infinity }))
        this.lostUnindexed ||= frame.position + frame.length > indexedUpTo
        continue
      }
      const item = itemOf(frame)
      if (item && 'name' in item) (frame.position < indexedUpTo ? notes : later).set(item.name, item.value)
      else if (gap) [gap.before, gap] = [frame.seq, undefined]
      seq = frame.seq
      if (!item) {
        this.counted++
        continue
      }
      bytes += frame.length
      if (items.push(item) < REPLAYED_TOGETHER && bytes < BATCH_BYTES) continue
      yield items
      ;[items, bytes] = [[], 0]
      await this.parts.clock.breathe()
    }
    yield items
    // The index has a copy of each note that it had come to.
    for (const [name, value] of [...(this.known?.notes ?? []), ...later]) notes.set(name, value)
  }

  /** A record that was admitted seems to wait again if its removal is lost, and must not hide one that is gone. */
  private async lostPending(found: string[]): Promise<number> {
    const waiting = await unlessDamaged(this.findings, () => found.filter((id) => !this.rows?.get(keys.id(id))))
    return Math.max(0, (this.checkpoint?.pending ?? 0) - (waiting ?? found).length)
  }

  private async lostIds(): Promise<string[] | undefined> {
    const { rows, gaps } = this
    return unlessDamaged(this.findings, async () => {
      const ids: string[] = []
      for await (const page of rows ? walk(rows, under(keys.id(''))) : []) {
        for (const [key, value] of page) {
          const seq = numberAt(value)
          if (gaps.some(({ after, before }) => seq > after && seq < before)) ids.push(idIn(key))
        }
      }
      return ids
    })
  }
}
