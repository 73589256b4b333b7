/**
 * A store in data format 1: one LevelDB, whose entries have no checksums. Only the journal, the local state and the
 * charter are read from it, and every signature is checked, so that a migration is a repair too.
 */
import { type Charter, charterFromSummary, type CharterSummary, type PinnedOutcome } from '../governance/charter.js'
import { REPLAYED_TOGETHER } from '../ingest/replay.js'
import type { Verifier } from '../ingest/verifier.js'
import { decodeRecord, isFlaw } from '../record/wire.js'
import type { Finding } from '../store/damage.js'
import { type Row, walk } from '../store/disk/database.js'
import { type FormerStore, INDEX_FOLDER } from '../store/disk/volume.js'
import { entryOf, type JournalItem } from '../store/journal/entries.js'
import { formerKeys, localKeys, trailingNumber, under } from '../store/keys.js'
import { decodeWaiting } from '../store/local/waiting-room.js'
import { decodeJson, NUMBER_BYTES, numberAt, type Standing, UNTOUCHED } from '../store/values.js'
import { type Loss, rebuiltAt, type Remains } from './remains.js'
import { badlySigned, wellSigned } from './signatures.js'

/** A journal value is a tag, a number, and a record or a packed standing. */
const JOURNAL = { changeTag: 1, numberAt: 1, restAt: 1 + NUMBER_BYTES }
const STANDING = { quarantined: 2, override: 4, overruled: 8, strike: 16 }

function standingOf(packed: number): Standing {
  const has = (flag: number): boolean => (packed & flag) > 0
  const flags = {
    quarantined: has(STANDING.quarantined),
    override: has(STANDING.override),
    overruled: has(STANDING.overruled)
  }
  return { ...UNTOUCHED, ...flags, strikes: Math.floor(packed / STANDING.strike) }
}

function itemOf(seq: number, value: Buffer): JournalItem | undefined {
  if (value.length < JOURNAL.restAt + NUMBER_BYTES) return undefined
  const number = numberAt(value, JOURNAL.numberAt)
  if (value[0] === JOURNAL.changeTag) return { seq, of: number, standing: standingOf(numberAt(value, JOURNAL.restAt)) }
  const record = decodeRecord(value.subarray(JOURNAL.restAt))
  return isFlaw(record) ? undefined : entryOf(record, seq, number)
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}

export class FormerRemains implements Remains {
  readonly charter: Charter | undefined
  readonly findings: Finding[]
  private sound = 0
  private lostPending = 0

  private constructor(
    private readonly former: FormerStore,
    private readonly verifier: Verifier,
    readonly records: number | undefined
  ) {
    this.findings = former.finding ? [former.finding] : []
    this.charter = attempt(() => {
      const summary = decodeJson<CharterSummary>(former.database.get(formerKeys.charter) as Buffer)
      const pins = decodeJson<[string, PinnedOutcome][]>(former.database.get(formerKeys.carriedOver) as Buffer)
      const charter = charterFromSummary(summary, new Map(pins))
      return JSON.stringify(charter.summary) === JSON.stringify(summary) ? charter : undefined
    })
  }

  static async open(former: FormerStore, verifier: Verifier): Promise<FormerRemains> {
    let records = 0
    try {
      for await (const page of walk(former.database, under(formerKeys.orderSummaries))) {
        for (const [, value] of page) records += numberAt(value, value.length - NUMBER_BYTES)
      }
    } catch {
      return new FormerRemains(former, verifier, undefined)
    }
    return new FormerRemains(former, verifier, records)
  }

  async *items(): AsyncGenerator<JournalItem[]> {
    let lastSeq = 0
    for await (const items of wellSigned(this.decoded(), this.verifier, ({ seq }) => this.noteBad(seq))) {
      this.sound += items.filter((item) => 'wire' in item).length
      lastSeq = items.at(-1)?.seq ?? lastSeq
      yield items
    }
    yield [rebuiltAt(lastSeq)]
  }

  async *local(): AsyncGenerator<Row[]> {
    for await (const page of this.pages(localKeys.pending(''))) {
      const records = page.flatMap(([key, value]) => {
        const waiting = attempt(() => decodeWaiting(value))
        const record = waiting?.source && decodeRecord(waiting.wire)
        const whole = record && !isFlaw(record) && record.id === waiting.id && key === localKeys.pending(record.id)
        return whole ? [{ ...record, row: [key, value] as Row }] : []
      })
      const forged = new Set(await badlySigned(records, this.verifier))
      this.lostPending += page.length - records.length + forged.size
      yield records.flatMap((record) => (forged.has(record) ? [] : [record.row]))
    }
    for await (const page of this.pages(localKeys.rejections))
      yield page.filter(([key, value]) => trailingNumber(key) > 0 && attempt(() => decodeJson(value)))
    for await (const page of this.pages(localKeys.rejectionOf('')))
      yield page.filter(([, value]) => value.length === NUMBER_BYTES)
  }

  loss(): Loss {
    const expected = this.records
    const pending = this.lostPending
    if (pending > 0) this.findings.push({ file: INDEX_FOLDER, problem: 'pending records are altered' })
    if (expected !== undefined && expected > this.sound) {
      this.findings.push({ file: INDEX_FOLDER, problem: `it counts ${expected} records, and holds ${this.sound}` })
      return { records: expected - this.sound, ids: null, pending }
    }
    // A log or a whole table may have taken records with it, and their count too.
    const { file = '', problem = '' } = this.former.finding ?? {}
    const mayHide = file.endsWith('.log') || (file.endsWith('.ldb') && !problem.includes('checksum'))
    if (expected !== this.sound) this.findings.push({ file: INDEX_FOLDER, problem: 'it has lost count of its records' })
    return mayHide || expected !== this.sound ? { records: null, ids: null, pending } : { records: 0, ids: [], pending }
  }

  close(): Promise<void> {
    return this.former.database.close()
  }

  private noteBad(seq: number): void {
    this.findings.push({ file: INDEX_FOLDER, problem: `journal entry ${seq} is no longer a well-signed record` })
  }

  private async *decoded(): AsyncGenerator<JournalItem[]> {
    for await (const page of this.pages(formerKeys.journal)) {
      yield page.flatMap(([key, value]) => {
        const item = /^.[0-9a-f]{12}$/.test(key) ? itemOf(trailingNumber(key), value) : undefined
        if (!item) this.noteBad(trailingNumber(key))
        return item ?? []
      })
    }
  }

  private pages(prefix: string): AsyncGenerator<Row[]> {
    return walk(this.former.database, under(prefix), REPLAYED_TOGETHER)
  }
}
