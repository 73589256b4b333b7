/**
 * Backups are JSON Lines: a record in its JSON form on each line, after those it needs. Every line but the last
 * starts with a space, so a file that was cut shows it, and yet holds no line that is not a record.
 */
import { createReadStream } from 'node:fs'
import { open, rm } from 'node:fs/promises'
import { using } from '../closing.js'
import { countInEndMark, MORE_FOLLOWS } from '../contract/streams.js'
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import { renameFlushed } from '../files.js'
import type { Checked } from '../ingest/batch.js'
import { LIMITS } from '../limits.js'
import { fromHex, toHex } from '../record/bytes.js'
import { fromJsonText } from '../record/json.js'
import { isFlaw } from '../record/wire.js'
import { accumulate, fingerprintOf, SUM_BYTES } from '../store/indexes/order/range-sum.js'

const READ_BYTES = 1024 * 1024

function idIn(line: string): Buffer {
  try {
    return fromHex((JSON.parse(line) as { id: string }).id)
  } catch {
    throw new EpistemeError('bad_reply', 'The export holds a line that is not a record. Check the address.')
  }
}

/** The file appears only once it is whole and flushed. Its digest is that of a node that holds just these records. */
export async function writeBackup(
  file: string,
  pages: AsyncIterable<string[]>
): Promise<{ records: number; digest: string }> {
  const partial = `${file}.partial`
  const sum = Buffer.alloc(SUM_BYTES)
  let records = 0
  try {
    await using(await open(partial, 'w', 0o600), async (handle) => {
      let last: string[] = []
      for await (const lines of pages) {
        for (const line of lines) accumulate(sum, idIn(line))
        records += lines.length
        const followed = [...last, ...lines]
        last = followed.splice(-1)
        await handle.writeFile(followed.map((line) => `${MORE_FOLLOWS}${line}\n`).join(''))
      }
      await handle.writeFile(last.map((line) => `${line}\n`).join(''))
      await handle.sync()
    })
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

/**
 * A line that is damaged, however long, comes out as a flaw and costs only itself. `onCut` is called at the end if the
 * file stops in the middle of a line, or after one that says that more follows.
 */
export async function* readBackup(file: string, onCut: () => void = () => undefined): AsyncGenerator<BackupLine[]> {
  let line = 0
  let moreFollows = false
  const parse = (texts: string[]): BackupLine[] =>
    texts.flatMap((text) => {
      line++
      if (!text.trim()) return []
      moreFollows = text.startsWith(MORE_FOLLOWS)
      return countInEndMark(text) === undefined ? [{ line, item: fromJsonText(text.trim()) }] : []
    })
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
  const unended = parse([partial])
  if (moreFollows || partial === MORE_FOLLOWS || unended.some(({ item }) => isFlaw(item))) onCut()
  yield unended
}
