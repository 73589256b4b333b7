import { expect, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { cliInHome } from '../support/cli.js'
import { HEADER, NONE, numbered, setUp } from './importer.js'

test('--dry-run reads standard input, and needs no node or key', async () => {
  const { runWithInput, run } = cliInHome()
  const content = `${HEADER}\na,p,007\nb,p,"1,234"\nc,\u001b[2J,5\na,p,8\n`
  const plain = await runWithInput(content, 'import', '-', '--dry-run', '--update')
  expect(plain).toMatchObject({ code: 1, stdout: 'a  p = "007"\nc  "\\u001b[2J" = 5\n' })
  expect(plain.stderr).toMatch(
    /^No node was asked.*\nline 3: "1,234".*--decimal.*\nwarning: the predicate.*\nline 5: Line 2 gives this fact another value/
  )

  const { stdout } = await runWithInput(content, 'import', '-', '--dry-run', '--json', '--decimal', '.')
  expect(JSON.parse(stdout)).toMatchObject({ claims: [{}, { line: 3, subject: 'b', object: 1234 }, {}, {}], failed: 0 })
  expect(await run('import', 'absent.csv')).toMatchObject({ code: 1, stderr: expect.stringMatching(/no such file/) })
  expect(await run('import', '.')).toMatchObject({ code: 1, stderr: expect.stringMatching(/is a folder/) })
})

test('good rows go in once, bad ones are reported, and --update leaves one value a fact', async () => {
  const { client, importRows, valuesOf, records } = await setUp()
  const rows = ['a,p,1', 'a,p,1', 'a,p,2', 'b,p,', `c,p,${'x'.repeat(LIMITS.bodyBytes)}`, 'd,p,1']
  const first = await importRows(rows, '--source', 'census')
  expect(first).toMatchObject({ ...NONE, code: 1, asserted: 3, unchanged: 1, failed: 2 })
  expect(first.stderr).toMatch(/line 5: "object" is empty.*\nline 6: .*the limit is 65536/)
  expect((await client.get('d', 'p')).claims).toMatchObject([{ object: 1, source: 'census' }])
  expect(await importRows(rows)).toMatchObject({ ...NONE, unchanged: 4, failed: 2 })
  expect(await records()).toBe(3)

  // An interrupted update has left the new claim on d, and not its supersession.
  const orphan = await client.assert('d', 'p', 2)
  const update = ['a,p,3', 'd,p,2', 'a,p,4']
  const second = await importRows(update, '--update', '--reason', 'revised', '--supersede-as', 'temporal')
  expect(second).toMatchObject({ ...NONE, code: 1, superseded: 2, failed: 1 })
  expect(second.stderr).toMatch(/line 4: Line 2 gives this fact another value/)
  expect([await valuesOf('a'), await valuesOf('d'), await records()]).toEqual([[3], [2], 8])
  expect((await client.history('d', 'p')).map(({ record }) => record)).toContainEqual(
    expect.objectContaining({ type: 'temporal', reason: 'revised', replacement: orphan.id })
  )
  expect(await importRows(update, '--update')).toMatchObject({ ...NONE, unchanged: 2, failed: 1 })
  expect(await records()).toBe(8)

  // The claims that these rows replace are too large for one reply.
  const count = Math.ceil(LIMITS.pageBytes / 60_000) + 1
  expect(await importRows(numbered(count, 'x'.repeat(60_000)))).toMatchObject({ ...NONE, asserted: count })
  expect(await importRows(numbered(count, 1), '--update')).toMatchObject({ ...NONE, superseded: count })
})

test('--update obeys a commons, and an import brings back nothing that is quarantined', async () => {
  const { cli, client, clientOf, importRows, records } = await setUp('--governance', 'commons')
  await cli.text('key', 'new', 'bot')
  const [bot, steward, operator] = ['bot', 'steward', 'operator'].map(clientOf)
  const semi = { level: 'semi_protected', min_trust_rank: 0.5 }
  await bot.assert('own', 'p', 1, { protection: { level: 'author_only' } })
  await steward.protect((await bot.assert('locked', 'p', 1)).id, { level: 'fully_protected' }, 'dispute')
  const lock = await steward.protect((await bot.assert('semi', 'p', 1)).id, semi, 'dispute')
  const rank = await steward.trust(bot.publicKey, 0.6, 'reliable')
  const reason = { type: 'safety_violation', policy_version: '1' }
  await operator.quarantine({ target: (await bot.assert('hidden', 'p', 1)).id, reason })

  const before = await records()
  const result = await importRows(['own,p,2', 'locked,p,2', 'semi,p,2', 'hidden,p,1'], '--update', '--key', 'bot')
  expect(result).toMatchObject({ ...NONE, code: 1, superseded: 2, unchanged: 1, failed: 1 })
  expect(result.stderr).toMatch(/line 3: Not allowed/)
  expect(await records()).toBe(before + 4)
  expect((await client.get('own', 'p')).claims).toMatchObject([{ object: 2, protection: { level: 'author_only' } }])
  expect((await client.get('semi', 'p')).claims).toMatchObject([{ object: 2, protection: semi }])
  expect((await client.history('semi', 'p')).map(({ record }) => record)).toContainEqual(
    expect.objectContaining({ under_protect: lock.id, under_trust: rank.id })
  )

  await operator.quarantine({ key: bot.publicKey, reason })
  expect(await importRows(['new,p,1'], '--key', 'bot')).toMatchObject({ code: 1, error: { code: 'quarantined' } })
  expect(await records()).toBe(before + 5)
})

test('an import that would be taken for a flood writes nothing, unless it may take its time', async () => {
  const { cli, save, importRows, records } = await setUp('--flood', 600)
  const refused = await importRows(numbered(700, 1))
  expect(refused).toMatchObject({ code: 1, error: { code: 'would_flood' } })
  expect(refused.stderr).toMatch(/700 records.*\n.*--pace.*"[0-9a-f]{64}" to exempt/)
  expect(await records()).toBe(0)
  expect(await importRows(numbered(3, 1))).toMatchObject({ ...NONE, code: 0, asserted: 3 })

  save(numbered(700, 1))
  const startMs = performance.now()
  cli.background('import', 'rows.csv', '--pace')
  await expect.poll(records, { timeout: 30_000 }).toBeGreaterThan(25)
  // An upper bound on the rate, which a slow machine only makes easier to keep.
  expect((await records()) - 3).toBeLessThan(((performance.now() - startMs) / 60_000) * 600)
})
