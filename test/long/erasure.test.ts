import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse, stringify } from 'smol-toml'
import { expect, test } from 'vitest'
import { purgeTrials } from '../../scripts/faults/purge-trial.js'
import { filesHolding } from '../../scripts/faults/traces.js'
import { PATIENTLY, secret } from '../erasure/support.js'
import { cliInHome } from '../support/cli.js'
import { tempFolder } from '../support/folders.js'

const GROUNDS = ['--reason', 'legal_takedown', '--order-id', '117', '--jurisdiction', 'NL']
const SLOW = { timeout: 240_000 }

const statusOf = async ({ api }) => (await fetch(`${api}/v1/status`)).json()

/** Resolves to the digest, once each node has that many records and has purged. */
async function settled(nodes, records) {
  async function states() {
    const all = await Promise.all(nodes.map(statusOf))
    // A node that has the quarantine and not yet the erasure has the same count.
    return all.map((state) => [state.records, state.purging, state.digest === all[0].digest])
  }
  await expect.poll(states, PATIENTLY).toEqual(nodes.map(() => [records, 0, true]))
  return (await statusOf(nodes[0])).digest
}

test('a record leaves three nodes, one of them offline, and neither a backup nor a new node has it', SLOW, async () => {
  const { home, text, json, run, clusterUp } = cliInHome()
  const nodes = await clusterUp('--nodes', 3, '--erasure', 'one_operator')
  const texts = [secret(), secret()]
  const [subject, value] = texts
  const { id } = await json('assert', subject, 'address', value)
  await text('assert', 'club', 'founded', 1999)
  await settled(nodes, 2)
  const backup = join(tempFolder(), 'before.jsonl')
  await text('export', backup)
  const holders = () => new Set(filesHolding(home, texts).map((file) => /\d/.exec(file)[0]))
  expect(holders()).toEqual(new Set(['1', '2', '3']))

  await text('cluster', 'stop', 3)
  expect(await text('erase', id.slice(0, 8), ...GROUNDS, '--yes', '--wait')).toContain('disk is purged')
  await settled(nodes.slice(0, 2), 3)
  expect(holders()).toEqual(new Set(['3']))
  await expect.poll(() => text('status'), PATIENTLY).toContain('known to be held by 1 of 2 peers')

  await text('cluster', 'start', 3)
  const digest = await settled(nodes, 3)
  expect(await run('restore', backup)).toMatchObject({ code: 0, stdout: expect.stringMatching(/1 .*erased/) })
  const grown = await clusterUp('--nodes', 4)
  expect(await settled(grown, 3)).toBe(digest)

  const offered = async ({ api }) =>
    (await (await fetch(`${api}/metrics`)).text()).match(/^episteme_ingested_records_total.*/gm)
  const round = () =>
    Promise.all(grown.map(({ api }) => fetch(`${api}/v1/sync`, { method: 'POST' }).then((reply) => reply.text())))
  await round()
  const before = await Promise.all(grown.map(offered))
  await round()
  expect(await Promise.all(grown.map(offered))).toEqual(before)

  const audit = await text('audit')
  expect(audit).toMatch(/erase.*operator|operator.*erase/)
  expect(audit).not.toContain(value)
  await text('cluster', 'down')
  expect(readdirSync(home, { recursive: true }).filter((name) => name.endsWith('node.log'))).toHaveLength(4)
  expect(filesHolding(home, texts)).toEqual([])
})

test('two operators erase a subject in turn, after a preview of what goes and what stays', SLOW, async () => {
  const { text, json, run, clusterUp } = cliInHome()
  await clusterUp('--nodes', 1, '--erasure', 'two_operators')
  await text('set', 'person/42', 'address', 'Rue Haute 7')
  await text('set', 'club', 'minutes', 'They met at rue haute 7.')
  const erase = ['erase', '--subject', 'person/42']

  const preview = await text(...erase, '--dry-run')
  expect(preview).toMatch(/1 record will go[^]*person\/42[^]*stay unless[^]*minutes[^]*backups/)
  expect(await run(...erase, '--yes')).toMatchObject({ code: 2, stderr: expect.stringContaining('--reason') })
  expect(await run(...erase, ...GROUNDS)).toMatchObject({ code: 1, stderr: expect.stringContaining('--yes') })
  expect(await run(...erase, ...GROUNDS, '--yes', '--key', 'default')).toMatchObject({ code: 1 })
  expect((await json('status')).records).toBe(2)

  expect(await text(...erase, ...GROUNDS, '--yes', '--key', 'operator')).toContain('half of an erasure')
  expect(await text('erase')).toMatch(/operator +operator-2 /)
  expect(await text('status')).toContain('until a second operator erases them')
  expect((await json(...erase, '--yes', '--wait', '--key', 'operator-2')).erased).toHaveLength(1)
  expect(await text('erase')).toContain('Nothing awaits')
  expect((await json('get', 'person/42', '--include-quarantined')).facts).toEqual([])
  expect(await run('cluster', 'up', '--erasure', 'off')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('other settings')
  })
})

test('erasure is turned on by a migration, and no later one brings the record back', SLOW, async () => {
  const { home, text, json, run, serve } = cliInHome()
  await text('init', '--api', '127.0.0.1:0', '--listen', '127.0.0.1:0')
  const config = join(home, 'episteme.toml')
  const [value, backup] = [secret(), join(tempFolder(), 'before.jsonl')]
  let node = await serve('start')
  async function moveTo(erasure, ...flags) {
    node.child.kill()
    await node.exited
    const settings = parse(readFileSync(config, 'utf8'))
    writeFileSync(config, stringify({ ...settings, cluster: { ...settings.cluster, erasure } }))
    await text('governance', 'migrate', '--yes', ...flags)
    node = await serve('start')
  }
  const { id } = await json('assert', 's', 'p', value, '--api', node.api)
  await text('export', backup, '--api', node.api)
  const erase = () => run('erase', id, ...GROUNDS, '--yes', '--api', node.api)
  expect(await erase()).toMatchObject({ code: 1, stderr: expect.stringContaining('governance migrate') })

  await moveTo('one_operator')
  expect(await erase()).toMatchObject({ code: 0 })
  await moveTo('off', '--rejudge')
  await text('restore', backup, '--api', node.api)
  await settled([node], 2)
  expect((await (await fetch(`${node.api}/v1/records/${id}`)).json()).status).toBe('erased')
  expect(filesHolding(home, [value])).toEqual([])
})

test('a purge that is killed loses no other record, and the next start finishes it', SLOW, async () => {
  const { unfinished } = await purgeTrials(tempFolder(), { rounds: 20, kills: 8 })
  expect(unfinished).toBeGreaterThan(3)
})
