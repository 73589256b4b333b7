/** Bytes on disk that can be read more than once, which telling a file's encoding and layout takes. */
import { readSync } from 'node:fs'
import { type FileHandle, mkdtemp, open, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pipeline, Readable, type Transform } from 'node:stream'
import { codeOf, EpistemeError, messageOf } from '../errors.js'

const CHUNK_BYTES = 64 * 1024
export const UNPACKING = { chunkSize: 1024 * 1024 }

export interface Bytes {
  /** Starts from the beginning each time. */
  chunks(): Generator<Buffer, void>
}

/** A stretch of an open file. */
export class Extent implements Bytes {
  constructor(
    private readonly handle: FileHandle,
    private readonly start: number,
    readonly size: number
  ) {}

  /** Shorter than asked, if it would pass the end. */
  part(from: number, size: number): Extent {
    return new Extent(this.handle, this.start + from, Math.max(0, Math.min(size, this.size - from)))
  }

  whole(): Buffer {
    return Buffer.concat([...this.chunks()])
  }

  *chunks(): Generator<Buffer, void> {
    for (let at = 0; at < this.size;) {
      const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, this.size - at))
      const length = readSync(this.handle.fd, chunk, 0, chunk.length, this.start + at)
      if (length === 0) return
      at += length
      yield chunk.subarray(0, length)
    }
  }
}

/** A temporary file, for what comes through a pipe or is unpacked. */
export class Scratch {
  private handle: FileHandle | undefined
  private size = 0

  async add(chunks: AsyncIterable<Buffer>): Promise<Extent> {
    const handle = (this.handle ??= await Scratch.create())
    const start = this.size
    for await (const chunk of chunks) {
      await handle.appendFile(chunk)
      this.size += chunk.length
    }
    return new Extent(handle, start, this.size - start)
  }

  /** Throws `too_large` as soon as more than `mostBytes` have come out, whatever size the input declares. */
  async unpack(packed: Bytes, inflater: Transform, mostBytes: number, tooLarge: string): Promise<Extent> {
    async function* bounded(): AsyncGenerator<Buffer> {
      let bytes = 0
      // A failure reaches the loop through the last stream.
      for await (const chunk of pipeline(Readable.from(packed.chunks()), inflater, () => undefined)) {
        if ((bytes += (chunk as Buffer).length) > mostBytes) throw new EpistemeError('too_large', tooLarge)
        yield chunk as Buffer
      }
    }
    return this.add(bounded()).catch((error: unknown) => {
      if (!codeOf(error)?.startsWith('Z_')) throw error
      throw new EpistemeError(
        'unreadable_file',
        `The file is damaged or cut short: ${messageOf(error)}. Fetch it again.`
      )
    })
  }

  async close(): Promise<void> {
    await this.handle?.close()
  }

  private static async create(): Promise<FileHandle> {
    const folder = await mkdtemp(join(tmpdir(), 'episteme-import-'))
    // The open handle keeps the data, and nothing is left behind however the process ends.
    return open(join(folder, 'input'), 'a+').finally(() => rm(folder, { recursive: true, force: true }))
  }
}

export const inMiB = (bytes: number): string => `${bytes / 2 ** 20} MiB`
