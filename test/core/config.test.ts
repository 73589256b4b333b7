import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { loadConfig } from '../../src/config/load.js'
import { tempFolder } from '../support/folders.js'
import { keyOf } from '../support/keys.js'

const [alice, bob] = [keyOf('alice'), keyOf('bob')]

function load(content) {
  const file = join(tempFolder(), 'episteme.toml')
  writeFileSync(file, content)
  return loadConfig(file)
}
const fingerprint = (content) => load(content).charter.fingerprint

test('every setting has a default, and paths are relative to the file', () => {
  const { charter, node, pathOf } = load('')
  expect(charter).toMatchObject({ name: 'episteme', model: 'enterprise' })
  expect(node).toMatchObject({ api: { host: '127.0.0.1', port: 7470 }, sync_interval: 5000, pending_ttl: 604_800_000 })
  expect(pathOf(node.data)).toMatch(/episteme-\w+.data$/)
})

test('each example is a whole config of the model that it is named for', () => {
  const folder = join(import.meta.dirname, '../../config')
  const models = readdirSync(folder)
    .filter((name) => name.endsWith('.toml'))
    .map((name) => [name, loadConfig(join(folder, name)).charter.model])
  expect(models).toEqual(['commons', 'enterprise', 'sovereign'].map((model) => [`${model}.toml`, model]))
})

test("the fingerprint covers the charter's meaning, not its spelling", () => {
  const plain = `[cluster]\noperators = ["${alice}", "${bob}"]\ngovernance = "commons"`
  const spelledOut = `# ours\n[cluster]\nname = "episteme"\ndefault_trust_rank = 0.0\noperators = ["${bob.toUpperCase()}", "${alice}", "${bob}"]
    [cluster.governance]\ntype = "Commons"\ndefault_protection = { level = "open" }\n[node]\ndata = "elsewhere"`
  expect(fingerprint(spelledOut)).toBe(fingerprint(plain))
  const changed = ['name = "other"', 'default_trust_rank = 0.1', `automations = [{ name = "a", key = "${bob}" }]`].map(
    (line) => `${plain}\n${line}`
  )
  expect(
    new Set(
      [plain, ...changed, plain.replace('commons', 'sovereign'), plain.replace(bob, keyOf('carol'))].map(fingerprint)
    ).size
  ).toBe(6)
})

test('a file saved on Windows reads the same', () => {
  const text = '\ufeff[cluster]\r\nname = "Curaçao"\r\n'
  expect([load(text), load(Buffer.from(text, 'utf16le'))].map(({ charter }) => charter.name)).toEqual([
    'Curaçao',
    'Curaçao'
  ])
})

test.each([
  ['[node]\nsync_intervall = "5s"', 'unknown setting node.sync_intervall. Did you mean node.sync_interval?'],
  ['governance = "sovereign"', 'unknown setting governance. Did you mean cluster.governance?'],
  ['[cluster.governance]\ntype = "commons"\nsteward = []', 'Did you mean cluster.governance.stewards?'],
  ['[cluster]\ngovernance = "anarchy"', 'must be one of enterprise, sovereign, commons'],
  [`[cluster]\noperators = ["${alice}", "bob"]`, 'cluster.operators (entry 2): must be a public key'],
  [`[cluster.governance]\ntype = "sovereign"\nstewards = ["${alice}"]`, 'only a commons has stewards'],
  ['[cluster.governance]\ntype = "commons"\ndefault_protection = "semi_protected"', 'takes a rank'],
  ['[node]\nsync_interval = 5', 'node.sync_interval: must be a duration'],
  ['[node]\napi = "7470"', 'node.api: must be HOST:PORT'],
  ['[node]\nallowed_peers = []', 'would shut out every peer'],
  ['[cluster]\ncarried_over = "gone.json"', 'gone.json does not exist'],
  ['[node]\ndata = "open', 'line 2'],
  [Buffer.from('[cluster]\nname = "Cura\xe7ao"', 'latin1'), 'is not UTF-8']
])('%j is refused with its cause', (content, cause) => {
  expect(() => load(content)).toThrow(cause)
})

test('a syntax error does not quote a token beside it', () => {
  expect(() => load('[[node.tokens]]\ntoken = "do-not-print-this-secret\n')).toThrow(/^(?![^]*secret)[^]*line 2/)
})
