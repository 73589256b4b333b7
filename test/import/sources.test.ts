import { expect, test } from 'vitest'
import { signersUnder } from '../../src/import/signers.js'
import { cliInHome } from '../support/cli.js'
import { signerOf } from '../support/keys.js'
import { read } from './read.js'

const TABLE = 'subject,predicate,object,site\na,p,B2,north\na,p,C9,\n'

test('--source fills in columns and keeps other braces, and rows that disagree bring an offer of --signer', async () => {
  const words = ['import', '-', '--dry-run', '--json', '--source', '{Site} {x} {{site}} }{']
  const { stdout, stderr } = await cliInHome().runWithInput(TABLE, ...words)
  expect(JSON.parse(stdout).claims.map(({ source }) => source)).toEqual(['north {x} {site} }{', ' {x} {site} }{'])
  expect(stderr).toMatch(/"\{x\}" names no column.*\nLines 2 and 3 disagree.*--signer/)
})

test('--signer needs its column, and its braces', () => {
  expect(read(TABLE, { signer: '{site}' })).toMatchObject({
    notes: [],
    failures: [expect.stringMatching(/^3: .*--signer/)]
  })
  expect(() => read(TABLE, { signer: 'site' })).toThrow('{site}')
  expect(() => read(TABLE, { signer: '{sight}' })).toThrow('No column is named')
})

test("a signer's key depends on the importing key and the text, and never changes", () => {
  const keyFor = (importer, text) => signersUnder(signerOf(importer))(text).publicKey
  expect(keyFor('alice', 'north')).toBe('8c444717c08a80afae066e6d378458928e31a9e96c846a5f06d2207c4f57b87c')
  expect(new Set([keyFor('alice', 'north'), keyFor('alice', 'south'), keyFor('bob', 'north')]).size).toBe(3)
})
