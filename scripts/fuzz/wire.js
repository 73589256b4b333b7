// What a peer, a client or a user hands to a node. A parser answers with a result, or with its one kind of refusal.
import assert from 'node:assert/strict'
import { decode } from 'cborg'
import { splitConditional } from '../../dist/api/bodies.js'
import { parseDuration } from '../../dist/config/duration.js'
import { formatAddress, parseAddress } from '../../dist/network/address.js'
import { Frames, withLength } from '../../dist/network/frames.js'
import { expandAddress } from '../../dist/network/shorthand.js'
import { arrayItems, excessIn, roundedNumberIn } from '../../dist/record/json-shape.js'
import { fromJsonText, toJson } from '../../dist/record/json.js'
import { decodeRecord, decodeTrusted, encodeRecord, isFlaw, splitSequence } from '../../dist/record/wire.js'
import { termsFor, wordFinder, wordsOf } from '../../dist/store/indexes/search/words.js'
import { parse } from '../../dist/sync/byte-reader.js'
import * as messages from '../../dist/sync/messages.js'
import { END, RangeWriter, readRanges } from '../../dist/sync/negentropy-format.js'
import { claim, keyOf, sign } from '../bench/records.js'
import { mutated, unlessRefused } from './mutate.js'

const ID = keyOf('alice')
const JSON_WORDS = [...'[]{}:,"\\ 0-e.', '\\ud800', 'null', '1e999', '"__proto__":']
const RECORDS = [
  claim(1, 'alice', {
    object: { ref: 'Curaçao' },
    confidence: 0.1,
    protection: { level: 'semi_protected', min_trust_rank: 0.5 }
  }),
  claim(2, 'alice', { object: -(2 ** 40), source: '😀'.repeat(8), salt: ID.slice(32) }),
  sign('alice', { kind: 'trust', time: 1, agent: ID, rank: 1, reason: '', spares: [ID, ID] })
]
const WIRES = RECORDS.map(({ wire }) => wire)

function ranges() {
  const writer = new RangeWriter()
  writer.skip({ time: 5, idPrefix: Buffer.of(1, 2) })
  writer.fingerprint({ time: 2 ** 41, idPrefix: Buffer.of() }, Buffer.alloc(16, 7))
  writer.ids(END, [{ id: Buffer.from(ID, 'hex') }])
  return writer.finish()
}

function framesOf(chunks) {
  const stream = Object.assign(new EventTarget(), { remoteWriteStatus: 'closed', readBufferLength: 0, abort() {} })
  const frames = new Frames(stream, 300)
  for (const data of chunks) stream.dispatchEvent(Object.assign(new Event('message'), { data }))
  return unlessRefused(
    () => frames.read(),
    ({ message }) => /^The (peer|stream) /.test(message)
  )
}

