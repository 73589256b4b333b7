/** A data folder while one process has the use of it. */
import { cpSync, existsSync, readFileSync, renameSync, rmSync, statfsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { handOver, makeFolder, renameFlushed, writeFileAtomically } from '../../files.js'
import { type Finding, unlessDamaged } from '../damage.js'
import { FORMER_FORMAT, holdsStore, readFormat, SCRATCH, writeFormat } from './folder-format.js'
import { lockFolder } from './folder-lock.js'
import { FolderSite } from './folder-site.js'
import { settleIndexes } from './index-folders.js'
import { openLevel, salvageLevel, WRITE_BUFFER_BYTES } from './level/level.js'
import { LevelFiles } from './level/level-files.js'
import { purgeSetAside, RECORDS_ENDING, setAsideRecords } from './set-aside.js'
import {
  CHARTER_FILE,
  type FormerStore,
  INDEX_FOLDER,
  JOURNAL_FOLDER,
  type Site,
  type Swap,
  type Volume
} from './volume.js'

const NEXT = 'next'
/** Once this is written, the next store is whole, and a swap that is cut short is finished at the next start. */
const SWAP_FILE = join(SCRATCH, 'swap.json')
const SET_ASIDE = 'set-aside'

const timeStamp = (): string => new Date().toISOString().replaceAll(':', '')

export class FolderVolume implements Volume {
  readonly live: Site
  private unlock: (() => void) | undefined

  /** Throws `locked` if the folder is in use. */
  constructor(readonly path: string) {
    this.live = new FolderSite(path)
    this.unlock = lockFolder(path)
    try {
      handOver(this.at('lock'), path)
      settleIndexes(path)
      if (this.isFormer()) this.finishFormerSwap()
      // The first release may have written to a format 1 folder since, so a swap into one is never finished.
      else if (existsSync(this.at(SWAP_FILE))) this.finishSwap()
      this.discardScratch()
    } catch (error) {
      this.close()
      throw error
    }
  }

  isBlank(): boolean {
    return !holdsStore(this.path)
  }

  async openFormer(): Promise<FormerStore | undefined> {
    if (!this.isFormer() || this.isBlank()) return undefined
    const findings: Finding[] = []
    const folder = this.at(INDEX_FOLDER)
    const database = await unlessDamaged(findings, () => {
      Array.from(new LevelFiles(folder).check())
      return openLevel(folder, false)
    })
    if (database) return { database }
    const copy = this.at(SCRATCH, 'salvaged')
    cpSync(folder, copy, { recursive: true })
    const [dropped] = new LevelFiles(copy).disarm()
    const finding = dropped ? { file: `${INDEX_FOLDER}/${dropped}`, problem: 'it is cut or garbled' } : findings[0]
    return { database: await salvageLevel(copy), finding }
  }

  scratch(name = NEXT): Site {
    rmSync(this.at(SCRATCH, name), { recursive: true, force: true })
    makeFolder(this.at(SCRATCH, name))
    return new FolderSite(this.at(SCRATCH, name))
  }

  discardScratch(): void {
    if (!this.isFormer() && existsSync(this.at(SWAP_FILE))) this.finishSwap()
    rmSync(this.at(SWAP_FILE), { force: true })
    rmSync(this.at(SCRATCH), { recursive: true, force: true })
  }

  evidenceFolder(): string {
    return `${SET_ASIDE}/${timeStamp()}`
  }

  adoptScratch(swap: Swap): void {
    handOver(this.at(SCRATCH), this.path)
    writeFileAtomically(this.at(SWAP_FILE), JSON.stringify(swap))
    if (this.isFormer()) writeFormat(this.path)
    this.discardScratch()
  }

  setAside(lines: readonly string[]): string {
    const file = this.at(SET_ASIDE, timeStamp() + RECORDS_ENDING)
    makeFolder(dirname(file))
    writeFileAtomically(file, Buffer.concat(lines.map((line) => Buffer.from(line + '\n'))))
    return file
  }

  readonly setAsideRecords = (): ReturnType<typeof setAsideRecords> => setAsideRecords(this.at(SET_ASIDE))

  readonly purgeSetAside: Volume['purgeSetAside'] = (isErased) => purgeSetAside(this.at(SET_ASIDE), isErased)

  demandRoom(): void {
    const { bavail, bsize } = statfsSync(this.path)
    if (bavail * bsize <= 2 * WRITE_BUFFER_BYTES) throw new Error('The disk is full.')
  }

  close(): void {
    if (!this.unlock) return
    try {
      this.live.files.close()
      this.discardScratch()
      handOver(this.path, this.path)
    } finally {
      this.unlock()
      this.unlock = undefined
    }
  }

  private at(...names: string[]): string {
    return join(this.path, ...names)
  }

  private isFormer(): boolean {
    return readFormat(this.path) === FORMER_FORMAT
  }

  /** Each step can be repeated. An old part is still in place only while its successor waits in the scratch folder. */
  private finishSwap(): void {
    const { evidence, keptIn } = JSON.parse(readFileSync(this.at(SWAP_FILE), 'utf8')) as Swap
    for (const part of [CHARTER_FILE, JOURNAL_FOLDER, INDEX_FOLDER]) {
      if (!existsSync(this.at(SCRATCH, NEXT, part))) continue
      // One of LevelDB's files means little without the others.
      const named = evidence.filter((file) => file.startsWith(part))
      for (const file of named.includes(part) || (part === INDEX_FOLDER && named.length > 0) ? [part] : named) {
        if (!existsSync(this.at(file))) continue
        makeFolder(dirname(this.at(keptIn, file)))
        renameFlushed(this.at(file), this.at(keptIn, file))
      }
      rmSync(this.at(part), { recursive: true, force: true })
      renameFlushed(this.at(SCRATCH, NEXT, part), this.at(part))
    }
    handOver(this.at(SET_ASIDE), this.path)
  }

  /** The first release swapped by two renames, and its rebuilt database was complete before the first. */
  private finishFormerSwap(): void {
    if (!existsSync(this.at(INDEX_FOLDER)) && existsSync(this.at('db.old')))
      renameSync(this.at('db.next'), this.at(INDEX_FOLDER))
    for (const name of ['db.old', 'db.next']) rmSync(this.at(name), { recursive: true, force: true })
  }
}
