/**
 * A node's folder on disk:
 *
 *   format.json   the version of this layout, read before anything else is touched
 *   peer.key      the seed of the node's libp2p identity
 *   peers.json    addresses learned from peers
 *   db/           LevelDB
 *   set-aside/    records that a later charter did not admit
 */
import { randomBytes } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statfsSync } from 'node:fs'
import { join } from 'node:path'
import { Level } from 'level'
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import { readKeyFile, writeFileAtomically, writeKeyFile } from '../files.js'
import { type Database, LEVEL_ENCODINGS, openDatabase } from './database.js'
import { OFTEN_ABSENT } from './keys.js'
import { withMissFilter } from './miss-filter.js'

const DATA_FORMAT = 1
const MiB = 1024 * 1024
/** A compaction maps all of its files into memory, so they are kept small. */
const TUNING = { writeBufferSize: 16 * MiB, cacheSize: 8 * MiB, maxFileSize: 4 * MiB }

function readFormat(file: string): unknown {
  try {
    return (JSON.parse(readFileSync(file, 'utf8')) as { format?: unknown }).format
  } catch (error) {
    throw new EpistemeError('bad_data_folder', `${file} can't be read: ${messageOf(error)}`)
  }
}

export class DataFolder {
  private constructor(readonly path: string) {}

  /** Refuses, untouched, a folder from a newer version or one that holds something else. */
  static open(path: string, { create }: { create: boolean }): DataFolder {
    const formatFile = join(path, 'format.json')
    if (existsSync(formatFile)) {
      const format = readFormat(formatFile)
      if (format === DATA_FORMAT) return new DataFolder(path)
      const found = `${path} has data format ${JSON.stringify(format)}, and this version reads only format ${DATA_FORMAT}`
      throw new EpistemeError('newer_data_folder', `${found}. It was left untouched. Upgrade Episteme to open it.`)
    }
    if (!create)
      throw new EpistemeError('bad_data_folder', `${path} holds no Episteme data. Check node.data in the config.`)
    try {
      mkdirSync(path, { recursive: true })
      if (readdirSync(path).includes('db')) throw new Error('it has a db folder but no format.json')
      writeFileAtomically(formatFile, JSON.stringify({ format: DATA_FORMAT }) + '\n')
    } catch (error) {
      throw new EpistemeError(
        'bad_data_folder',
        `${path} can't be the data folder: ${messageOf(error)}. Change node.data.`
      )
    }
    return new DataFolder(path)
  }

  peerSeed(): Uint8Array {
    const file = join(this.path, 'peer.key')
    if (!existsSync(file)) writeKeyFile(file, randomBytes(32))
    return readKeyFile(file)
  }

  /** Only a cache, so a missing or damaged file is an empty list. */
  learnedAddresses(): string[] {
    try {
      return (JSON.parse(readFileSync(join(this.path, 'peers.json'), 'utf8')) as unknown[]).map(String)
    } catch {
      return []
    }
  }

  saveLearnedAddresses(addresses: readonly string[]): void {
    writeFileAtomically(join(this.path, 'peers.json'), JSON.stringify(addresses) + '\n')
  }

  setAsideFile(name: string): string {
    mkdirSync(join(this.path, 'set-aside'), { recursive: true })
    return join(this.path, 'set-aside', name)
  }

  openDatabase(): Promise<Database> {
    // A swap that was cut short between its two renames: the rebuilt database was complete before the first.
    if (!existsSync(this.at('db')) && existsSync(this.at('db.old'))) this.finishSwap()
    return this.openLevel('db')
  }

  /** An empty database beside the real one. Hold the real one open meanwhile: its lock covers both. */
  openScratch(): Promise<Database> {
    this.discardScratch()
    return this.openLevel('db.next')
  }

  discardScratch(): void {
    rmSync(this.at('db.next'), { recursive: true, force: true })
  }

  /** Makes the scratch database the real one. Both must be closed. */
  adoptScratch(): void {
    rmSync(this.at('db.old'), { recursive: true, force: true })
    renameSync(this.at('db'), this.at('db.old'))
    this.finishSwap()
  }

  /** Salvages what LevelDB can of damaged files. */
  async repairFiles(): Promise<void> {
    await (Level as unknown as { repair(location: string): Promise<void> }).repair(this.at('db'))
  }

  private finishSwap(): void {
    renameSync(this.at('db.next'), this.at('db'))
    rmSync(this.at('db.old'), { recursive: true })
  }

  private at(name: string): string {
    return join(this.path, name)
  }

  private async openLevel(name: string): Promise<Database> {
    const level = new Level<string, Buffer>(this.at(name), { ...LEVEL_ENCODINGS, ...TUNING })
    const database = await openDatabase(level).catch((error: Error) => {
      const cause = error.cause ?? error
      if (codeOf(cause) === 'LEVEL_LOCKED') {
        const advice = 'Stop that node first, or give this one its own node.data.'
        throw new EpistemeError('locked', `The data folder ${this.path} is locked by another running node. ${advice}`)
      }
      const advice = 'If the disk is sound and has room, run: episteme verify --rebuild'
      throw new EpistemeError(
        'damaged',
        `The database in ${this.path} can't be opened (${messageOf(cause)}). ${advice}`
      )
    })
    return {
      ...withMissFilter(database, OFTEN_ABSENT),
      reopen: () => (this.hasRoom() ? database.reopen() : Promise.reject(new Error('The disk is full.')))
    }
  }

  /** Opening writes out the log. Trying that on a full disk would fail, and take reads down as well. */
  private hasRoom(): boolean {
    const { bavail, bsize } = statfsSync(this.path)
    return bavail * bsize > 2 * TUNING.writeBufferSize
  }
}
