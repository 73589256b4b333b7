// Looks for text in every file of a folder, raw and, in LevelDB's tables and logs, unpacked. It shares no code with
// the store.
import { readdirSync, readFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import snappy from 'snappyjs'

const FOOTER_BYTES = 48
const LOG = { blockBytes: 32_768, headerBytes: 7 }

function varints(bytes, at, count) {
  const numbers = Array.from({ length: count }, () => {
    for (let number = 0, scale = 1; ; scale *= 128) {
      number += (bytes[at] & 127) * scale
      if (!(bytes[at++] & 128)) return number
    }
  })
  return [...numbers, at]
}

/** Keys share their starts, so each is put together again. */
function* entriesIn(table, from, length) {
  const packed = table.subarray(from, from + length)
  const block = table[from + length] === 1 ? snappy.uncompress(packed) : packed
  const end = block.length - 4 * (1 + block.readUInt32LE(block.length - 4))
  for (let at = 0, key = Buffer.alloc(0); at < end;) {
    const [shared, keyBytes, valueBytes, start] = varints(block, at, 3)
    key = Buffer.concat([key.subarray(0, shared), block.subarray(start, start + keyBytes)])
    at = start + keyBytes + valueBytes
    yield [key, block.subarray(start + keyBytes, at)]
  }
}

function unpackTable(table) {
  const [, , from, length] = varints(table, table.length - FOOTER_BYTES, 4)
  const blocks = [...entriesIn(table, from, length)]
  return Buffer.concat(
    blocks.flatMap(([key, handle]) => [key, ...[...entriesIn(table, ...varints(handle, 0, 2))].flat()])
  )
}

/** A record of a log may be split by the header of the next block. */
function joinLog(log) {
  const starts = Array.from({ length: Math.ceil(log.length / LOG.blockBytes) }, (_, at) => at * LOG.blockBytes)
  return Buffer.concat(starts.map((start) => log.subarray(start + LOG.headerBytes, start + LOG.blockBytes)))
}

function formsOf(path) {
  const bytes = readFileSync(path)
  if (path.endsWith('.ldb') && bytes.toString('hex', Math.max(0, bytes.length - 8)) === '57fb808b247547db')
    return [bytes, unpackTable(bytes)]
  return /(\.log|MANIFEST-\d+)$/.test(path) ? [bytes, joinLog(bytes)] : [bytes]
}

/** The files that hold any of the texts. Reading a `lock` would drop it, if this process is the node. */
export function filesHolding(folder, texts) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((file) => file.isFile() && file.name.toLowerCase() !== 'lock')
    .map((file) => join(file.parentPath, file.name))
    .filter((path) => {
      try {
        return formsOf(path).some((bytes) => texts.some((text) => bytes.includes(text)))
      } catch (error) {
        // An open database merges its tables as it goes.
        if (error.code === 'ENOENT') return false
        throw error
      }
    })
    .map((path) => relative(folder, path))
}
