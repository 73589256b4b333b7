import { expect, test } from 'vitest'
import { suggest } from '../../src/cli/completion/suggest.js'
import { createProgram } from '../../src/cli/parsing/program.js'
import { cliInHome } from '../support/cli.js'

test.each([
  ['hist', ['history']],
  ['help hist', ['history']],
  ['cluster st', ['status', 'stop', 'start']],
  ['get ABW --le', ['--lens']],
  ['get --lens rec', ['recency']],
  ['get --lens=rec', ['recency']],
  ['get --prefix --le', []],
  ['get -- --le', []],
  ['completion ', ['bash', 'zsh', 'fish']],
  ['completion bash ', []],
  ['import --source x ', 'files'],
  ['status --token-file ', 'files'],
  ['nonsense ', []]
])('after "%s" comes %j', async (line, expected) => {
  const found = suggest(await createProgram(undefined), line.split(' '))
  expect(found === 'files' ? found : found.map(({ word }) => word)).toEqual(expected)
})

test('the call that a script makes gets a line for each suggestion', async () => {
  const { text } = cliInHome()
  const [, call] = /\(episteme (completion .*? --) /.exec(await text('completion', 'bash'))
  expect(await text(...call.split(' '), 'key', 'new', '--help')).toBe('--help\tdisplay help for command\n')
})
