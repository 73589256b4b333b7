import fs, { chownSync, cpSync, readdirSync, rmSync, statSync } from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { dirname, join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { writeKeyFile } from '../../src/files.js'
import { writeBackup } from '../../src/maintenance/backup-file.js'
import { cliInHome } from '../support/cli.js'
import { fixtureHome, homeIn } from '../support/damage.js'

test('a second start in one process is refused, and other processes stay locked out', async () => {
  const home = fixtureHome(2)
  await home.start()
  await expect(home.start()).rejects.toMatchObject({ code: 'locked' })
  const { code, stderr } = await cliInHome(home.folder).run('verify', '--rebuild')
  expect([code, stderr]).toEqual([1, expect.stringContaining('is locked')])
})

test('the folder is flushed after each rename and each new key or journal file', async () => {
  const home = fixtureHome(1)
  const [paths, unflushed, named] = [new Map(), new Set(), []]
  const { openSync, renameSync, fsyncSync } = fs
  const note = (path) => (named.push(path), unflushed.add(dirname(path)))
  vi.spyOn(fs, 'openSync').mockImplementation((path, ...rest) => {
    if (/\.(log|key)$/.test(path) && !fs.existsSync(path)) note(path)
    const descriptor = openSync(path, ...rest)
    paths.set(descriptor, path)
    return descriptor
  })
  vi.spyOn(fs, 'renameSync').mockImplementation((from, to) => (renameSync(from, to), note(to)))
  vi.spyOn(fs, 'fsyncSync').mockImplementation((file) => (fsyncSync(file), unflushed.delete(paths.get(file))))
  syncBuiltinESMExports()
  onTestFinished(() => (vi.restoreAllMocks(), syncBuiltinESMExports()))

  for (const work of [
    () => home.verify({ rebuild: true }),
    () => writeBackup(join(home.folder, 'backup.jsonl'), []),
    () => writeKeyFile(join(home.folder, 'new.key'), Buffer.alloc(32))
  ]) {
    await work()
    expect(named.splice(0)).not.toEqual([])
    expect([...unflushed]).toEqual([])
  }
})

test.skipIf(process.getuid?.() !== 0).each([1, 2])('root leaves a folder of format %i to its owner', async (format) => {
  const home = fixtureHome(format)
  const paths = () => ['', ...readdirSync(home.at(), { recursive: true })].map((name) => home.at(name))
  rmSync(home.at('db/CURRENT'))
  for (const path of paths()) chownSync(path, 4321, 4321)
  await home.verify({ rebuild: true })
  expect(paths().filter((path) => statSync(path).uid !== 4321)).toEqual([])
})

test('start --new-identity makes a copied folder a node of its own, with the same records', async () => {
  const [home, copy] = [fixtureHome(2), homeIn()]
  cpSync(home.folder, copy.folder, { recursive: true })
  const { peer_id: original, digest } = home.expected['/v1/status']
  const { api, peer_id: renewed } = await cliInHome(copy.folder).serve('start', '--new-identity')
  expect(renewed).not.toBe(original)
  expect(await (await fetch(`${api}/v1/status`)).json()).toMatchObject({ digest, peer_id: renewed })
})
