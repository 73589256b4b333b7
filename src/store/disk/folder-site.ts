/** A store's files in a real folder. */
import { closeSync, constants, fdatasync, ftruncateSync, openSync, readdirSync, readFileSync } from 'node:fs'
import { existsSync, fstatSync, readSync, statSync, writeSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { codeOf } from '../../errors.js'
import { flushFolder, makeFolder, renameFlushed, writeFileAtomically } from '../../files.js'
import type { Database } from './database.js'
import { indexesIn, markWhole, nameAfter, settleIndexes } from './index-folders.js'
import { type LevelDatabase, openLevel } from './level/level.js'
import { LevelFiles } from './level/level-files.js'
import { withWriteBehind } from './level/write-behind.js'
import { CHARTER_FILE, type Files, INDEX_FOLDER, type IndexCopy, JOURNAL_FOLDER, type Site } from './volume.js'

/** What a start checks of the index's tables, newest first. The scrub that follows it takes the rest. */
const TABLE_BYTES_AT_START = 48 * 1024 * 1024

/** On macOS Node's fdatasync is F_FULLFSYNC, which empties the drive's own cache too. */
const flush = promisify(fdatasync)

const isLost = (error: unknown): boolean => codeOf(error) === 'ENOENT' || codeOf(error) === 'EIO'

class FolderFiles implements Files {
  private readonly descriptors = new Map<string, number>()

  constructor(private readonly folder: string) {}

  sizes(): Map<string, number> {
    const names = existsSync(this.folder) ? readdirSync(this.folder) : []
    return new Map(names.map((name) => [name, statSync(join(this.folder, name)).size]))
  }

  read(name: string, position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length)
    try {
      const count = readSync(this.open(name), bytes, 0, length, position)
      return count === length ? bytes : bytes.subarray(0, count)
    } catch (error) {
      if (isLost(error)) return bytes.subarray(0, 0)
      throw error
    }
  }

  async write(name: string, position: number, bytes: Buffer): Promise<void> {
    const descriptor = position === 0 ? this.create(name) : this.open(name)
    // Into the system's cache, which is quicker than a trip to another thread. Only the flush takes one.
    for (let at = 0; at < bytes.length;) at += writeSync(descriptor, bytes, at, bytes.length - at, position + at)
    await flush(descriptor)
    // An open file takes writes after it is deleted, and they would be gone at the next start.
    if (fstatSync(descriptor).nlink === 0) throw new Error(`${JOURNAL_FOLDER}/${name} has been deleted`)
  }

  async cut(name: string, length: number): Promise<void> {
    ftruncateSync(this.open(name), length)
    await flush(this.open(name))
  }

  rename(from: string, to: string): void {
    renameFlushed(join(this.folder, from), join(this.folder, to))
    for (const name of [from, to]) this.forget(name)
  }

  close(): void {
    for (const name of this.descriptors.keys()) this.forget(name)
  }

  private create(name: string): number {
    makeFolder(this.folder)
    this.forget(name)
    const descriptor = this.open(name, constants.O_CREAT | constants.O_TRUNC)
    flushFolder(this.folder)
    return descriptor
  }

  private open(name: string, flags = 0): number {
    let descriptor = this.descriptors.get(name)
    if (descriptor === undefined) {
      descriptor = openSync(join(this.folder, name), constants.O_RDWR | flags)
      this.descriptors.set(name, descriptor)
    }
    return descriptor
  }

  private forget(name: string): void {
    const descriptor = this.descriptors.get(name)
    this.descriptors.delete(name)
    if (descriptor !== undefined) closeSync(descriptor)
  }
}

export class FolderSite implements Site {
  readonly files: Files
  private indexName = INDEX_FOLDER

  constructor(private readonly folder: string) {
    this.files = new FolderFiles(join(folder, JOURNAL_FOLDER))
  }

  readCharter(): Buffer | undefined {
    try {
      return readFileSync(join(this.folder, CHARTER_FILE))
    } catch (error) {
      if (isLost(error)) return undefined
      throw error
    }
  }

  writeCharter(bytes: Buffer): void {
    writeFileAtomically(join(this.folder, CHARTER_FILE), bytes)
  }

  async openIndex(): Promise<Database> {
    const files = new LevelFiles(this.indexFolder)
    await files.checkAside(TABLE_BYTES_AT_START)
    files.unseal()
    return this.open(this.indexName, false)
  }

  createIndex(): Promise<Database> {
    return this.open(this.indexName, true)
  }

  async createIndexCopy(): Promise<IndexCopy> {
    const name = nameAfter(this.indexName)
    const database = await this.open(name, true)
    const adopt = async (): Promise<void> => {
      await database.flush()
      markWhole(join(this.folder, name))
      this.indexName = name
    }
    return { database, adopt }
  }

  async dropOtherIndexes(): Promise<void> {
    for (const name of indexesIn(this.folder))
      if (name !== this.indexName) await rm(join(this.folder, name), { recursive: true, force: true })
    flushFolder(this.folder)
  }

  checkIndexFiles(): Iterable<unknown> {
    return new LevelFiles(this.indexFolder).check()
  }

  private get indexFolder(): string {
    return join(this.folder, this.indexName)
  }

  private async open(name: string, create: boolean): Promise<LevelDatabase> {
    const folder = join(this.folder, name)
    if (create) makeFolder(folder)
    const database = await openLevel(folder, create, () => {
      try {
        new LevelFiles(folder).seal()
      } catch {
        // On a full disk, say. The next start then takes this stop for a crash, which is safe.
      }
    })
    const settle = (): void => {
      if (name === INDEX_FOLDER || name !== this.indexName) return
      settleIndexes(this.folder)
      this.indexName = INDEX_FOLDER
    }
    const holding = withWriteBehind(database)
    return { ...holding, close: () => holding.close().finally(settle) }
  }
}
