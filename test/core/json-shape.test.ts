import fc from 'fast-check'
import { expect, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { arrayItems } from '../../src/record/json-shape.js'
import { fromJsonText, toJson } from '../../src/record/json.js'
import { sign } from '../support/keys.js'

const awkwardText = fc.string({ unit: fc.constantFrom(...'[]{},:"\\é\n') })
const arrays = fc.array(fc.oneof(fc.jsonValue(), awkwardText, fc.dictionary(awkwardText, awkwardText)))

test('an array splits into just its items, and no part of one passes for a whole', () => {
  const property = fc.property(arrays, fc.constantFrom(0, 2), fc.nat(), (array, indent, cut) => {
    const text = JSON.stringify(array, null, indent)
    expect([...arrayItems(` ${text}\r\n`)].map((item) => JSON.parse(item))).toEqual(JSON.parse(text))
    for (const broken of [text.slice(0, cut % text.length), text + text, `${text.slice(0, -1)}}`])
      expect([...arrayItems(broken)]).toContain(undefined)
  })
  fc.assert(property, { seed: 1, numRuns: 500 })
})

test.each([
  ['deep', '['.repeat(5000) + ']'.repeat(5000), /more than 2048 JSON values/],
  ['wide', `{"spares":[${'{},'.repeat(5000)}{}]}`, /more than 2048 JSON values/],
  ['many-fielded', `{${'"a":1,'.repeat(100)}"b":1}`, /more than 24 JSON fields/],
  ['long', `"${'x'.repeat(LIMITS.singleRequestBytes)}"`, /too much text/]
])('%s JSON is refused by its shape', (_name, text, cause) => {
  expect(fromJsonText(text)).toEqual({ code: 'too_large', message: expect.stringMatching(cause) })
})

test('the longest list, the most fields, and text full of punctuation are within the limits', () => {
  const claim = sign('alice', 'assert', { object: '\\":,[{'.repeat(5000) })
  const spare = sign('steward', 'spare', { ruling: claim.id, records: Array(LIMITS.listedIds).fill(claim.id) })
  const fullest = sign('alice', 'assert', {
    ...{ object: { ref: 'x' }, confidence: 1, source: 's', epoch: claim.id },
    protection: { level: 'semi_protected', min_trust_rank: 1 }
  })
  for (const record of [claim, spare, fullest]) expect(fromJsonText(JSON.stringify(toJson(record))).id).toBe(record.id)
})
