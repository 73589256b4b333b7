import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { expect, test } from 'vitest'

const SRC = join(import.meta.dirname, '../../src')

/** From the top down. A part may import those after it; docs/architecture.md draws the same order. */
const LAYERS =
  `cli mcp explorer index sim citation formats import maintenance node in-process services client api edit earn config replica network sync repair ingest query contract store lens
  governance record closing files log runtime text version limits errors polyfill`.split(/\s+/)

const partOf = (file) => file.split(/[/.]/)[0]

const imports = readdirSync(SRC, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) =>
    [...readFileSync(join(SRC, file), 'utf8').matchAll(/(?:from|import) ?\(?'([^']+)'/g)].map(([, name]) => ({
      file,
      name: name.startsWith('.') ? relative(SRC, join(SRC, dirname(file), name)) : name,
      local: name.startsWith('.')
    }))
  )

const importersOf = (pattern) =>
  [...new Set(imports.filter(({ name }) => pattern.test(name)).map(({ file }) => partOf(file)))].sort()

test('imports point one way', () => {
  const depth = (file) => LAYERS.indexOf(partOf(file))
  expect(imports.filter(({ file, name, local }) => local && (depth(file) < 0 || depth(name) < depth(file)))).toEqual([])
})

test('only network knows libp2p, only store knows LevelDB, and the API has no way round the view', () => {
  expect(importersOf(/^(@.*)?libp2p/)).toEqual(['network'])
  expect(importersOf(/^(abstract-)?level$/)).toEqual(['store'])
  expect(importersOf(/^store\//)).not.toContain('api')
})

test('the reference model shares no rule with the node', () => {
  const used = imports.filter(({ file, local }) => local && file.startsWith('sim/reference/')).map(({ name }) => name)
  expect(used.length).toBeGreaterThan(0)
  expect(used.filter((name) => !/^(sim\/reference\/|record\/schema|governance\/charter)/.test(name))).toEqual([])
})
