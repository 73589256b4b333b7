import fc from 'fast-check'
import { expect, test } from 'vitest'
import { addressOf, placeAt } from '../../src/contract/places.js'
import { startTestNode } from '../support/node.js'

test('the explorer needs no token, is small, and comes with a strict policy', async () => {
  const node = await startTestNode('enterprise', { require_token: true, tokens: [{ token: 't'.repeat(16) }] })
  const page = await node.http('GET', '/')
  expect(page.headers['content-security-policy']).toMatch(/script-src 'self';.* default-src 'none'/)
  expect(page.headers['content-security-policy']).not.toMatch(/unsafe|\*|:/)
  const files = ['', ...[...page.text.matchAll(/(?:src|href)="(.*?)"/g)].map(([, path]) => path)]
  expect(files).toHaveLength(4)

  let bytes = 0
  for (const file of files) {
    const { status, headers } = await node.http('GET', `/${file}`, undefined, { 'accept-encoding': 'br, gzip' })
    expect([status, headers['content-encoding']]).toEqual([200, 'gzip'])
    expect((await node.http('GET', `/${file}`, undefined, { 'if-none-match': headers.etag })).status).toBe(304)
    bytes += Number(headers['content-length'])
  }
  expect(bytes).toBeLessThan(150 * 1024)
  expect((await node.http('GET', '/', undefined, { 'accept-encoding': 'gzip;q=0' })).text).toBe(page.text)
  expect((await node.http('GET', '/', undefined, { host: 'evil.example' })).status).toBe(403)
  expect((await node.http('GET', '/explorer/%2e%2e%2fnode.js')).status).toBe(404)
})

test('any subject survives in an address', () => {
  const unit = fc.oneof(fc.constantFrom(...'/:%2F?&#=+ \n'), fc.string({ unit: 'binary', maxLength: 1 }))
  fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      const place = { view: 'fact', subject: `${text}.`, predicate: `.${text}` }
      expect(placeAt(new URL(`http://node/${addressOf(place)}`).hash)).toEqual(place)
    }),
    { seed: 1 }
  )
})
