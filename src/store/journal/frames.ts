/**
 * The frames that the journal's files are made of:
 *
 *   2 bytes   a mark, by which a reader finds its way again past damage
 *   4         CRC-32 of the rest, seeded with the frame's position, so that a frame is valid only where it was written
 *   4         the payload's length
 *   1         the type, and whether the frame begins or ends a commit
 *   6, 6      two numbers, whose meaning depends on the type
 *   payload
 */
import { crc32 } from 'node:zlib'
import type { Files } from '../disk/volume.js'

/** No valid UTF-8 holds it, so users' text never does. */
const MARK = Buffer.of(0xf8, 0xe5)
const AT = { checksum: 2, length: 6, type: 10, seq: 11, number: 17, payload: 23 }
const BEGINS = 0x40
const ENDS = 0x80
const READ_BYTES = 256 * 1024
/** What a disk loses at a time, when it can't read. */
const SECTOR_BYTES = 4096

export interface Frame {
  readonly type: number
  readonly seq: number
  readonly number: number
  readonly payload: Uint8Array
}

export interface Place {
  readonly position: number
  readonly length: number
}

export interface StoredFrame extends Frame, Place {
  readonly payload: Buffer
  readonly begins: boolean
  readonly ends: boolean
}

/** Bytes that are no frame. */
export interface Hole extends Place {
  readonly hole: true
}

export const lengthOf = ({ payload }: Frame): number => AT.payload + payload.length

/** A plain view is much cheaper to make than a Buffer. */
function checksumAt(position: number, { buffer, byteOffset }: Buffer, start: number, length: number): number {
  return crc32(new Uint8Array(buffer, byteOffset + start + AT.length, length - AT.length), position % 2 ** 32)
}

function writeFrame(bytes: Buffer, at: number, frame: Frame, position: number, begins: boolean, ends: boolean): void {
  bytes.writeUInt16BE(MARK.readUInt16BE(), at)
  bytes.writeUInt32BE(frame.payload.length, at + AT.length)
  bytes[at + AT.type] = frame.type | (begins ? BEGINS : 0) | (ends ? ENDS : 0)
  bytes.writeUIntBE(frame.seq, at + AT.seq, 6)
  bytes.writeUIntBE(frame.number, at + AT.number, 6)
  bytes.set(frame.payload, at + AT.payload)
  bytes.writeUInt32BE(checksumAt(position, bytes, at, lengthOf(frame)), at + AT.checksum)
}

/** One commit, to be written at `position`. */
export function encodeCommit(frames: readonly Frame[], position: number): { bytes: Buffer; places: Place[] } {
  const bytes = Buffer.allocUnsafe(frames.reduce((total, frame) => total + lengthOf(frame), 0))
  let at = 0
  const places = frames.map((frame, index) => {
    const place = { position: position + at, length: lengthOf(frame) }
    writeFrame(bytes, at, frame, place.position, index === 0, index === frames.length - 1)
    at += place.length
    return place
  })
  return { bytes, places }
}

/** Puts a frame in its place among `bytes`, which begin at `start`. */
export function overwriteFrame(bytes: Buffer, start: number, frame: StoredFrame): void {
  writeFrame(bytes, frame.position - start, frame, frame.position, frame.begins, frame.ends)
}

/** The frame that is all of `bytes`, or `undefined` if they are not one. */
export function decodeFrame(bytes: Buffer, position: number): StoredFrame | undefined {
  const { length } = bytes
  if (length < AT.payload || bytes[0] !== MARK[0] || bytes[1] !== MARK[1]) return undefined
  if (bytes.readUInt32BE(AT.checksum) !== checksumAt(position, bytes, 0, length)) return undefined
  const type = bytes[AT.type] ?? 0
  return {
    type: type & ~(BEGINS | ENDS),
    seq: bytes.readUIntBE(AT.seq, 6),
    number: bytes.readUIntBE(AT.number, 6),
    payload: bytes.subarray(AT.payload),
    position,
    length,
    begins: (type & BEGINS) > 0,
    ends: (type & ENDS) > 0
  }
}

/** A file, and the positions that it covers. */
export interface Stretch {
  readonly name: string
  readonly start: number
  readonly end: number
}

/** The frames of a file from `from` on, and the holes between them. */
export function* framesIn(files: Files, { name, start, end }: Stretch, from = start): Generator<StoredFrame | Hole> {
  let window = { position: from, bytes: Buffer.alloc(0) as Buffer }
  /** At least `length` bytes, if the file has them. */
  function bytesAt(position: number, length: number): Buffer {
    if (position + length > window.position + window.bytes.length) {
      const wanted = Math.min(end - position, Math.max(length, READ_BYTES))
      const bytes = files.read(name, position - start, wanted)
      window = { position, bytes: bytes.length >= length ? bytes : files.read(name, position - start, length) }
    }
    return window.bytes.subarray(position - window.position)
  }
  function frameAt(position: number): StoredFrame | undefined {
    const header = bytesAt(position, AT.payload)
    const length = header.length < AT.payload ? Infinity : AT.payload + header.readUInt32BE(AT.length)
    return position + length > end ? undefined : decodeFrame(bytesAt(position, length).subarray(0, length), position)
  }

  let sound = from
  for (let position = from; position < end;) {
    const frame = frameAt(position)
    if (frame) {
      if (position > sound) yield { hole: true, position: sound, length: position - sound }
      yield frame
      sound = position += frame.length
    } else {
      const rest = bytesAt(position, 1)
      const mark = rest.indexOf(MARK, 1)
      const unreadable = SECTOR_BYTES - ((position - start) % SECTOR_BYTES)
      position += mark > 0 ? mark : rest.length > 0 ? Math.max(1, rest.length - 1) : unreadable
    }
  }
  if (end > sound) yield { hole: true, position: sound, length: end - sound }
}

/**
 * Where the last whole commit ends. What follows is a write that was cut short, and never acknowledged. But if a
 * further commit begins after a hole, the hole lay in one that had been flushed, and is returned instead.
 */
export function endOfCommits(items: Iterable<StoredFrame | Hole>, from: number): number | Hole {
  let end = from
  let hole: Hole | undefined
  for (const item of items) {
    if ('hole' in item) hole ??= item
    else if (hole && item.begins) return hole
    else if (!hole && item.ends) end = item.position + item.length
  }
  return end
}
