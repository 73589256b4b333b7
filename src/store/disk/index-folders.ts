/**
 * LevelDB can't be renamed while it is open. So a purge builds the next index in `db.1`, `db.2` and so on, marks it once
 * it is whole, and serves from there. It takes the usual name when it is closed, or after a crash at the next start.
 */
import { existsSync, readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { renameFlushed, writeFileAtomically } from '../../files.js'
import { INDEX_FOLDER } from './volume.js'

const WHOLE = 'WHOLE'
const INDEX_NAME = new RegExp(`^${INDEX_FOLDER}(?:\\.(\\d+))?$`)

const numberOf = (name: string): number => Number(INDEX_NAME.exec(name)?.[1] ?? 0)

export const nameAfter = (name: string): string => `${INDEX_FOLDER}.${numberOf(name) + 1}`

/** Oldest first. */
export function indexesIn(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => INDEX_NAME.test(name))
    .sort((a, b) => numberOf(a) - numberOf(b))
}

export function markWhole(index: string): void {
  writeFileAtomically(join(index, WHOLE), '')
}

/** No index may be open. Each step can be repeated. */
export function settleIndexes(folder: string): void {
  const names = indexesIn(folder)
  const kept = names.findLast((name) => existsSync(join(folder, name, WHOLE))) ?? INDEX_FOLDER
  for (const name of names) if (name !== kept) rmSync(join(folder, name), { recursive: true, force: true })
  if (kept !== INDEX_FOLDER) renameFlushed(join(folder, kept), join(folder, INDEX_FOLDER))
  rmSync(join(folder, INDEX_FOLDER, WHOLE), { force: true })
}