export const WIRE_PARSERS = {
  record: {
    samples: WIRES,
    // Mostly inside a sound envelope, or little would get past its length.
    mutate: (wire, dice) =>
      dice.chance(0.2)
        ? mutated(wire, dice)
        : encodeRecord(mutated(Buffer.from(decode(wire)[0]), dice), Buffer.alloc(64)),
    check(bytes) {
      const items = splitSequence(bytes, 10)
      if (!isFlaw(items)) assert(Buffer.concat(items).equals(bytes))
      const record = decodeRecord(bytes)
      if (isFlaw(record)) return false
      assert.deepEqual(decodeTrusted(bytes).body, record.body)
      const { time, kind, object } = decode(decode(bytes)[0])
      assert.deepEqual([time, kind, object], [record.body.time, record.body.kind, record.body.object])
      return true
    }
  },
  'record-json': {
    samples: RECORDS.map((record) => JSON.stringify({ ...toJson(record), id: undefined })),
    words: JSON_WORDS,
    check(bytes) {
      const record = fromJsonText(bytes.toString())
      if (!isFlaw(record)) assert.deepEqual(decodeRecord(record.wire).body, record.body)
      return !isFlaw(record)
    }
  },
  'json-shape': {
    samples: [
      '[{"a":"]\\\\","b":[1,{}]}, "\\",", 1.5e3,[]]',
      '{"records":[{"a":1}],"expect":[{"subject":"a","predicate":"p","winner":null}]}'
    ],
    words: JSON_WORDS,
    check(bytes) {
      const text = bytes.toString()
      const parsed = (json) =>
        unlessRefused(
          () => JSON.parse(json),
          (error) => error instanceof SyntaxError
        )
      unlessRefused(() => splitConditional(text))
      const rounded = roundedNumberIn(text)
      if (rounded !== undefined) assert.notEqual(String(Number(rounded)), rounded)
      const [whole, items] = [parsed(text.trim()), [...arrayItems(text)].map(parsed)]
      if (!Array.isArray(whole)) assert(items.includes(undefined))
      else if (whole.length > 0) assert(excessIn(text, whole.length - 1, Infinity))
      if (Array.isArray(whole) && !excessIn(text, 500, Infinity)) assert.deepEqual(items, whole)
      return whole !== undefined
    }
  },
  sync: {
    samples: [
      ranges(),
      messages.encodeRequest({ type: 'fetch', ids: [ID, ID] }),
      messages.encodeReply({ records: 300, time: 2 ** 41, body: ranges() }),
      messages.encodeCondition({ damaged: true, damagedReplies: 200 }),
      messages.encodePage({ covered: 3, wires: WIRES })
    ],
    check(bytes) {
      const [request, reply, page] = [
        messages.decodeRequest(bytes),
        messages.decodeReply(bytes),
        messages.decodePage(bytes, 3)
      ]
      if (request.type) assert(bytes.equals(messages.encodeRequest(request)))
      if (reply.body) assert(Number.isSafeInteger(reply.records) && Number.isSafeInteger(reply.time))
      if (page.wires) assert(page.wires.length <= page.covered && page.covered <= 3)
      assert(Number.isSafeInteger(messages.decodeCondition(bytes).damagedReplies ?? 0))
      const times = parse(bytes, (reader) => [...readRanges(reader)].map(({ upper }) => upper.time))
      if (Array.isArray(times)) assert(times.every((time, at) => time >= (times[at - 1] ?? 0)))
      return Boolean(request.type ?? reply.body ?? page.wires ?? times.length)
    }
  },
  'stream-frames': {
    samples: [withLength(Buffer.alloc(3, 1)), withLength(Buffer.alloc(130, 1))],
    async check(bytes, dice) {
      const cut = dice.between(0, bytes.length)
      const frame = await framesOf([bytes])
      assert.deepEqual(await framesOf([bytes.subarray(0, cut), bytes.subarray(cut)]), frame)
      const start = bytes.findIndex((byte) => byte < 0x80) + 1
      if (frame) assert(frame.length <= 300 && bytes.subarray(start, start + frame.length).equals(frame))
      return frame !== undefined
    }
  },
  address: {
    samples: [
      '[::1]:7471',
      '127.0.0.1:80',
      'wss://a.invalid:8/b/c',
      '/dns/a.invalid/tcp/1/tls/sni/b/ws/http-path/c%2Fd',
      '1.5h'
    ],
    words: [...'/:.[]%0é', '/ws', '/p2p/'],
    check(bytes) {
      assert((parseDuration(bytes.toString()) ?? 0) >= 0)
      const address = parseAddress(expandAddress(bytes.toString()))
      if (address && bytes.length < 100) assert.deepEqual(parseAddress(formatAddress(address)), address)
      return address !== undefined
    }
  },
  words: {
    samples: ['Curaçao, İstanbul 東京都 ﬁn 1,5', 'กรุงเทพ Straße e\u0301 한국'],
    words: [...' -ßΣ\u0301\u200d京😀'],
    check(bytes) {
      const words = wordsOf(bytes.toString())
      termsFor(words)
      if (words.length > 0 && words.length < 100) assert(wordFinder(words)(bytes.toString()))
      return words.length > 0
    }
  }
}
