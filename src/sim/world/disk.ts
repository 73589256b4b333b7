/** A node's disk. Writes take time, can be refused, and survive a power cut only if they were flushed. */
import { MemoryLevel } from 'memory-level'
import { type Changes, type Database, LEVEL_ENCODINGS, openDatabase, type Row } from '../../store/database.js'
import type { Dice } from '../dice.js'

const EVERYTHING = { lt: '\u{10ffff}' }
const MOST_WRITE_MS = 4

export class DiskFull extends Error {}

export class Disk {
  /** For each write since the last flush, the changes that would take it back. */
  private undoLog: Changes[] = []

  private constructor(
    private readonly rows: Database,
    private readonly dice: Dice,
    private readonly isFull: () => boolean
  ) {}

  static async create(dice: Dice, backup: readonly Row[], isFull: () => boolean): Promise<Disk> {
    const rows = await openDatabase(new MemoryLevel<string, Buffer>(LEVEL_ENCODINGS))
    await rows.write(new Map(backup), { flush: true })
    return new Disk(rows, dice, isFull)
  }

  backup(): Promise<Row[]> {
    return this.rows.scan(EVERYTHING, Infinity)
  }

  /** As with a torn log, some of the latest unflushed writes are gone, and usually all. */
  async loseUnflushed(): Promise<void> {
    const kept = this.dice.chance(0.5) ? 0 : this.dice.between(0, this.undoLog.length)
    for (const undo of this.undoLog.splice(0).slice(kept).reverse()) await this.rows.write(undo, { flush: true })
  }

  /** The database of one process. Its `sleep` never returns once that process has crashed. */
  mount(sleep: (ms: number) => Promise<void>, onRefusal: () => void): Database {
    const pause = (): Promise<void> => sleep(this.dice.between(0, MOST_WRITE_MS))
    return {
      ...this.rows,
      write: async (changes, { flush }) => {
        await pause()
        const refused = this.isFull()
        // A write that fails may have reached the disk all the same.
        if (!refused || this.dice.chance(0.3)) await this.apply(changes, flush)
        await pause()
        if (!refused) return
        onRefusal()
        throw new DiskFull('No space left on device')
      },
      reopen: pause,
      close: pause
    }
  }

  private apply(changes: Changes, flush: boolean): Promise<void> {
    if (flush) this.undoLog = []
    else this.undoLog.push(new Map([...changes.keys()].map((key) => [key, this.rows.get(key)])))
    return this.rows.write(changes, { flush })
  }
}
