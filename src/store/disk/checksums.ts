/**
 * Every index entry ends in a CRC-32 of its key and value, which shows one that is altered. The checksums of all
 * entries add up to a kept total, by which a scrub finds one that is lost, or an old one that has come back.
 */
import { crc32 } from 'node:zlib'
import CRC32 from 'crc-32'
import { type Alarm, Damage } from '../damage.js'
import type { Row, Rows } from './database.js'
import { isCorruption } from './level/level.js'
import { INDEX_FOLDER } from './volume.js'

const CHECKSUM_BYTES = 4
/** Most values are no longer, and for those a call into native code or a new buffer costs more than the work. */
const SHORT_BYTES = 32
const reused = Array.from({ length: SHORT_BYTES + 1 }, (_, length) => Buffer.alloc(length + CHECKSUM_BYTES))

export function checksumOf(key: string, value: Buffer): number {
  return value.length <= SHORT_BYTES ? CRC32.buf(value, crc32(key)) >>> 0 : crc32(value, crc32(key))
}

/** The result lasts only until the next call. */
export function withChecksum(value: Buffer, checksum: number): Buffer {
  const stored = reused[value.length] ?? Buffer.allocUnsafe(value.length + CHECKSUM_BYTES)
  stored.set(value)
  stored.writeUInt32LE(checksum, value.length)
  return stored
}

/** Any failure of LevelDB that its files are to blame for, as `Damage`. */
export function blame(error: unknown, alarm: Alarm): unknown {
  if (error instanceof Damage || !isCorruption(error)) return error
  return alarm({ file: INDEX_FOLDER, problem: "LevelDB can't read one of its files" })
}

/** The same rows without their checksums. Reading one that does not match throws `Damage`. */
export function checked(rows: Rows, alarm: Alarm): Rows {
  function valueOf(key: string, stored: Buffer): Buffer {
    const length = stored.length - CHECKSUM_BYTES
    const value = stored.subarray(0, length)
    if (length >= 0 && checksumOf(key, value) === stored.readUInt32LE(length)) return value
    throw alarm({ file: INDEX_FOLDER, problem: 'an entry does not match its checksum' })
  }
  return {
    get(key) {
      try {
        const stored = rows.get(key)
        return stored && valueOf(key, stored)
      } catch (error) {
        throw blame(error, alarm)
      }
    },
    async scan(range, limit) {
      try {
        return (await rows.scan(range, limit)).map(([key, stored]): Row => [key, valueOf(key, stored)])
      } catch (error) {
        throw blame(error, alarm)
      }
    }
  }
}
