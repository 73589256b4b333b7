/** Checks a LevelDB folder from outside, since opening it would delete the files that show what went wrong. */
import { once } from 'node:events'
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Worker } from 'node:worker_threads'
import { codeOf, messageOf } from '../../../errors.js'
import { flush, writeFileAtomically } from '../../../files.js'
import { Damage, type Finding } from '../../damage.js'
import { INDEX_FOLDER } from '../volume.js'
import { checkTable, disarmTable, logRecords, type Manifest, readManifest, sequenceOf } from './level-format.js'

/** Lists the files as a clean stop left them. Without it, a cut log could be a write that a crash interrupted. */
const SEAL = 'SEAL'
const DATA_FILE = /^(CURRENT|MANIFEST-\d+|\d+\.(log|ldb))$/

/** Less is checked sooner than a thread starts. */
const BYTES_FOR_A_WORKER = 4 * 1024 * 1024
/** Named by way of dist so that it is found from src too, where tests run. */
const WORKER_FILE = new URL('../../../../dist/store/disk/level/check-worker.js', import.meta.url)

const fileName = (number: number, ending: string): string => `${String(number).padStart(6, '0')}.${ending}`

function damage(name: string, problem: string): Damage {
  return new Damage({ file: `${INDEX_FOLDER}/${name}`, problem })
}

function blaming<T>(name: string, parse: () => T): T {
  try {
    return parse()
  } catch (error) {
    throw damage(name, error instanceof RangeError && !codeOf(error) ? messageOf(error) : 'it is garbled')
  }
}

export class LevelFiles {
  constructor(private readonly folder: string) {}

  /** Call it once the database is closed. */
  seal(): void {
    const sizes = this.sizes()
    for (const name of sizes.keys()) if (name.endsWith('.log')) flush(join(this.folder, name), 'r+')
    writeFileAtomically(join(this.folder, SEAL), JSON.stringify([...sizes]))
  }

  unseal(): void {
    rmSync(join(this.folder, SEAL), { force: true })
  }

  /** Makes a copy of a damaged folder safe for LevelDB to read. Returns the tables that had to go whole. */
  disarm(): string[] {
    const dropped: string[] = []
    for (const name of this.names().filter((name) => name.endsWith('.ldb'))) {
      const file = join(this.folder, name)
      const table = readFileSync(file)
      try {
        disarmTable(table)
      } catch {
        rmSync(file)
        dropped.push(name)
        continue
      }
      writeFileSync(file, table)
    }
    return dropped
  }

  /** Checks that every file is there and of its size, the logs, and the newest tables up to `tableBytes`. */
  *check(tableBytes = Infinity): Generator<void> {
    const sealed = this.checkSeal()
    const { log, tables } = this.manifest(sealed)
    let left = tableBytes
    for (const [number, size] of [...tables].sort(([a], [b]) => b - a)) {
      const name = fileName(number, 'ldb')
      const found = statSync(join(this.folder, name), { throwIfNoEntry: false })?.size
      try {
        if (found !== size) throw damage(name, found === undefined ? 'it is gone' : `it has ${found} of ${size} bytes`)
        const steps = (left -= size) >= 0 ? this.parse(name, checkTable) : undefined
        while (steps && !blaming(name, () => steps.next()).done) yield
      } catch (error) {
        // An open database merges its tables as it goes.
        if (this.manifest(false).tables.has(number)) throw error
      }
      yield
    }
    try {
      this.checkLogs(log, sealed)
    } catch (error) {
      if (this.manifest(false).log === log) throw error
    }
  }

  /** As `check`, on another thread if there is much to read, so that a starting node loads its code meanwhile. */
  async checkAside(tableBytes: number): Promise<void> {
    const bytes = [...this.sizes().values()].reduce((sum, size) => sum + size, 0)
    if (bytes < BYTES_FOR_A_WORKER) return void Array.from(this.check(tableBytes))
    const worker = new Worker(WORKER_FILE, { execArgv: [], workerData: { folder: this.folder, tableBytes } })
    const [finding] = (await once(worker, 'message')) as [Finding | undefined]
    if (finding) throw new Damage(finding)
  }

  private names(): string[] {
    try {
      return readdirSync(this.folder)
    } catch (error) {
      if (codeOf(error) === 'ENOENT') throw new Damage({ file: INDEX_FOLDER, problem: 'it is gone' })
      throw error
    }
  }

  private sizes(): Map<string, number> {
    const names = this.names().filter((name) => DATA_FILE.test(name))
    return new Map(names.map((name) => [name, statSync(join(this.folder, name)).size]))
  }

  private parse<T>(name: string, parser: (bytes: Buffer) => T): T {
    let bytes: Buffer
    try {
      bytes = readFileSync(join(this.folder, name))
    } catch (error) {
      if (codeOf(error) === 'ENOENT') throw damage(name, 'it is gone')
      throw codeOf(error) === 'EIO' ? damage(name, "it can't be read") : error
    }
    return blaming(name, () => parser(bytes))
  }

  private checkSeal(): boolean {
    if (!this.names().includes(SEAL)) return false
    const sizes = this.sizes()
    for (const [name, size] of this.parse(SEAL, (bytes) => new Map(JSON.parse(String(bytes)) as [string, number][]))) {
      const found = sizes.get(name)
      if (!DATA_FILE.test(name) || typeof size !== 'number') throw damage(SEAL, 'it is garbled')
      if (found !== size) throw damage(name, found === undefined ? 'it is gone' : `it has ${found} of ${size} bytes`)
    }
    return true
  }

  private manifest(whole: boolean): Manifest {
    const name = this.parse('CURRENT', (bytes) => /^(MANIFEST-\d+)\n$/.exec(String(bytes))?.[1])
    if (!name) throw damage('CURRENT', 'it names no manifest')
    return this.parse(name, (bytes) => readManifest(bytes, whole))
  }

  /** Writes are numbered, so one that is missing shows even where every checksum matches. */
  private checkLogs(oldest: number, whole: boolean): void {
    const later = this.names().flatMap((name) => (/^\d+\.log$/.test(name) && parseInt(name) > oldest ? [name] : []))
    let next: number | undefined
    for (const name of [...(oldest > 0 ? [fileName(oldest, 'log')] : []), ...later.sort()]) {
      this.parse(name, (bytes) => {
        for (const batch of logRecords(bytes, whole)) {
          const { first, count } = sequenceOf(batch)
          if (first !== (next ?? first)) throw new RangeError('writes are missing from it, or from the log before it')
          next = first + count
        }
      })
    }
  }
}
