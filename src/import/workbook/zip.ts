/** Lists a zip archive's files from its central directory. None is unpacked here, and no declared size is relied on. */
import { EpistemeError } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import type { Extent } from '../bytes.js'

export interface ZipEntry {
  readonly deflated: boolean
  readonly checksum: number
  readonly bytes: () => Extent
}

const END = Buffer.from('PK\x05\x06', 'latin1')
const END_64 = Buffer.from('PK\x06\x06', 'latin1')
const ENTRY = 0x02014b50
const LONGEST_END_BYTES = 66_000
const ENTRY_BYTES = 46
const LOCAL_HEADER_BYTES = 30
/** In place of a number that is given in 64 bits elsewhere. */
const WIDE = 0xffffffff

export function damaged(what: string): EpistemeError {
  return new EpistemeError('unreadable_file', `The workbook is damaged or cut short: ${what}. Save it again.`)
}

function numberAt(buffer: Buffer, at: number, bytes: 2 | 4 | 8): number {
  if (at < 0 || at + bytes > buffer.length) throw damaged('its list of parts is not whole')
  return buffer.readUIntLE(at, Math.min(bytes, 6))
}

function directoryOf(archive: Extent): Buffer {
  const tail = archive.part(Math.max(0, archive.size - LONGEST_END_BYTES), LONGEST_END_BYTES).whole()
  const end = tail.lastIndexOf(END)
  if (end < 0) throw damaged('it has no list of parts')
  let [size, start] = [numberAt(tail, end + 12, 4), numberAt(tail, end + 16, 4)]
  if (size === WIDE || start === WIDE) {
    const wideEnd = tail.lastIndexOf(END_64, end)
    ;[size, start] = [numberAt(tail, wideEnd + 40, 8), numberAt(tail, wideEnd + 48, 8)]
  }
  return archive.part(start, Math.min(size, LIMITS.importTokenCharacters)).whole()
}

/** The unpacked size, the packed size and the place of an entry, each from its extra field if it is wide. */
function measuresOf(entry: Buffer, extra: Buffer): number[] {
  let at = 0
  const measures = [24, 20, 42].map((offset) => numberAt(entry, offset, 4))
  if (!measures.includes(WIDE)) return measures
  while (numberAt(extra, at, 2) !== 1) at += 4 + numberAt(extra, at + 2, 2)
  at -= 4
  return measures.map((measure) => (measure === WIDE ? numberAt(extra, (at += 8), 8) : measure))
}

/** By name, in lower case and with forward slashes. */
export function zipEntries(archive: Extent): Map<string, ZipEntry> {
  const entries = new Map<string, ZipEntry>()
  for (let rest = directoryOf(archive); rest.length >= ENTRY_BYTES && rest.readUInt32LE() === ENTRY;) {
    const nameEnd = ENTRY_BYTES + rest.readUInt16LE(28)
    const extraEnd = nameEnd + rest.readUInt16LE(30)
    const [, size = 0, start = 0] = measuresOf(rest, rest.subarray(nameEnd, extraEnd))
    const name = rest.toString('utf8', ENTRY_BYTES, nameEnd).replaceAll('\\', '/').toLowerCase()
    entries.set(name, {
      deflated: rest.readUInt16LE(10) !== 0,
      checksum: rest.readUInt32LE(16),
      bytes() {
        const header = archive.part(start, LOCAL_HEADER_BYTES).whole()
        return archive.part(start + LOCAL_HEADER_BYTES + numberAt(header, 26, 2) + numberAt(header, 28, 2), size)
      }
    })
    rest = rest.subarray(extraEnd + rest.readUInt16LE(32))
  }
  return entries
}
