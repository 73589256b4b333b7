/** A node's disk. Writes take time, can be refused, and survive a power cut only if they were flushed. */
import type { Changes, Database } from '../../store/database.js'
import type { Dice } from '../dice.js'
import { MemoryTable } from './memory-table.js'

const MOST_PAUSE_MS = 4

export class DiskFull extends Error {}

export class Disk {
  /** How many faults are keeping it full. */
  fillers = 0
  private table = new MemoryTable()
  /** For each write since the last flush, the changes that would take it back. */
  private undoLog: Changes[] = []

  constructor(private readonly dice: Dice) {}

  backup(): MemoryTable {
    return this.table.copy()
  }

  restore(backup = new MemoryTable()): void {
    this.table = backup.copy()
    this.undoLog = []
  }

  /** As with a torn log, some of the latest unflushed writes are gone, and more often than not all. */
  loseUnflushed(): void {
    const kept = this.dice.chance(0.5) ? 0 : this.dice.between(0, this.undoLog.length)
    for (const undo of this.undoLog.splice(0).slice(kept).reverse()) this.table.apply(undo)
  }

  /** The database of one process. Its `sleep` never returns once that process has crashed. */
  mount(sleep: (ms: number) => Promise<void>, onRefusal: () => void): Database {
    const { table } = this
    const pause = (): Promise<void> => sleep(this.dice.between(0, MOST_PAUSE_MS))
    return {
      get: (key) => table.get(key),
      scan: (range, limit) => table.scan(range, limit),
      snapshot: () => table.snapshot(),
      // As in LevelDB, readers see a write some time before the writer hears that it is done.
      write: async (changes, { flush }) => {
        await pause()
        const refused = this.fillers > 0
        // A write that fails may have reached the disk all the same.
        if (!refused || this.dice.chance(0.3)) this.apply(changes, flush)
        await pause()
        if (!refused) return
        onRefusal()
        throw new DiskFull('No space left on device')
      },
      reopen: pause,
      close: pause
    }
  }

  private apply(changes: Changes, flush: boolean): void {
    if (flush) this.undoLog = []
    else this.undoLog.push(new Map([...changes.keys()].map((key) => [key, this.table.get(key)])))
    this.table.apply(changes)
  }
}
