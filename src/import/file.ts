/** Opens the input, and unpacks it if it is packed. */
import { createReadStream } from 'node:fs'
import { type FileHandle, open, stat } from 'node:fs/promises'
import { createGunzip } from 'node:zlib'
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import { printable } from '../text.js'
import { type Bytes, Extent, inMiB, Scratch, UNPACKING } from './bytes.js'
import type { Workbook } from './workbook/workbook.js'

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission was denied',
  EISDIR: 'it is a folder'
}

export interface InputFile extends Bytes {
  readonly name?: string
  readonly workbook?: Workbook
  close(): Promise<void>
}

const startsWith = (bytes: Extent, hex: string): boolean =>
  bytes
    .part(0, hex.length / 2)
    .whole()
    .toString('hex') === hex

/** `-` is standard input. It, other pipes and what is packed are first copied to a temporary file. */
export async function openInput(path: string, sheet?: string): Promise<InputFile> {
  const scratch = new Scratch()
  let handle: FileHandle | undefined
  const close = async (): Promise<void> => void (await Promise.all([handle?.close(), scratch.close()]))
  try {
    const found = path === '-' ? undefined : await stat(path)
    if (found?.isFile()) handle = await open(path)
    let bytes = handle
      ? new Extent(handle, 0, found?.size ?? 0)
      : await scratch.add(found ? createReadStream(path) : process.stdin)
    if (startsWith(bytes, '1f8b')) {
      const most = LIMITS.importUnpackedBytes
      const refusal = `The file unpacks to more than the limit of ${inMiB(most)}. If you trust it: gunzip -c FILE | episteme import -`
      bytes = await scratch.unpack(bytes, createGunzip(UNPACKING), most, refusal)
    }
    const workbook = startsWith(bytes, '504b0304')
      ? await (await import('./workbook/workbook.js')).openWorkbook(bytes, scratch, sheet)
      : undefined
    return { name: path, workbook, chunks: () => bytes.chunks(), close }
  } catch (error) {
    await close()
    if (error instanceof EpistemeError || codeOf(error) === undefined) throw error
    const cause = CAUSES[codeOf(error) ?? '']
    const advice = codeOf(error) === 'ENOSPC' ? 'Free some space, or set TMPDIR' : 'Check the path'
    throw new EpistemeError(
      'unreadable_file',
      `Can't read ${printable(path)}: ${cause ?? messageOf(error)}. ${advice}.`
    )
  }
}
