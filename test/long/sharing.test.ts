import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { cliInHome } from '../support/cli.js'
import { tempFolder } from '../support/folders.js'
import { keyOf, sign } from '../support/keys.js'
import { proxyTo, startTestNode } from '../support/node.js'

const TOKEN = 'a-token-that-only-reads-0123456789abcdef'

test('a reader cites an answer, and a stranger checks it once the node is gone', async () => {
  const token_file = join(tempFolder(), 'reader.token')
  writeFileSync(token_file, TOKEN)
  const node = await startTestNode('commons', { tokens: [{ token_file, read_only: true }] })
  const claims = ['Oranjestad\u001b[2J', 'Nassau'].map((object, at) => sign(at ? 'bob' : 'alice', 'assert', { object }))
  await node.send([...claims, sign('steward', 'trust', { agent: keyOf('alice'), rank: 0.8 })])
  const { fingerprint } = await node.reader.governance()
  const { run, runWithInput, text, json, home } = cliInHome()
  const asReader = ['--api', node.api, '--token-file', token_file]
  const piped = await text('cite', 's', 'p', '--lens', 'recency', ...asReader)
  expect(await text('cite', 's', 'p', '--out', 'c.json', ...asReader)).toContain('with 3 signed records')
  expect(await run('cite', 's', 'q', ...asReader)).toMatchObject({ code: 1, stdout: '' })
  await node.stop()

  const said = await text('cite', '--check', 'c.json')
  expect(said).toMatch(/^The citation holds: s p = "Oranjestad\\u001b\[2J" \(trust lens, contested\)/)
  expect(said).toMatch(/can't prove:\n.*nothing was left out/)
  expect(await json('cite', '--check', 'c.json', '--fingerprint', fingerprint)).toMatchObject({
    fact: { winner: claims[0].id },
    unproved: ['completeness']
  })
  expect((await runWithInput(piped, 'cite', '--check', '-')).stdout).toContain('s p = Nassau (recency lens')

  const file = join(home, 'c.json')
  writeFileSync(file, readFileSync(file, 'utf8').replaceAll('Oranjestad', 'Willemstad'))
  const stderr = expect.stringContaining('record 1 is refused')
  expect(await run('cite', '--check', 'c.json')).toEqual({ code: 1, stdout: '', stderr })
  for (const words of [['s'], ['s', 'p', '--check', 'c.json'], ['s', 'p', '--checksum', fingerprint]])
    expect((await run('cite', ...words)).code, words.join(' ')).toBe(2)
})

test('get --format writes every page, hides what is hidden, and owns up to a cut', async () => {
  const node = await startTestNode('enterprise')
  const claims = Array.from({ length: 2100 }, (_, at) =>
    sign('alice', 'assert', { subject: `s${1e4 + at}`, object: at })
  )
  const hidden = sign('bob', 'assert', { subject: 'secret', object: 'secret' })
  const rival = sign('bob', 'assert', { subject: 's10000', object: 'later' })
  await node.send([...claims, rival, hidden, sign('operator', 'quarantine', { target: hidden.id })])
  const { run } = cliInHome()

  const { code, stdout, stderr } = await run('get', '--format', 'csv', '--api', node.api)
  const rows = claims.map(({ body }, at) => `${body.subject},p,${at || 'later'}\n`)
  expect([code, stdout]).toEqual([0, `subject,predicate,value\n${rows.join('')}`])
  expect(stderr).toMatch(/Wrote 2,100 facts\.\n1 is contested.*\n1 claim is hidden/)
  const few = await run('get', '--wide', '--limit', 2, '--by', keyOf('alice'), '--api', node.api)
  expect(few.stdout).toBe('subject,p\ns10000,0\ns10001,1\n')
  expect(few.stderr).toContain('--cursor')

  const failing = await proxyTo(node, ({ url }, response) => url.includes('cursor') && response.writeHead(500).end())
  const cut = await run('get', '--format', 'jsonl', '--api', failing)
  expect(cut.code).not.toBe(0)
  expect(cut.stderr).toContain('The output is incomplete')
  for (const flags of [
    ['--format', 'csv', '--json'],
    ['--format', 'jsonl', '--bom'],
    ['--format', 'xml']
  ])
    expect((await run('get', ...flags, '--api', node.api)).code, flags.join(' ')).toBe(2)
})

test('get --format fails where a fact has more values than the node gives', async () => {
  const node = await startTestNode('enterprise')
  const setting = { subject: 'episteme:predicate/p', predicate: 'cardinality', object: 'many' }
  const values = Array.from({ length: 140 }, (_, at) =>
    sign('alice', 'assert', { object: `${at}`.padEnd(64_000, '.') })
  )
  await node.send([sign('operator', 'assert', setting), ...values])
  const { run } = cliInHome()
  const { code, stderr } = await run('get', 's', '--format', 'jsonl', '--api', node.api)
  expect([code, stderr]).toEqual([1, expect.stringMatching(/s p has 140 values, of which the node gives 1[0-3]\d\./)])
  await expect(node.get('/v1/cite?subject=s&predicate=p')).resolves.toMatchObject({ error: { code: 'too_large' } })
})

test('export says that a file with the name of a table is no table', async () => {
  const [{ api }, { run, home }] = [await startTestNode('enterprise'), cliInHome()]
  const { code, stderr } = await run('export', 'facts.CSV', '--api', api)
  expect([code, existsSync(join(home, 'facts.CSV'))]).toEqual([0, true])
  expect(stderr).toMatch(/JSON Lines[^]*get --format csv/)
  expect((await run('export', 'backup.jsonl', '--api', api)).stderr).toBe('')
})
