/** Backups are JSON Lines: a record in its JSON form on each line, after those it needs. */
import { createReadStream } from 'node:fs'
import { open, rm } from 'node:fs/promises'
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import { renameFlushed } from '../files.js'
import type { Checked } from '../ingest/batch.js'
import { LIMITS } from '../limits.js'
import { fromHex, toHex } from '../record/bytes.js'
import { fromJsonText } from '../record/json.js'
import { accumulate, fingerprintOf, SUM_BYTES } from '../store/range-sum.js'

const READ_BYTES = 1024 * 1024

/** The file appears only once it is whole and flushed. Its digest is that of a node that holds just these records. */
export async function writeBackup(
  file: string,
  pages: AsyncIterable<string[]>
): Promise<{ records: number; digest: string }> {
  const partial = `${file}.partial`
  const sum = Buffer.alloc(SUM_BYTES)
  let records = 0
  try {
    const handle = await open(partial, 'w', 0o600)
    try {
      for await (const lines of pages) {
        for (const line of lines) accumulate(sum, fromHex((JSON.parse(line) as { id: string }).id))
        records += lines.length
        await handle.writeFile(lines.map((line) => line + '\n').join(''))
      }
      await handle.sync()
    } finally {
      await handle.close()
    }
    renameFlushed(partial, file)
  } catch (error) {
    await rm(partial, { force: true })
    throw error instanceof EpistemeError
      ? error
      : new EpistemeError('bad_file', `The backup ${file} can't be written: ${messageOf(error)}`)
  }
  return { records, digest: toHex(fingerprintOf(sum, records)) }
}

interface BackupLine {
  readonly line: number
  readonly item: Checked
}

/** A line that is damaged, however long, comes out as a flaw and costs only itself. */
export async function* readBackup(file: string): AsyncGenerator<BackupLine[]> {
  let lastLine = 0
  const parse = (texts: string[]): BackupLine[] =>
    texts.flatMap((text) => (++lastLine && text.trim() ? [{ line: lastLine, item: fromJsonText(text.trim()) }] : []))
  let partial = ''
  try {
    for await (const chunk of createReadStream(file, { encoding: 'utf8', highWaterMark: READ_BYTES })) {
      const texts = (partial + String(chunk)).split('\n')
      partial = (texts.pop() ?? '').slice(0, LIMITS.singleRequestBytes + 1)
      yield parse(texts)
    }
  } catch (error) {
    const cause = codeOf(error) === 'ENOENT' ? 'does not exist' : `can't be read: ${messageOf(error)}`
    throw new EpistemeError('missing_file', `The backup ${file} ${cause}.`)
  }
  yield parse([partial])
}
