/** LevelDB as a `Database`. */
import { setImmediate as breathe } from 'node:timers/promises'
import type { AbstractSnapshot } from 'abstract-level'
import { Level } from 'level'
import { codeOf, EpistemeError, messageOf } from '../../../errors.js'
import { Damage } from '../../damage.js'
import type { ChangeStream, Database, Range, Row } from '../database.js'
import { INDEX_FOLDER } from '../volume.js'

const MiB = 1024 * 1024
export const WRITE_BUFFER_BYTES = 16 * MiB
/** A compaction maps all of its files into memory, so they are kept small. */
const TUNING = { writeBufferSize: WRITE_BUFFER_BYTES, cacheSize: 8 * MiB, maxFileSize: 4 * MiB }
const ENCODINGS = { keyEncoding: 'utf8', valueEncoding: 'buffer' } as const

const SCAN_READ_AHEAD_BYTES = MiB
const LONGER_THAN_ANY_KEY = 'x'.repeat(16 * 1024)
const KEYS_BETWEEN_BREATHS = 8192
const QUICKLY_REPLAYED_KEYS = 10_000

type ClassicLevel = Level<string, Buffer> & { compactRange(start: string, end: string): Promise<void> }

export interface LevelDatabase extends Database {
  flush(): Promise<void>
}

/** Whether LevelDB failed for what its files hold, and not for want of room, rights or descriptors. */
export function isCorruption(error: unknown): boolean {
  return (
    codeOf(error) === 'LEVEL_CORRUPTION' || /No such file|Input\/output error|Invalid argument/.test(messageOf(error))
  )
}

/** Returns the number of keys. */
async function write(level: ClassicLevel, changes: ChangeStream): Promise<number> {
  // A chained batch keeps its native memory until a full collection, and a long copy brings on too few of those.
  if (Array.isArray(changes)) {
    const list = changes as readonly (readonly [string, Buffer | undefined])[]
    await level.batch(list.map(([key, value]) => (value ? { type: 'put', key, value } : { type: 'del', key })))
    return list.length
  }
  const batch = level.batch()
  for (const [key, value] of changes) {
    if (value === undefined) batch.del(key)
    else batch.put(key, value)
    if (batch.length % KEYS_BETWEEN_BREATHS === 0) await breathe()
  }
  const { length } = batch
  await batch.write()
  return length
}

/** `afterClose` runs only if no write has failed, as the log may then end in a fragment. */
export async function openLevel(folder: string, create: boolean, afterClose?: () => void): Promise<LevelDatabase> {
  // Left to create what is missing, LevelDB would start afresh and delete the tables as strays.
  const level = new Level(folder, { ...ENCODINGS, ...TUNING, createIfMissing: create }) as ClassicLevel
  await level.open().catch((error: Error) => {
    const cause = error.cause ?? error
    if (isCorruption(cause)) throw new Damage({ file: INDEX_FOLDER, problem: `it can't be opened (${codeOf(cause)})` })
    const advice = 'Check that the disk has room, and that this user owns the folder.'
    throw new EpistemeError('bad_data_folder', `${folder} can't be opened (${messageOf(cause)}). ${advice}`)
  })
  // classic-level copies keys into a reused buffer, and fails to grow it when a multi-byte character straddles
  // its end: the key is cut short and the read misses. Growing it first rules that out. This key is below all others.
  level.getSync('\0' + LONGER_THAN_ANY_KEY)

  function scan(range: Range, limit: number, snapshot?: AbstractSnapshot): Promise<Row[]> {
    const options = { ...range, limit, snapshot, highWaterMarkBytes: SCAN_READ_AHEAD_BYTES }
    return level.iterator(options).all()
  }

  let keysWritten = 0
  let failed = false
  let closing: Promise<void> | undefined
  /** Compacting no key still turns the log into a table. */
  const flush = (): Promise<void> => level.compactRange('\0', '\0')
  async function close(): Promise<void> {
    // The next start would otherwise wait for that.
    if (keysWritten > QUICKLY_REPLAYED_KEYS && !failed) await flush()
    await level.close()
    if (!failed) afterClose?.()
  }

  return {
    get: (key) => level.getSync(key),
    scan,
    async write(changes) {
      const count = await write(level, changes).catch((error: unknown) => {
        failed = true
        throw error
      })
      keysWritten += count
    },
    snapshot() {
      const snapshot = level.snapshot()
      const options = { ...ENCODINGS, snapshot }
      return {
        get: (key) => level.getSync(key, options),
        scan: (range, limit) => scan(range, limit, snapshot),
        close: () => snapshot.close()
      }
    },
    async flush() {
      await flush()
      // A compaction does not say that it failed, but every write after it does.
      await level.del('\0', { sync: true })
    },
    close: () => (closing ??= close())
  }
}

/** Opens what is left of a damaged folder. It drops files, so give it a copy. */
export async function salvageLevel(folder: string): Promise<Database> {
  await (Level as unknown as { repair(location: string): Promise<void> }).repair(folder)
  return openLevel(folder, true)
}
