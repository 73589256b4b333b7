/** Purges the folder of what a repair or a change of charter has set aside. */
import { existsSync } from 'node:fs'
import { open, readdir, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { flushFolder, writeFileAtomically } from '../../files.js'
import type { Volume } from './volume.js'

export const RECORDS_ENDING = '.jsonl'

type IsErased = Parameters<Volume['purgeSetAside']>[0]

/** A line that can't be read could be any record. */
function mustGo(line: string, isErased: IsErased): boolean {
  try {
    const { id, kind } = JSON.parse(line) as Record<string, unknown>
    return typeof id !== 'string' || typeof kind !== 'string' || isErased({ id, kind })
  } catch {
    return true
  }
}

async function purgeRecords(path: string, isErased: IsErased): Promise<void> {
  const kept: Buffer[] = []
  let dropped = 0
  for await (const line of (await open(path)).readLines()) {
    if (mustGo(line, isErased)) dropped++
    else kept.push(Buffer.from(line + '\n'))
  }
  if (dropped > 0) writeFileAtomically(path, Buffer.concat(kept))
}

export async function purgeSetAside(folder: string, isErased: IsErased): Promise<void> {
  if (!existsSync(folder)) return
  for (const name of await readdir(folder)) {
    if (name.endsWith(RECORDS_ENDING)) await purgeRecords(join(folder, name), isErased)
    else await rm(join(folder, name), { recursive: true, force: true })
  }
  flushFolder(folder)
}
