/** What a store needs of a disk. A data folder is one such, and the simulator has another. */
import type { Finding } from '../damage.js'
import type { Database } from './database.js'

export const JOURNAL_FOLDER = 'journal'
export const INDEX_FOLDER = 'db'
export const CHARTER_FILE = 'charter.json'

/** The plain files of the journal's folder. */
export interface Files {
  sizes(): Map<string, number>
  /** Fewer bytes than asked for if the file ends sooner, is gone or can't be read there. */
  read(name: string, position: number, length: number): Buffer
  /** Makes the file if need be. Resolves once the bytes would survive a power cut. */
  write(name: string, position: number, bytes: Buffer): Promise<void>
  /** Drops all past `length`, and flushes the rest. */
  cut(name: string, length: number): Promise<void>
  rename(from: string, to: string): void
  /** Lets go of open files. A later call opens them again. */
  close(): void
}

/** A new index beside the open one. */
export interface IndexCopy {
  readonly database: Database
  /** Flushes it, and makes it the site's index, across a crash too. */
  adopt(): Promise<void>
}

/** The place of one store. */
export interface Site {
  readonly files: Files
  readCharter(): Buffer | undefined
  writeCharter(bytes: Buffer): void
  /** Throws `Damage`, and touches nothing, if the index's files are not whole. */
  openIndex(): Promise<Database>
  createIndex(): Promise<Database>
  createIndexCopy(): Promise<IndexCopy>
  /** Deletes each index but the site's own: a former one, or a copy that was given up. They must be closed. */
  dropOtherIndexes(): Promise<void>
  /** Checks every byte of the index's files, a few milliseconds' worth at each step. Throws `Damage`. */
  checkIndexFiles(): Iterable<unknown>
}

/** The one LevelDB that was all of a store in data format 1. */
export interface FormerStore {
  readonly database: Database
  /** If it is damaged, `database` is a salvaged copy. */
  readonly finding?: Finding
}

export interface Swap {
  /** The old files that are kept, and where. The rest are deleted. */
  readonly evidence: readonly string[]
  readonly keptIn: string
}

export interface Volume {
  /** Names the volume in messages. */
  readonly path: string
  readonly live: Site
  /** Whether it has never held a store. */
  isBlank(): boolean
  /** `undefined` unless the volume is still in data format 1. */
  openFormer(): Promise<FormerStore | undefined>
  /** An empty site beside the live one. */
  scratch(name?: string): Site
  discardScratch(): void
  /**
   * Puts the scratch site that has no name in the live one's place; both must be closed. A crash leaves one or the
   * other.
   */
  adoptScratch(swap: Swap): void
  /** A new name for a folder of damaged files, within the volume. */
  evidenceFolder(): string
  /** Keeps records that no longer have a place in the store, as JSON Lines. Returns the file. */
  setAside(lines: readonly string[]): string
  /** Rewrites the set-aside records without the erased ones, and deletes the damaged files, which may hold any. */
  purgeSetAside(isErased: (record: { id: string; kind: string }) => boolean): Promise<void>
  /** Throws unless there is room to open a database, which writes out its log. */
  demandRoom(): void
}
