// What a node reads from its own disk. Half of the damage gets a fresh checksum, so that it reaches the code behind that.
import assert from 'node:assert/strict'
import crc32c from 'crc-32/crc32c.js'
import snappy from 'snappyjs'
import { checkTable, disarmTable, logRecords, readManifest } from '../../dist/store/disk/level/level-format.js'
import { encodeCommit, endOfCommits, framesIn } from '../../dist/store/journal/frames.js'
import { mutated, unlessRefused } from './mutate.js'

const isRangeError = (error) => error instanceof RangeError
const varint = (number) => (number < 128 ? [number] : [128 + (number % 128), ...varint(number >>> 7)])

function checksumOf(bytes) {
  const [crc, masked] = [crc32c.buf(bytes), Buffer.alloc(4)]
  masked.writeUInt32LE((((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0)
  return masked
}

function logRecord(payload) {
  const typed = Buffer.concat([Buffer.of(1), payload])
  return Buffer.concat([checksumOf(typed), Buffer.of(payload.length % 256, payload.length >>> 8), typed])
}

const keyOf = (text) => Buffer.concat([Buffer.from(text), Buffer.of(1, 5, 0, 0, 0, 0, 0, 0)])

function block(...entries) {
  const parts = entries.flatMap(([key, value]) => [Buffer.of(0, key.length, value.length), key, Buffer.from(value)])
  return Buffer.concat([...parts, Buffer.of(0, 0, 0, 0, 1, 0, 0, 0)])
}

/** `alter` gets at each block before it is sealed. */
function table(alter = (bytes) => bytes) {
  let bytes = Buffer.alloc(0)
  function add(content, type) {
    const stored = Buffer.concat([alter(type ? snappy.compress(content) : content), Buffer.of(type)])
    const handle = [...varint(bytes.length), ...varint(stored.length - 1)]
    bytes = Buffer.concat([bytes, stored, checksumOf(stored)])
    return handle
  }
  const first = add(block([keyOf('a'), 'one'], [keyOf('b'), 'two']), 0)
  const second = add(block([keyOf('c'), 'three three three']), 1)
  const filters = add(block([Buffer.from('filter'), add(Buffer.alloc(8), 0)]), 0)
  const handles = [...filters, ...add(block([keyOf('b'), first], [keyOf('d'), second]), 0)]
  return Buffer.concat([bytes, Buffer.concat([Buffer.from(handles)], 40), Buffer.from('57fb808b247547db', 'hex')])
}

const EDITS = [Buffer.of(1, 2, 97, 98, 2, 3, 7, 0, 5, 200, 1, 1, 97, 1, 98), Buffer.of(6, 0, 5, 5, 1, 1, 97, 2, 9)]
const FRAMES = [1, 2, 3].map((seq) => ({ type: 1, seq, number: 7, payload: Buffer.from(`payload ${seq}`) }))
const COMMIT = encodeCommit(FRAMES, 0).bytes

export const STORE_PARSERS = {
  'level-log': {
    samples: [Buffer.concat(EDITS.map(logRecord))],
    mutate: (log, dice) => (dice.chance(0.5) ? mutated(log, dice) : logRecord(mutated(dice.pick(EDITS), dice))),
    check(bytes, dice) {
      const whole = dice.chance(0.5)
      for (const record of unlessRefused(() => [...logRecords(bytes, whole)], isRangeError) ?? [])
        assert(bytes.length > 32_768 || bytes.includes(logRecord(record)))
      return unlessRefused(() => readManifest(bytes, whole), isRangeError) !== undefined
    }
  },
  'level-table': {
    samples: [table()],
    mutate: (sound, dice) =>
      dice.chance(0.5) ? mutated(sound, dice) : table((bytes) => (dice.chance(0.3) ? mutated(bytes, dice) : bytes)),
    check(bytes) {
      const disarmed = Buffer.from(bytes)
      unlessRefused(() => disarmTable(disarmed), isRangeError)
      assert(disarmed.every((byte, at) => byte === bytes[at] || byte === 0xff))
      return unlessRefused(() => Boolean(Array.from(checkTable(bytes))), isRangeError)
    }
  },
  journal: {
    samples: [Buffer.concat([COMMIT, encodeCommit(FRAMES, COMMIT.length).bytes])],
    words: [Buffer.of(0xf8, 0xe5)],
    check(bytes) {
      const files = { read: (_, from, length) => bytes.subarray(from, from + length) }
      const items = [...framesIn(files, { name: '', start: 0, end: bytes.length })]
      let at = 0
      for (const { hole, position, length, seq, payload } of items) {
        assert.equal(position, at)
        at += length
        if (!hole) assert.deepEqual(payload, FRAMES[seq - 1].payload)
      }
      assert.equal(at, bytes.length)
      const end = endOfCommits(items, 0)
      assert(end.hole ?? end % COMMIT.length === 0)
      return end > 0
    }
  }
}
