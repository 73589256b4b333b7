import { expect, test } from 'vitest'
import { cliInHome } from '../support/cli.js'

async function commons(...names) {
  const cli = cliInHome()
  await cli.clusterUp('--nodes', 1, '--governance', 'commons')
  const made = await Promise.all(names.map((name) => cli.json('key', 'new', name)))
  const keys = Object.fromEntries(made.map(({ name, key }) => [name, key]))
  const valueOf = async (...words) => (await cli.json('get', ...words)).facts[0]?.value
  return { ...cli, keys, valueOf }
}

test('set and unset need no id, keep to their conditions, and say how the fact stands', async () => {
  const { run, text, json, valueOf } = await commons('bob')
  const first = await json('set', 'n', 'c', 1, '--if-absent')
  expect(await run('set', 'n', 'c', 2, '--if-absent')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('is now 1')
  })
  expect(await json('set', 'n', 'c', 2, '--if', 1, '--key', 'bob')).toMatchObject({
    superseded: [first.id],
    wins: true
  })
  const stale = await run('set', 'n', 'c', 3, '--if', 1, '--json')
  expect([stale.code, JSON.parse(stale.stdout).error]).toMatchObject([1, { code: 'stale', value: 2 }])
  expect(await text('set', 'n', 'c', 2, '--key', 'bob')).toContain('Nothing was written')
  expect((await run('supersede', first.id, 5)).stderr).toContain('already')

  await text('set', 'n', 'c', 7, '--protection', 'fully_protected', '--key', 'steward')
  expect(await text('set', 'n', 'c', 8, '--key', 'bob')).toMatch(/1 claim stays[^]*It does not win: the value is 7/)
  expect(await text('unset', 'n', 'c', 7, '--key', 'steward')).toContain('Retracted 1 claim. n c is 8.')
  expect(await valueOf('n', 'c')).toBe(8)
})

test('a winner by date alone is said to be one, and each claim shows its source and why it wins or loses', async () => {
  const { text, valueOf } = await commons('alice', 'bob')
  await text('set', 'ABW', 'capital', 'Oranjestad', '--source', 'atlas', '--confidence', 0.9, '--key', 'alice')
  const before = Date.now()
  await text('assert', 'ABW', 'capital', 'Noord', '--key', 'bob')
  const [listed, why, found, changed, own, known] = await Promise.all([
    text('get', 'ABW', 'capital'),
    text('why', 'ABW', 'capital'),
    text('search', 'ORANJ'),
    text('diff', before),
    valueOf('ABW', '--by', 'alice'),
    valueOf('ABW', '--known-at', before)
  ])
  expect(listed).toMatch(/Oranjestad +\w{8} +alice +rival +0\.9 +atlas\n.*date alone[^]*episteme set ABW capital VALUE/)
  expect(why).toMatch(/Noord, by bob[^]*It beats[^]*Oranjestad, by alice[^]*from atlas[^]*It loses/)
  expect(found).toContain('Oranjestad')
  expect(changed).toMatch(/ABW +capital +Oranjestad +Noord/)
  expect([own, known]).toEqual(['Oranjestad', 'Oranjestad'])

  await text('trust', 'alice', 0.5, '--reason', 'an atlas')
  expect(await text('get', 'ABW')).not.toContain('date alone')
})

test('undo shows what it would do, asks first, and is heard by watch', async () => {
  const { run, text, background, valueOf } = await commons('mallory')
  await text('set', 'ABW', 'capital', 'Oranjestad')
  await text('set', 'ABW', 'capital', 'Atlantis', '--protection', 'author_only', '--key', 'mallory')
  const undo = ['undo', '--agent', 'mallory', '--since', '1h']
  expect(await text(...undo, '--dry-run')).toMatch(/ABW +capital +Atlantis +Oranjestad/)
  expect((await run(...undo)).code).toBe(1)
  expect(await valueOf('ABW')).toBe('Atlantis')
  expect(await text(...undo, '--yes')).toContain('Rolled back 1 fact')
  expect(await text(...undo, '--yes')).toContain('nothing of mallory')

  const { lines } = background('watch', '--after', '0', '--kind', 'fact', '--subject', 'ABW')
  await expect
    .poll(() => lines.map((line) => line.split(' = ')[1]), { timeout: 20_000 })
    .toEqual(['Oranjestad', 'Atlantis', 'Oranjestad'])
})

test('settings reach a machine that has no keys: many values, and names that are told apart', async () => {
  const { run, text, json, keys } = await commons('alice', 'bob')
  expect(await run('predicate', 'language', '--many', '--key', 'bob')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('steward')
  })
  await text('predicate', 'language', '--many')
  await text('assert', 'ABW', 'language', 'Dutch', '--key', 'alice')
  await text('assert', 'ABW', 'language', 'Papiamento', '--key', 'bob')
  await text('key', 'publish', 'alice')
  await text('key', 'publish', 'Head Office', '--key', 'operator')

  const [{ api }] = (await json('cluster', 'status')).nodes
  const stranger = cliInHome()
  const read = (...words) => stranger.text('get', ...words, '--api', api)
  expect(await read('ABW')).toMatch(
    new RegExp(`Papiamento +\\w{8} +${keys.bob.slice(0, 8)}\n.*Dutch +\\w{8} +alice\n$`)
  )
  expect(await read('ABW', '--by', 'alice')).not.toContain('Papiamento')
  expect(await read('--by', 'Head Office')).toMatch(/name +Head Office +\w{8} +Head Office/)

  await text('key', 'publish', 'alice', keys.bob)
  expect(await read('ABW')).toContain(`alice~${keys.bob.slice(0, 8)}`)
  expect((await stranger.run('get', '--by', 'alice', '--api', api)).stderr).toContain('Several keys are published')
})

test('a value is named as it is shown, whatever its type or the form of its accents', async () => {
  const { run, text, valueOf } = await commons()
  await Promise.all([
    text('set', 'ref', 'p', 'NLD', '--type', 'ref'),
    text('set', 'text', 'p', '12', '--type', 'text'),
    text('set', 'accent', 'p', 'Co\u0302te')
  ])
  await Promise.all([
    text('unset', 'ref', 'p', 'NLD'),
    text('unset', 'text', 'p', '12'),
    text('set', 'accent', 'p', 'x', '--if', 'C\u00f4te')
  ])
  expect(await valueOf('--predicate', 'p')).toBe('x')
  expect(JSON.parse(await text('get', '--json')).facts).toHaveLength(1)
  expect((await run('key', 'publish', 'a,b', '--key', 'steward')).stderr).toContain('comma')
})
