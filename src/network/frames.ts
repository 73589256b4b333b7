/**
 * Messages on a stream, each after its length as an unsigned varint. libp2p's `lpStream` does this too, but it
 * buffers whatever arrives, and reads a length of endless continuation bytes for as long as they come.
 */
import type { Stream } from '@libp2p/interface'
import type { Clock } from '../runtime.js'
import { afterSilence, type Excuse } from '../sync/timing.js'

const MOST_LENGTH_BYTES = 4
/** Each byte of a length has seven bits of it, and one that says whether more follow. */
const [DIGIT_BITS, MORE] = [7, 0x80]

/** A longer message is sent apart from its length, which spares a copy. */
const JOINED_BYTES = 64 * 1024

function lengthOf({ length }: Uint8Array): Uint8Array {
  const bytes: number[] = []
  for (; length >= MORE; length >>>= DIGIT_BITS) bytes.push((length % MORE) | MORE)
  return Uint8Array.of(...bytes, length)
}

export const withLength = (frame: Uint8Array): Buffer => Buffer.concat([lengthOf(frame), frame])

/** The two sides take turns, so one message is all that is ever held. */
export class Frames {
  private length = { value: 0, bytes: 0 }
  private partial: { frame: Buffer; filled: number } | undefined
  private complete: Buffer | undefined
  private failure: Error | undefined
  private wake: (() => void) | undefined

  constructor(
    readonly stream: Stream,
    private readonly mostReadBytes: number
  ) {
    stream.addEventListener('message', ({ data }) => {
      for (const chunk of data instanceof Uint8Array ? [data] : data) this.receive(chunk)
    })
    stream.addEventListener('end', () => this.wake?.())
    stream.addEventListener('close', ({ error }) => {
      this.failure ??= error
      this.wake?.()
    })
  }

  /** The next message, or undefined if the peer has closed the stream between messages. */
  async read(): Promise<Buffer | undefined> {
    while (!this.complete) {
      if (this.failure) throw this.failure
      const { remoteWriteStatus, readBufferLength } = this.stream
      if (remoteWriteStatus === 'closed' && readBufferLength === 0) {
        if (this.partial || this.length.bytes > 0) throw new Error('The stream ended within a message.')
        return undefined
      }
      await new Promise<void>((resolve) => (this.wake = resolve))
    }
    const frame = this.complete
    this.complete = undefined
    return frame
  }

  async expect(): Promise<Buffer> {
    const frame = await this.read()
    if (!frame) throw new Error('The peer closed the stream without a word.')
    return frame
  }

  write(frame: Uint8Array): void {
    if (this.stream.writeBufferLength > 0) throw new Error('The peer spoke before it had read our last message.')
    for (const part of frame.length > JOINED_BYTES ? [lengthOf(frame), frame] : [withLength(frame)])
      this.stream.send(part)
  }

  /** Frees the stream at once, whatever the peer does. */
  abort(reason = 'The exchange is over.'): void {
    this.failure ??= new Error(reason)
    this.stream.abort(this.failure)
    this.wake?.()
  }

  /** Runs `work`, and aborts the stream if that fails or takes too long with no excuse. */
  async within<T>(clock: Clock, timeoutMs: number, work: () => Promise<T>, excuse?: Excuse): Promise<T> {
    const cancel = afterSilence(clock, timeoutMs, excuse, () =>
      this.abort(`The peer was silent for ${timeoutMs / 1000} s.`)
    )
    try {
      return await work()
    } catch (error) {
      this.abort()
      throw error
    } finally {
      cancel()
    }
  }

  /** Sends what is still buffered, then waits for the peer to let go of the stream. */
  async finish(): Promise<void> {
    await this.stream.close()
    if (await this.read()) throw new Error('The peer spoke out of turn.')
  }

  private receive(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length && !this.failure;) {
      if (this.complete) return this.abort('The peer spoke out of turn.')
      if (this.partial) {
        const piece = chunk.subarray(at, at + this.partial.frame.length - this.partial.filled)
        this.partial.frame.set(piece, this.partial.filled)
        this.partial.filled += piece.length
        at += piece.length
      } else {
        this.receiveLength(chunk[at++] ?? 0)
      }
      if (this.partial && this.partial.filled === this.partial.frame.length) {
        this.complete = this.partial.frame
        this.partial = undefined
        this.wake?.()
      }
    }
  }

  private receiveLength(byte: number): void {
    const { length } = this
    length.value += (byte % MORE) << (DIGIT_BITS * length.bytes++)
    if (length.value > this.mostReadBytes || (byte >= MORE && length.bytes === MOST_LENGTH_BYTES)) {
      return this.abort(`The peer sent a message of more than ${this.mostReadBytes} bytes.`)
    }
    if (byte >= MORE) return
    this.partial = { frame: Buffer.allocUnsafe(length.value), filled: 0 }
    this.length = { value: 0, bytes: 0 }
  }
}
