/**
 * One user of a data folder at a time. LevelDB's own lock belongs to the process, which loses it on closing any
 * descriptor of that file. This one belongs to the descriptor.
 */
import { closeSync, existsSync, openSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { EpistemeError } from '../../errors.js'
import { INDEX_FOLDER } from './volume.js'

// Pinned: from 1.6.0 on it crashes Node 20.
const { tryLock } = createRequire(import.meta.url)('fs-native-extensions') as {
  tryLock: (descriptor: number) => boolean
}

function lock(folder: string, file: string): number {
  const descriptor = openSync(join(folder, file), 'a')
  if (tryLock(descriptor)) return descriptor
  closeSync(descriptor)
  const advice = 'Stop that node first, or give this one its own node.data.'
  throw new EpistemeError('locked', `The data folder ${folder} is locked by another running node. ${advice}`)
}

/** Returns the function that unlocks. */
export function lockFolder(folder: string): () => void {
  const descriptor = lock(folder, 'lock')
  try {
    // A node of the first release holds only LevelDB's lock.
    const levelLock = join(INDEX_FOLDER, 'LOCK')
    if (existsSync(join(folder, levelLock))) closeSync(lock(folder, levelLock))
  } catch (error) {
    closeSync(descriptor)
    throw error
  }
  return () => closeSync(descriptor)
}
