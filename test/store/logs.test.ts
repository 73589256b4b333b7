import { rmSync, statSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { unheard } from '../../src/store/damage.js'
import { FolderSite } from '../../src/store/disk/folder-site.js'
import { Journal } from '../../src/store/journal/journal.js'
import { LOCAL_LOG, LocalLog } from '../../src/store/local/local-log.js'
import { tempFolder } from '../support/folders.js'

const MiB = 1024 * 1024

function filesIn(folder) {
  const { files } = new FolderSite(folder)
  onTestFinished(() => files.close())
  return files
}

test('a journal of several files shows one that is missing, and is read on past the gap', async () => {
  const folder = tempFolder()
  const files = filesIn(folder)
  await Journal.create(files)
  const journal = new Journal(files, unheard)
  for (const [at, bytes] of [32 * MiB, 32 * MiB, 10].entries())
    await journal.append([{ type: 1, seq: at + 1, number: 0, payload: Buffer.alloc(bytes) }]).flushed
  files.close()
  rmSync(join(folder, 'journal', [...files.sizes().keys()].sort()[1]))

  const reopened = new Journal(files, unheard)
  await expect(reopened.settle(journal.end)).rejects.toMatchObject({ code: 'damaged' })
  expect([...reopened.items()].map((item) => item.seq ?? 'hole')).toEqual([1, 'hole', 3])
})

test('the local log sheds what is stale, keeps the rest, and still shows a cut', async () => {
  const folder = tempFolder()
  const [files, file] = [filesIn(folder), join(folder, LOCAL_LOG)]
  await LocalLog.create(files)
  const log = await LocalLog.open(files, unheard, 0)
  const changes = [['kept', Buffer.from('one')], ['big', Buffer.alloc(5 * MiB)], ['big'], ['late', Buffer.from('two')]]
  for (const change of changes) (await log.write(new Map([change])))()
  expect(statSync(file).size).toBeLessThan(1000)

  const reopened = await LocalLog.open(files, unheard, changes.length)
  expect(reopened.keysStarting('').map((key) => `${key} ${reopened.get(key)}`)).toEqual(['kept one', 'late two'])
  truncateSync(file, 30)
  await expect(LocalLog.open(files, unheard, changes.length)).rejects.toMatchObject({ code: 'damaged' })
})
