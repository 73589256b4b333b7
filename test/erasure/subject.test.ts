import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { filesHolding } from '../../scripts/faults/traces.js'
import { erase } from '../../src/client/erase.js'
import { Mentions } from '../../src/query/mentions.js'
import { headerFor } from '../../src/record/compose.js'
import { toJson } from '../../src/record/json.js'
import { signRecord } from '../../src/record/signer.js'
import { nativeSigner } from '../../src/record/sodium.js'
import { keyOf, seedOf, sign } from '../support/keys.js'
import { GROUNDS, purged, secret, startErasing } from './support.js'

async function expectErased(node, subject, text) {
  await node.as('operator').erase({ subject, reason: GROUNDS })
  await purged(node)
  expect(filesHolding(node.data, [text])).toEqual([])
}

test('an erasure that was interrupted is completed by the next, with the reasons of its retractions', async () => {
  const node = await startErasing()
  const text = secret()
  const claims = Array.from({ length: 300 }, (_, object) => sign('alice', 'assert', { object }))
  await node.send([...claims, ...claims.map(({ id }) => sign('alice', 'supersede', { target: id, reason: text }))])
  const { name } = await node.reader.governance()
  let writesLeft = 2
  const interrupted = {
    reader: node.reader,
    header: async () => headerFor(name, keyOf('operator'), Date.now()),
    write: (bodies) =>
      writesLeft-- > 0
        ? node.send(bodies.map((body) => signRecord(body, nativeSigner(seedOf('operator')))))
        : Promise.reject(new Error('interrupted'))
  }
  await expect(erase(interrupted, { subject: 's', reason: GROUNDS })).rejects.toThrow('interrupted')
  expect((await node.reader.status()).has_erasures).toBe(true)
  await expectErased(node, 's', text)
})

test('a subject takes the supersession of a claim that was erased before, and its other normal form', async () => {
  const node = await startErasing()
  const [alice, text] = [node.as('alice'), secret()]
  const { id } = await alice.assert('Zoë', 'p', text)
  await alice.supersede(id, { value: 'new', reason: `was ${text}` })
  await alice.assert('Zoë'.normalize('NFD'), 'p', text)
  await node.as('operator').erase({ ids: [id], reason: GROUNDS })
  await expectErased(node, 'Zoë', text)
})

test('a subject takes what is pending or set aside, and its preview names what repeats it there', async () => {
  const node = await startErasing({}, { writers: 'ranked' })
  const text = secret()
  const [admitted, waiting, aside] = ['operator', 'alice', 'bob'].map((by) => sign(by, 'assert', { object: text }))
  const strike = (by, { id }) => sign(by, 'supersede', { target: id, reason: text })
  const echo = sign('alice', 'assert', { subject: 'other', object: `see ${text}` })
  await node.send([admitted, waiting, strike('operator', waiting), strike('alice', admitted), echo])
  mkdirSync(join(node.data, 'set-aside'))
  const lines = [strike('bob', aside), aside].map((record) => JSON.stringify(toJson(record)) + '\n')
  writeFileSync(join(node.data, 'set-aside/left.jsonl'), lines.join(''))

  const plan = await node.as('operator').planErasure({ subject: 's', mentions: true })
  expect([plan.targets.length, plan.unadmitted_mentions]).toEqual([6, [echo.id]])
  await node.as('operator').erase({ ids: [echo.id], reason: GROUNDS })
  await expectErased(node, 's', text)
})

test.each([
  ['123-45-6789', 'no. 123456789', true],
  ['+31612345678', 'call +31 6 1234 5678', true],
  ["O'Brien", 'Mr OBrien', true],
  ['Łódź Straße', 'LODZ STRASSE 4', true],
  ['1985-03-02', '1985-03-02T00:00', true],
  ['山田太郎', '彼は山田太郎です', true],
  ['a'.repeat(50) + ' end', 'a'.repeat(45), true],
  ['person/42', 'person/421', false],
  ['Ann', 'Hannah', false],
  ['...', 'anything', false]
])('whether %s is repeated in %s', (subject, object, repeats) => {
  expect(new Mentions(subject).test(sign('alice', 'assert', { object }))).toBe(repeats)
})
