/**
 * As much of LevelDB's file formats as it takes to check them. LevelDB writes a checksum with every block, but
 * classic-level can't be told to verify any: it would serve altered bytes, and skip a hole in its log.
 * Each function throws a `RangeError` that says what is wrong.
 */
import crc32c from 'crc-32/crc32c.js'
import { createRequire } from 'node:module'

const snappy = createRequire(import.meta.url)('snappyjs') as { uncompress: (bytes: Buffer) => Buffer }

const LOG = { blockBytes: 32_768, headerBytes: 7, full: 1, first: 2, last: 4 }
const TABLE = { footerBytes: 48, magic: '57fb808b247547db', snappy: 1, unknownType: 0xff, keyTagBytes: 8 }
const SNAPPY = { literal: 0, shortCopy: 1, mostInTag: 59 }
const EDIT = { comparator: 1, log: 2, compactPointer: 5, deletedFile: 6, newFile: 7 }
const CHECKSUM_MASK = 0xa282ead8
const CHECKED_IN_A_STEP = 384 * 1024

const masked = (checksum: number): number => (((checksum >>> 15) | (checksum << 17)) + CHECKSUM_MASK) >>> 0

function matchesChecksum(bytes: Buffer, from: number, to: number, checksumAt: number): boolean {
  return masked(crc32c.buf(bytes.subarray(from, to))) === bytes.readUInt32LE(checksumAt)
}

/** Whether a log record that claims to run past the end is all there, so that only its length is wrong. */
function endsSooner(bytes: Buffer, at: number): boolean {
  for (let next = at + LOG.headerBytes - 1, checksum = 0; next < bytes.length; next++) {
    checksum = crc32c.buf(bytes.subarray(next, next + 1), checksum)
    if (masked(checksum) === bytes.readUInt32LE(at)) return true
  }
  return false
}

class Cursor {
  constructor(
    readonly bytes: Buffer,
    public at = 0
  ) {}

  number(): number {
    for (let value = 0, weight = 1; ; weight *= 128) {
      const byte = this.bytes.readUInt8(this.at++)
      value += (byte % 128) * weight
      if (byte < 128) return value
    }
  }

  skipText(): void {
    const length = this.number()
    this.at += length
  }
}

/** The records of a log or manifest. Unless it must be `whole`, it may end in a write that was cut short. */
export function* logRecords(bytes: Buffer, whole: boolean): Generator<Buffer> {
  let parts: Buffer[] = []
  let at = 0
  while (at + LOG.headerBytes <= bytes.length) {
    const room = LOG.blockBytes - (at % LOG.blockBytes)
    if (room < LOG.headerBytes) {
      at += room
      continue
    }
    const end = at + LOG.headerBytes + bytes.readUInt16LE(at + 4)
    if (end > bytes.length && end <= at + room && !endsSooner(bytes, at)) break
    if (end > Math.min(at + room, bytes.length) || !matchesChecksum(bytes, at + LOG.headerBytes - 1, end, at)) {
      if (bytes.subarray(at).every((byte) => byte === 0)) break
      throw new RangeError(`the checksum at byte ${at} does not match`)
    }
    const type = bytes[at + LOG.headerBytes - 1]
    parts.push(bytes.subarray(at + LOG.headerBytes, end))
    at = end
    if (type !== LOG.full && type !== LOG.last) continue
    yield Buffer.concat(parts)
    parts = []
  }
  if (whole && (at < bytes.length || parts.length > 0)) throw new RangeError(`it breaks off at byte ${at}`)
}

/** The sequence numbers that one record of a log takes up. */
export function sequenceOf(batch: Buffer): { first: number; count: number } {
  return { first: Number(batch.readBigUInt64LE(0)), count: batch.readUInt32LE(8) }
}

export interface Manifest {
  /** The oldest log that is still needed. */
  log: number
  /** The size of each table, by its number. */
  readonly tables: Map<number, number>
}

export function readManifest(bytes: Buffer, whole: boolean): Manifest {
  const manifest: Manifest = { log: NaN, tables: new Map() }
  for (const record of logRecords(bytes, whole)) {
    for (const edit = new Cursor(record); edit.at < record.length;) {
      const tag = edit.number()
      if (tag === EDIT.comparator) {
        edit.skipText()
        continue
      }
      const number = edit.number()
      if (tag === EDIT.log) manifest.log = number
      else if (tag === EDIT.compactPointer) edit.skipText()
      else if (tag === EDIT.deletedFile) manifest.tables.delete(edit.number())
      else if (tag === EDIT.newFile) {
        manifest.tables.set(edit.number(), edit.number())
        edit.skipText()
        edit.skipText()
      }
    }
  }
  if (Number.isNaN(manifest.log)) throw new RangeError('it lists no files')
  return manifest
}

