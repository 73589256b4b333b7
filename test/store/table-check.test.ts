import { randomBytes } from 'node:crypto'
import { expect, test } from 'vitest'
import { openLevel } from '../../src/store/disk/level/level.js'
import { LevelFiles } from '../../src/store/disk/level/level-files.js'
import { tempFolder } from '../support/folders.js'

test('a scrub takes a table of 3 MiB in small steps, so that no read waits for all of it', async () => {
  const folder = tempFolder()
  const level = await openLevel(folder, true)
  await level.write(Array.from({ length: 3072 }, (_, n) => [`key ${n}`, randomBytes(1024)]))
  await level.flush()
  await level.close()
  expect(Array.from(new LevelFiles(folder).check()).length).toBeGreaterThan(6)
})
