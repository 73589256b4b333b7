import { encode } from 'cborg'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { fromHex, toHex } from '../../src/record/bytes.js'
import { checkBody, fromJson, toJson } from '../../src/record/json.js'
import { decodeText } from '../../src/record/recent-text.js'
import { signRecord } from '../../src/record/signer.js'
import { decodeRecord, encodeBody, encodeRecord, isFlaw, splitSequence } from '../../src/record/wire.js'
import vectors from '../fixtures/records.json'
import { keyOf, sign, signerOf } from '../support/keys.js'

const header = { v: 1, cluster: 'vectors', kind: 'assert', author: keyOf('alice'), time: 1 }
const claim = { ...header, subject: 's', predicate: 'p', object: 1 }
const wrap = (bodyHex) => encodeRecord(fromHex(bodyHex), new Uint8Array(64))
const claimHex = toHex(encodeBody(claim))
const withObject = (hex) => wrap(claimHex.replace('666f626a65637401', '666f626a656374' + hex))

describe('the vectors', () => {
  test.each(vectors.records)('$json.kind $json.id', ({ json, wire }) => {
    const { id, signature, ...body } = json
    const name = Object.keys(vectors.keys).find((name) => keyOf(name) === body.author)
    const signed = signRecord(body, signerOf(name))
    expect(toHex(signed.wire)).toBe(wire)
    expect(toJson(signed)).toMatchObject({ id, signature })
    expect(toHex(fromJson(json).wire)).toBe(wire)
    expect(toJson(decodeRecord(fromHex(wire)))).toEqual(json)
  })
})

test('the encoder agrees with cborg, and the decoder undoes it', () => {
  const edges = [23, 24, 255, 256, 65535, 65536, 2 ** 31, 2 ** 32, 2 ** 53].flatMap((n) => [n - 1, n, -n, -n - 1])
  const number = fc.oneof(
    fc.constantFrom(...edges),
    fc.maxSafeInteger(),
    fc.double({ noNaN: true, noDefaultInfinity: true })
  )
  const text = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 300, size: 'max' }),
    fc.string({ maxLength: 300, size: 'max' })
  )
  const name = fc.string({ unit: 'binary', minLength: 1, maxLength: 80 })
  const object = fc.oneof(
    number.map((n) => n + 0),
    text,
    fc.boolean(),
    fc.record({ ref: name })
  )
  const fields = fc.record(
    { subject: name, predicate: name, object, time: fc.maxSafeNat(), source: text },
    { requiredKeys: ['subject', 'predicate', 'object', 'time'] }
  )
  const property = fc.property(fields, (fields) => {
    const body = { ...header, ...fields }
    const { wire } = signRecord(body, signerOf('alice'))
    const expected = encode({ ...body, author: fromHex(body.author) }, { float64: true })
    expect(toHex(wire)).toBe(toHex(encode([expected, wire.subarray(-64)])))
    expect(decodeRecord(wire).body).toEqual(body)
  })
  fc.assert(property, { seed: 1, numRuns: 2000 })
})

