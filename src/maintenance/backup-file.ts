/**
 * Backups are JSON Lines: a record in its JSON form on each line, after those it needs. Every line but the last
 * starts with a space, so a file that was cut shows it, and yet holds no line that is not a record.
 */
import { createReadStream } from 'node:fs'
import { open, realpath, rm, stat } from 'node:fs/promises'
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

/** A rename would replace a link, a pipe or a device, and not write to it. */
async function placeOf(file: string): Promise<string> {
  const found = await stat(file).catch(() => undefined)
  if (!found) return file
  if (found.isFile()) return realpath(file)
  throw new EpistemeError('bad_file', `The backup can't be written to ${file}, which is not an ordinary file.`)
}

/** The file appears only once it is whole and flushed. Its digest is that of a node that holds just these records. */
export async function writeBackup(
  file: string,
  pages: AsyncIterable<string[]>
): Promise<{ records: number; digest: string }> {
  const place = await placeOf(file)
  const partial = `${place}.partial`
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
    renameFlushed(partial, place)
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

function refuseOtherEncoding(file: string, start: string): void {
  if (start.startsWith('\x1f\ufffd'))
    throw new EpistemeError('bad_file', `The backup ${file} is compressed. Unpack it first, with gunzip.`)
  if (start.startsWith('\ufffd\ufffd') && start.slice(2, 4).includes('\0'))
    throw new EpistemeError('bad_file', `The backup ${file} is in UTF-16. Convert it to UTF-8 first.`)
}

/**
 * A line that is damaged, however long, comes out as a flaw and costs only itself. `onCut` is called at the end if the
 * file stops in the middle of a line, or after one that says that more follows, or has fewer than its end mark counts.
 */
export async function* readBackup(file: string, onCut: () => void = () => undefined): AsyncGenerator<BackupLine[]> {
  let line = 0
  let moreFollows = false
  let sinceMark = 0
  let fallsShort = false
  const parse = (texts: string[]): BackupLine[] =>
    texts.flatMap((text) => {
      line++
      if (!text.trim()) return []
      moreFollows = text.startsWith(MORE_FOLLOWS)
      const counted = countInEndMark(text)
      fallsShort ||= sinceMark < (counted ?? 0)
      sinceMark = counted === undefined ? sinceMark + 1 : 0
      return counted === undefined ? [{ line, item: fromJsonText(text.trim()) }] : []
    })
  let partial = ''
  try {
    for await (const chunk of createReadStream(file, { encoding: 'utf8', highWaterMark: READ_BYTES })) {
      if (line === 0 && !partial) refuseOtherEncoding(file, String(chunk))
      const texts = (partial + String(chunk)).split('\n')
      partial = (texts.pop() ?? '').slice(0, LIMITS.singleRequestBytes + 1)
      yield parse(texts)
    }
  } catch (error) {
    if (error instanceof EpistemeError) throw error
    const cause = codeOf(error) === 'ENOENT' ? 'does not exist' : `can't be read: ${messageOf(error)}`
    throw new EpistemeError('missing_file', `The backup ${file} ${cause}.`)
  }
  const unended = parse([partial])
  if (fallsShort || moreFollows || partial === MORE_FOLLOWS || unended.some(({ item }) => isFlaw(item))) onCut()
  yield unended
}