/** Checks the block that the handle under the cursor points to. Returns its bytes, with the type that follows them. */
function checkedBlock(table: Buffer, handle: Cursor): Buffer {
  const from = handle.number()
  const to = from + handle.number() + 1
  if (to + 4 <= table.length && matchesChecksum(table, from, to, to)) return table.subarray(from, to)
  throw new RangeError(`the checksum of the block at byte ${from} does not match`)
}

/** Yields after about a millisecond's work. */
export function* checkTable(table: Buffer): Generator<void> {
  if (table.toString('hex', Math.max(0, table.length - 8)) !== TABLE.magic) throw new RangeError('its footer is gone')
  const footer = new Cursor(table, table.length - TABLE.footerBytes)
  let bytes = 0
  for (const list of [checkedBlock(table, footer), checkedBlock(table, footer)]) {
    for (const { value } of entriesOf(list)) {
      if ((bytes += checkedBlock(table, new Cursor(value)).length) < CHECKED_IN_A_STEP) continue
      bytes = 0
      yield
    }
  }
}

/** The library trusts the lengths in a block. Garbled ones would make it fill gigabytes, or never end. */
function unpacked(packed: Buffer): Buffer {
  const cursor = new Cursor(packed)
  let missing = cursor.number()
  while (cursor.at < packed.length) {
    const tag = packed.readUInt8(cursor.at++)
    const [kind, size] = [tag % 4, tag >>> 2]
    if (kind === SNAPPY.literal) {
      const sizeBytes = Math.max(0, size - SNAPPY.mostInTag)
      const length = 1 + (sizeBytes > 0 ? packed.readUIntLE(cursor.at, sizeBytes) : size)
      cursor.at += sizeBytes + length
      missing -= length
    } else {
      cursor.at += 2 ** (kind - 1)
      missing -= kind === SNAPPY.shortCopy ? 4 + (size % 8) : 1 + size
    }
  }
  if (missing !== 0 || cursor.at > packed.length) throw new RangeError('a compressed block is garbled')
  return snappy.uncompress(packed)
}

function entriesOf(stored: Buffer): { key: Buffer; value: Buffer }[] {
  const packed = stored.subarray(0, -1)
  const block = stored.at(-1) === TABLE.snappy ? unpacked(packed) : packed
  const end = block.length - 4 * (1 + block.readUInt32LE(block.length - 4))
  const entries = []
  const wholeKeysAt = new Set<number>()
  for (let entry = new Cursor(block), key = Buffer.alloc(0); entry.at < end;) {
    const start = entry.at
    const [shared, keyBytes, valueBytes] = [entry.number(), entry.number(), entry.number()]
    if (shared > key.length || entry.at + keyBytes + valueBytes > end) throw new RangeError('an entry is garbled')
    if (shared === 0) wholeKeysAt.add(start)
    key = Buffer.concat([key.subarray(0, shared), block.subarray(entry.at, (entry.at += keyBytes))])
    entries.push({ key, value: block.subarray(entry.at, (entry.at += valueBytes)) })
  }
  for (let at = end; at < block.length - 4; at += 4)
    if (!wholeKeysAt.has(block.readUInt32LE(at))) throw new RangeError('a restart point is garbled')
  return entries
}

/** By the user's key, and then the newest first. Throws for a key that is too short to have a tag. */
function compareKeys(a: Buffer, b: Buffer): number {
  const tagOf = (key: Buffer): bigint => key.readBigUInt64LE(key.length - TABLE.keyTagBytes)
  const byAge = Number(tagOf(b) - tagOf(a))
  return Buffer.compare(a.subarray(0, -TABLE.keyTagBytes), b.subarray(0, -TABLE.keyTagBytes)) || byAge
}

function isOrderly(stored: Buffer, after: Buffer | undefined, upTo: Buffer): boolean {
  try {
    return entriesOf(stored).every(({ key }, at, all) => {
      const before = all[at - 1]?.key ?? after
      return compareKeys(key, upTo) <= 0 && (!before || compareKeys(before, key) < 0)
    })
  } catch {
    return false
  }
}

/**
 * LevelDB aborts the process on a key that is too short or out of order, but passes over a block of an unknown type.
 * So this gives that type to each such block, in place. Throws if the table's list of blocks is lost.
 */
export function disarmTable(table: Buffer): void {
  const footer = new Cursor(table, table.length - TABLE.footerBytes)
  checkedBlock(table, footer)
  let after: Buffer | undefined
  for (const { key, value } of entriesOf(checkedBlock(table, footer))) {
    const handle = new Cursor(value)
    const from = handle.number()
    const typeAt = from + handle.number()
    if (!isOrderly(table.subarray(from, typeAt + 1), after, key)) table[typeAt] = TABLE.unknownType
    after = key
  }
}
