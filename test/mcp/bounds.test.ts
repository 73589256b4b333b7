import fc from 'fast-check'
import { expect, test } from 'vitest'
import { encode, startOf } from '../../src/mcp/bounds.js'

test('a text is cut to its bound at a whole character, and only if it has to be', () => {
  const unit = fc.constantFrom('a', 'é', '語', '😀', '\0', '"', '\u200d', '\u{e0041}')
  const sizeOf = (text) => Buffer.byteLength(encode(text)) - 2
  const property = fc.property(
    fc.string({ unit, maxLength: 200, size: 'max' }),
    fc.integer({ min: 24, max: 600 }),
    (text, most) => {
      const start = startOf(text, most)
      expect(text.startsWith(start) && start.isWellFormed()).toBe(true)
      expect(sizeOf(start)).toBeLessThanOrEqual(most)
      expect(start === text).toBe(sizeOf(text) <= most)
      expect(start === '').toBe(text === '')
      expect(JSON.parse(encode(start))).toBe(start)
    }
  )
  fc.assert(property, { seed: 1, numRuns: 500 })
})
