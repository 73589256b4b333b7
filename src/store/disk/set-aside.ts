/** Reads and purges the folder of what a repair or a change of charter has set aside. */
import { existsSync } from 'node:fs'
import { open, readdir, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { flushFolder, writeFileAtomically } from '../../files.js'
import { fromJson } from '../../record/json.js'
import type { SignedRecord } from '../../record/schema.js'
import { isFlaw } from '../../record/wire.js'
import type { Volume } from './volume.js'

export const RECORDS_ENDING = '.jsonl'

type IsErased = Parameters<Volume['purgeSetAside']>[0]

function recordIn(line: string): SignedRecord | undefined {
  try {
    const record = fromJson(JSON.parse(line))
    return isFlaw(record) ? undefined : record
  } catch {
    return undefined
  }
}

export async function* setAsideRecords(folder: string): AsyncGenerator<SignedRecord> {
  for (const name of existsSync(folder) ? await readdir(folder) : []) {
    if (!name.endsWith(RECORDS_ENDING)) continue
    for await (const line of (await open(join(folder, name))).readLines()) {
      const record = recordIn(line)
      if (record) yield record
    }
  }
}

/** A line that can't be read could be any record. */
function mustGo(line: string, isErased: IsErased): boolean {
  const record = recordIn(line)
  return !record || isErased({ id: record.id, kind: record.body.kind })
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