describe('other spellings are malformed', () => {
  test.each([
    ['a long integer head', withObject('1801'), /shortest/],
    ['a whole float', withObject('fb3ff0000000000000'), /not whole/],
    ['negative zero', withObject('fb8000000000000000'), /not whole/],
    ['NaN', withObject('fb7ff8000000000000'), /finite/],
    ['a 32-bit float', withObject('fa3fc00000'), /64-bit/],
    ['an integer past 2^53 - 1', withObject('1b0020000000000000'), /beyond/],
    ['null', withObject('f6'), /must be text/],
    ['a tag', withObject('d81b01'), /must be text/],
    ['bad UTF-8', withObject('62c328'), /UTF-8/],
    ['an indefinite text', withObject('7f6161ff'), /definite/],
    ['deep nesting', withObject('a16161'.repeat(5000) + '01'), /nested/],
    ['a repeated field', wrap('a9617601' + claimHex.slice(2)), /distinct/],
    ['trailing bytes', wrap(claimHex + '00'), /follow/],
    ['a key as text', wrap(toHex(encode(claim))), /author: must be 32 bytes/],
    ['an unknown field', wrap(toHex(encodeBody({ ...claim, colour: 'red' }))), /colour/],
    ['an unknown kind', wrap(toHex(encodeBody({ ...claim, kind: 'vote' }))), /kind: must be one of assert/],
    ['an unknown version', wrap(toHex(encodeBody({ ...claim, v: 2 }))), /v: /],
    ['a short signature', encodeRecord(fromHex(claimHex), new Uint8Array(63)), /64-byte/]
  ])('%s', (_, wire, cause) => {
    expect(decodeRecord(wire)).toMatchObject({ code: 'malformed', message: expect.stringMatching(cause) })
  })

  test.each([
    ['a lone surrogate', { object: '\ud800' }],
    ['negative zero', { object: -0 }],
    ['null for an optional field', { source: null }],
    ['an empty subject', { subject: '' }],
    ['a subject past 1,024 bytes', { subject: 'é'.repeat(513) }],
    ['upper-case hex', { author: keyOf('alice').toUpperCase() }]
  ])('%s in JSON', (_, fields) => {
    expect(checkBody({ ...claim, ...fields })).toMatchObject({ code: 'malformed' })
  })

  test('an empty list of ids, which must not mean "all"', () => {
    expect(() => sign('steward', 'spare', { ruling: keyOf('bob'), records: [] })).toThrow(/records/)
  })

  test('a body past 64 KiB is too large', () => {
    const body = { ...claim, object: 'x'.repeat(65536) }
    expect(checkBody(body)).toMatchObject({ code: 'too_large' })
    expect(decodeRecord(wrap(toHex(encodeBody(body))))).toMatchObject({ code: 'too_large' })
  })
})

test('fuzzed bytes never throw, and whatever decodes has exactly one encoding', () => {
  const edit = fc.record({ at: fc.nat(), remove: fc.nat(2), insert: fc.uint8Array({ maxLength: 2 }) })
  let decoded = 0
  const property = fc.property(
    fc.constantFrom(...vectors.records),
    fc.array(edit, { maxLength: 2 }),
    (vector, edits) => {
      const bytes = [...encodeBody(fromJson(vector.json).body)]
      for (const { at, remove, insert } of edits) bytes.splice(at % bytes.length, remove, ...insert)
      const wire = wrap(toHex(Uint8Array.from(bytes)))
      splitSequence(Uint8Array.from(bytes), 100)
      const record = decodeRecord(wire)
      if (isFlaw(record)) return
      decoded++
      expect([...encodeBody(record.body)]).toEqual(bytes)
    }
  )
  fc.assert(property, { seed: 2, numRuns: 10_000 })
  expect(decoded).toBeGreaterThan(1000)
})

test('a sequence splits around an item that is no record, but not one that is cut short', () => {
  const { wire } = sign('alice', 'assert', { object: 1 })
  expect(splitSequence(Buffer.concat([wire, encode({ a: [1, 2] }), wire]), 3)).toHaveLength(3)
  expect(splitSequence(Buffer.concat([wire, wire.subarray(0, 20)]), 3)).toMatchObject({ code: 'malformed' })
  expect(splitSequence(Buffer.concat([wire, wire]), 1)).toMatchObject({ code: 'too_large' })
})

test('reusing recent strings never changes what text reads as', () => {
  const bytes = fc.oneof(fc.uint8Array({ maxLength: 3, max: 127 }), fc.uint8Array({ maxLength: 40 }))
  const property = fc.property(bytes, (text) => {
    const padded = Buffer.from([65, ...text, 66])
    expect(decodeText(padded, 1, padded.length - 1)).toBe(Buffer.from(text).toString())
  })
  fc.assert(property, { seed: 1, numRuns: 5000 })
})
