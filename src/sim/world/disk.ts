/** A node's disk. Writes take time, can be refused, and survive a power cut only if they were flushed. */
import { Damage } from '../../store/damage.js'
import type { Changes, Database } from '../../store/disk/database.js'
import { type Files, INDEX_FOLDER, JOURNAL_FOLDER, type Site, type Volume } from '../../store/disk/volume.js'
import type { Dice } from '../dice.js'
import type { Harm } from './damage.js'
import { MemoryFiles } from './memory-files.js'
import { MemoryTable } from './memory-table.js'

const MOST_PAUSE_MS = 4
/** LevelDB flushes now and then by itself, as it turns its log into a table. */
const MOST_UNFLUSHED_WRITES = 16
const SET_ASIDE = 'set-aside'

export class DiskFull extends Error {}

/** All that one store has on disk. */
export class Contents {
  /** `undefined` if the index's files are not whole, which a real folder tells by their checksums. */
  table: MemoryTable | undefined
  /** A former index, or a copy that was not adopted. They stay until the node drops them. */
  otherTables: MemoryTable[] = []
  /** What repairs have set aside: the bytes of damaged files, and records as JSON. */
  setAside = { files: [] as Buffer[], records: [] as string[] }
  files = new MemoryFiles()
  charter: Buffer | undefined
  /** For each write to the index since its last flush, the changes that would take it back. */
  undoLog: Changes[] = []
  /** The values that the latest write to the index replaced. */
  overwritten: Changes = new Map()
  /** The damage that it has had. A repair puts new contents in its place. */
  harms: Harm[] = []

  copy(): Contents {
    return Object.assign(new Contents(), {
      table: this.table?.copy(),
      otherTables: this.otherTables.map((table) => table.copy()),
      setAside: { ...this.setAside },
      files: this.files.copy(),
      charter: this.charter,
      harms: [...this.harms]
    })
  }

  /** The store's own files, by their place in a data folder. */
  everyByte(): [place: string, bytes: Buffer][] {
    const tables = [...(this.table ? [this.table] : []), ...this.otherTables]
    return [
      ...tables.map((table): [string, Buffer] => [
        table === this.table ? INDEX_FOLDER : 'another index',
        table.everyByte()
      ]),
      ...this.files.everyByte().map(([name, bytes]): [string, Buffer] => [`${JOURNAL_FOLDER}/${name}`, bytes])
    ]
  }

  /** As with a torn log, some of the index's latest writes are gone. */
  loseIndexWrites(kept: number): void {
    for (const undo of this.undoLog.splice(0).slice(kept).reverse()) this.table?.apply(undo)
  }
}

/** What one process has of the disk. Its `sleep` never returns once that process has crashed. */
interface Mounting {
  readonly sleep: (ms: number) => Promise<void>
  readonly onRefusal: () => void
}

export class Disk {
  /** How many faults are keeping it full. */
  fillers = 0
  /** `undefined` until a store has been made. */
  contents: Contents | undefined

  /** The lines that its nodes have logged. */
  readonly log: string[] | undefined

  /** One that is `searched` at the end keeps what a real disk would: stale index entries, damaged files, and the log. */
  constructor(
    private readonly dice: Dice,
    private readonly searched = false
  ) {
    this.log = searched ? [] : undefined
  }

  everyByte(): [place: string, bytes: Buffer][] {
    const contents = this.contents ?? new Contents()
    const { files, records } = contents.setAside
    return [
      ...contents.everyByte(),
      [SET_ASIDE, Buffer.concat([...files, Buffer.from(records.join('\n'))])],
      ['the log', Buffer.from(this.log?.join('\n') ?? '')]
    ]
  }

  backup(): Contents | undefined {
    return this.contents?.copy()
  }

  restore(backup?: Contents): void {
    this.contents = backup?.copy()
  }

  loseUnflushed(): void {
    const { contents, dice } = this
    contents?.loseIndexWrites(dice.chance(0.5) ? 0 : dice.between(0, contents.undoLog.length))
    contents?.files.loseUnflushed(dice)
  }

