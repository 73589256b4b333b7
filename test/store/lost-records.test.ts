import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { toJson } from '../../src/record/json.js'
import { cliInHome } from '../support/cli.js'
import { admitted, flip, healthyPeer, JOURNAL, reaches, scrubbed, story, storyHome } from '../support/damage.js'
import { keyOf, sign } from '../support/keys.js'

const READS = [
  ...['query', 'conflicts', 'audit', 'appeals', 'ranks', 'events', 'events?after=0', 'export'],
  ...['history?subject=secret&predicate=p', `claims?author=${keyOf('alice')}`, `records/${story.secret.id}`],
  ...[`explain?id=${story.secret.id}`, `plans/protect?target=${story.secret.id}`],
  ...[`plans/trust?agent=${keyOf('alice')}&rank=1`, `plans/quarantine?key=${keyOf('alice')}`]
]

async function expectSilence(node) {
  for (const path of [...READS.map((read) => `/v1/${read}`), '/health']) {
    const { status, text } = await node.http('GET', path)
    expect([path, status, text]).toEqual([path, 503, expect.stringContaining('"damaged"')])
  }
}

/** A stopped node whose journal has lost these records, which it has found out. */
async function bereft(...records) {
  const home = await storyHome()
  for (const { wire } of records) flip(home.at(JOURNAL), wire)
  await home.verify({ rebuild: true })
  return home
}

function backupIn({ folder }, name, records) {
  writeFileSync(join(folder, name), records.map((record) => JSON.stringify(toJson(record)) + '\n').join(''))
  return name
}

test('a lost quarantine and supersession silence every read, across restarts, until a sound peer refills them', async () => {
  const home = await bereft(story.quarantine, story.supersession)
  const first = await home.start()
  await expectSilence(first)
  expect(await first.send([sign('bob', 'assert', { object: 'meanwhile' })])).toMatchObject([{ outcome: 'admitted' }])
  await reaches(first, { records: 45, damage: { state: 'refilling', lost_records: 2, recovered_records: 0 } })
  expect((await first.http('GET', '/metrics')).text).toMatch(/_store_damaged 1$[^]*_last_repair{of="lost"} 2$/m)
  await first.stop()
  expect(await home.verify()).toMatchObject({ ok: false, awaits_refill: true, lost_records: 2 })

  const node = await home.start()
  await expectSilence(node)
  const peer = await (await storyHome()).start({ peers: node.addresses })
  await reaches(node, { damage: null, last_repair: { recovered_records: 2 } })
  for (const path of ['/v1/query?subject=secret', '/v1/query?subject=mistake'])
    expect(await node.get(path)).toEqual(await peer.get(path))
  expect((await node.get('/health')).last_repair).toMatch(/2 records were lost, and 2 have come back/)
})

test('a damaged peer does not end the wait', async () => {
  const peer = await (await bereft(story.quarantine)).start()
  const node = await (await bereft(story.quarantine)).start({ peers: peer.addresses })
  await reaches(node, { peers: [{ last_sync: expect.any(Number) }] })
  await node.reader.sync()
  await expectSilence(node)
})

test('a peer that holds nothing does not end the wait', async () => {
  const node = await (await bereft(...admitted)).start({ peers: (await healthyPeer([])).addresses })
  await reaches(node, { peers: [{ last_sync: expect.any(Number) }] })
  await node.reader.sync()
  await expectSilence(node)
})

test('a record whose need was lost outlasts pending_ttl', async () => {
  const home = await bereft(story.price)
  const node = await home.start({ pending_ttl: '50ms' })
  await reaches(node, { records: 44, pending: 1 })
  await node.send([story.price])
  await reaches(node, { digest: home.digest, pending: 0, damage: null })
})

test('further damage during the wait does not end it', async () => {
  const home = await bereft(story.quarantine)
  flip(home.at(JOURNAL), '"missing"')
  const node = await home.start()
  await node.reader.verify()
  await expectSilence(node)
})

test.each(['running', 'stopped'])('a %s node answers again after a restore that has what it lost', async (state) => {
  const home = await bereft(story.quarantine)
  const { run } = cliInHome(home.folder)
  const running = state === 'running' && (await home.start())
  const target = running ? ['--api', running.api] : ['--config', home.config]
  const tooOld = await run('restore', backupIn(home, 'old.jsonl', [story.price]), ...target)
  expect(tooOld).toMatchObject({ code: 1, stderr: expect.stringContaining('does not make up') })
  expect((await run('restore', backupIn(home, 'new.jsonl', admitted), ...target)).code).toBe(0)
  expect((await (running || (await home.start())).reader.record(story.secret.id)).quarantined).toBe(true)
})

test('verify scrubs a running node, and --accept-loss makes it answer', async () => {
  const home = await storyHome()
  const { run, text } = cliInHome(home.folder)
  const node = await home.start()
  await scrubbed(node)
  flip(home.at(JOURNAL), story.quarantine.wire)
  expect(await run('verify')).toMatchObject({ code: 1, stdout: expect.stringContaining('1 record was lost') })
  expect(await text('status', '--api', node.api)).toMatch(/Damage .*1 record was lost.*set-aside/)
  expect(await text('verify', '--accept-loss')).toContain('answers with what it has')
  expect((await node.http('GET', '/v1/query')).status).toBe(200)
})

test('a loss that is accepted on a stopped node stays accepted', async () => {
  const home = await bereft(story.quarantine)
  expect(await home.verify({ acceptLoss: true })).toMatchObject({ ok: true, awaits_refill: false })
  expect(await home.verify()).toMatchObject({ ok: true, records: 45 })
  await reaches(await home.start(), { damage: null, last_repair: { lost_records: 1, recovered_records: 0 } })
})
