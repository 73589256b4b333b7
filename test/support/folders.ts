import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'

/** A folder that is removed when the test ends, after whatever the test opened later has been closed. */
export function tempFolder() {
  const path = mkdtempSync(join(tmpdir(), 'episteme-'))
  onTestFinished(() => rmSync(path, { recursive: true, force: true }))
  return path
}
