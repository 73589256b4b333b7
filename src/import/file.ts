/** The input as bytes that can be read more than once, which telling its encoding and layout takes. */
import { createReadStream, createWriteStream, readSync } from 'node:fs'
import { type FileHandle, mkdtemp, open, rm, stat } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import { printable } from '../text.js'

const CHUNK_BYTES = 64 * 1024

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission was denied',
  EISDIR: 'it is a folder'
}

export interface InputFile {
  /** Starts from the beginning each time. */
  chunks(): Generator<Buffer, void>
  close(): Promise<void>
}

async function spool(stream: Readable): Promise<FileHandle> {
  const folder = await mkdtemp(join(tmpdir(), 'episteme-import-'))
  const path = join(folder, 'input')
  let handle: FileHandle
  try {
    handle = await open(path, 'w+')
  } finally {
    // The open handle keeps the data, and nothing is left behind however the process ends.
    await rm(folder, { recursive: true, force: true })
  }
  await pipeline(stream, createWriteStream(path, { fd: handle.fd, autoClose: false }))
  return handle
}

async function openSeekable(path: string): Promise<FileHandle> {
  if (path === '-') return spool(process.stdin)
  return (await stat(path)).isFile() ? open(path) : spool(createReadStream(path))
}

/** `-` is standard input. It and other pipes are first copied to a temporary file. */
export async function openInput(path: string): Promise<InputFile> {
  const handle = await openSeekable(path).catch((error: unknown) => {
    const cause = CAUSES[codeOf(error) ?? ''] ?? messageOf(error)
    throw new EpistemeError('unreadable_file', `Can't read ${printable(path)}: ${cause}. Check the path.`)
  })
  return {
    *chunks() {
      for (let position = 0; ;) {
        const chunk = Buffer.allocUnsafe(CHUNK_BYTES)
        const length = readSync(handle.fd, chunk, 0, CHUNK_BYTES, position)
        if (length === 0) return
        position += length
        yield chunk.subarray(0, length)
      }
    },
    close: () => handle.close()
  }
}