  mount(mounting: Mounting): Volume {
    let next = new Contents()
    // A data folder is rid of these when it is opened.
    if (this.contents) this.contents.otherTables = []
    return {
      path: 'the simulated disk',
      live: this.siteOver(() => this.contents ?? new Contents(), mounting),
      isBlank: () => !this.contents,
      openFormer: () => Promise.resolve(undefined),
      scratch: () => {
        const contents = (next = new Contents())
        return this.siteOver(() => contents, mounting)
      },
      discardScratch: () => undefined,
      adoptScratch: ({ evidence }) => {
        const former = this.contents ?? new Contents()
        const isEvidence = (place: string): boolean =>
          evidence.some((file) => file.startsWith(place) || place.startsWith(file))
        const kept = this.searched
          ? former.everyByte().flatMap(([place, bytes]) => (isEvidence(place) ? [bytes] : []))
          : []
        next.setAside = { ...former.setAside, files: [...former.setAside.files, ...kept] }
        this.contents = next
      },
      evidenceFolder: () => SET_ASIDE,
      setAside: (lines) => {
        const { setAside } = this.contents ?? next
        setAside.records = [...setAside.records, ...lines]
        return SET_ASIDE
      },
      purgeSetAside: async (isErased) => {
        await mounting.sleep(this.dice.between(0, MOST_PAUSE_MS))
        const contents = this.contents ?? next
        const records = contents.setAside.records.filter(
          (line) => !isErased(JSON.parse(line) as { id: string; kind: string })
        )
        contents.setAside = { files: [], records }
      },
      demandRoom: () => this.demandRoom(mounting)
    }
  }

  private newTable(): MemoryTable {
    return new MemoryTable(this.searched ? [] : undefined)
  }

  private demandRoom({ onRefusal }: Mounting): void {
    if (this.fillers === 0) return
    onRefusal()
    throw new DiskFull('No space left on device')
  }

  private siteOver(contents: () => Contents, mounting: Mounting): Site {
    const tableOf = (): MemoryTable => {
      const { table } = contents()
      if (table) return table
      throw new Damage({ file: INDEX_FOLDER, problem: 'its files are not whole' })
    }
    return {
      files: this.filesOver(contents, mounting),
      readCharter: () => contents().charter,
      writeCharter: (bytes) => void (contents().charter = bytes),
      openIndex: async () => {
        await mounting.sleep(0)
        const site = contents()
        return this.databaseOver(tableOf(), () => site, mounting)
      },
      createIndex: () => Promise.resolve(this.databaseOver((contents().table = this.newTable()), contents, mounting)),
      createIndexCopy: () => {
        const [site, copy, table] = [contents(), new Contents(), this.newTable()]
        site.otherTables.push(table)
        const database = this.databaseOver(table, () => (site.table === table ? site : copy), mounting)
        const adopt = async (): Promise<void> => {
          await mounting.sleep(this.dice.between(0, MOST_PAUSE_MS))
          this.demandRoom(mounting)
          const otherTables = [...site.otherTables, site.table].filter((other) => other && other !== table)
          Object.assign(site, { table, otherTables, undoLog: [], overwritten: new Map() })
        }
        return Promise.resolve({ database, adopt })
      },
      dropOtherIndexes: async () => {
        const site = contents()
        await mounting.sleep(this.dice.between(0, MOST_PAUSE_MS))
        site.otherTables = []
      },
      checkIndexFiles: () => [tableOf()]
    }
  }

  private filesOver(contents: () => Contents, mounting: Mounting): Files {
    const { dice } = this
    const flush = async (files: MemoryFiles, name: string): Promise<void> => {
      await mounting.sleep(dice.between(0, MOST_PAUSE_MS))
      files.flush(name)
    }
    return {
      sizes: () => contents().files.sizes(),
      read: (name, position, length) => contents().files.read(name, position, length),
      write: async (name, position, bytes) => {
        const { files } = contents()
        // A write that fails may have reached the disk all the same, or a part of it.
        const length = this.fillers > 0 && dice.chance(0.7) ? dice.between(0, bytes.length) : bytes.length
        files.write(name, position, bytes.subarray(0, length))
        this.demandRoom(mounting)
        if (bytes.length > 0) await flush(files, name)
      },
      cut: (name, length) => {
        contents().files.cut(name, length)
        return flush(contents().files, name)
      },
      rename: (from, to) => contents().files.rename(from, to),
      close: () => undefined
    }
  }

  private databaseOver(table: MemoryTable, site: () => Contents, mounting: Mounting): Database {
    return {
      get: (key) => table.get(key),
      scan: (range, limit) => table.scan(range, limit),
      snapshot: () => table.snapshot(),
      // As in LevelDB, readers see a write some time before the writer hears that it is done.
      write: async (stream) => {
        const changes: Changes = new Map(Array.from(stream, ([key, value]) => [key, value && Buffer.from(value)]))
        const [refused, contents] = [this.fillers > 0, site()]
        if (!refused || this.dice.chance(0.3)) {
          const undo = new Map([...changes.keys()].map((key) => [key, table.get(key)]))
          if (contents.undoLog.push(undo) > MOST_UNFLUSHED_WRITES) contents.undoLog = []
          contents.overwritten = undo
          table.apply(changes)
        }
        if (refused) this.demandRoom(mounting)
        await mounting.sleep(this.dice.between(0, MOST_PAUSE_MS))
      },
      close: () => Promise.resolve(void (site().table === table && (site().undoLog = [])))
    }
  }
}
