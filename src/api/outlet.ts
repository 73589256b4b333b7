/** A reply's body, written at the reader's pace, so that nothing piles up for a slow one. */
import type { ServerResponse } from 'node:http'
import type { Writable } from 'node:stream'
import { TLSSocket } from 'node:tls'
import { LIMITS } from '../limits.js'
import type { Clock } from '../runtime.js'

/** A reader has to take only this much to count as alive, however large the reply. */
const SLICE_BYTES = 64 * 1024

export class Outlet {
  constructor(
    private readonly response: Writable & Partial<Pick<ServerResponse, 'socket' | 'req'>>,
    private readonly clock: Clock
  ) {}

  get isOpen(): boolean {
    return !this.response.destroyed && !this.response.writableEnded
  }

  /** Cuts off a reader that takes nothing for `stallMs`. */
  async send(content: string | Buffer, stallMs: number = LIMITS.requestTimeoutMs): Promise<void> {
    const { response } = this
    const bytes = typeof content === 'string' ? Buffer.from(content) : content
    for (let at = 0; at < bytes.length && this.isOpen; at += SLICE_BYTES) {
      if (response.write(bytes.subarray(at, at + SLICE_BYTES))) continue
      const drained = await this.until(stallMs, (signal) => {
        response.on('drain', signal)
        return () => response.off('drain', signal)
      })
      if (!drained) this.cut()
    }
    // For a reader that keeps up, 'drain' comes without a turn of the event loop.
    await this.clock.breathe()
  }

  /** Resolves true on the signal, and false if the response closes or time runs out first. */
  until(timeoutMs: number, subscribe: (signal: () => void) => () => void): Promise<boolean> {
    return new Promise((resolve) => {
      const finish = (signalled: boolean): void => {
        for (const undo of [cancelTimer, unsubscribe]) undo()
        this.response.off('close', giveUp)
        resolve(signalled)
      }
      const giveUp = () => finish(false)
      const cancelTimer = this.clock.after(timeoutMs, giveUp)
      const unsubscribe = subscribe(() => finish(true))
      this.response.on('close', giveUp)
    })
  }

  /** Ends it as a failure. In HTTP/1.0, which proxies often speak, a plain close would pass for the proper end. */
  cut(): void {
    const { socket, req } = this.response
    if (req?.httpVersion === '1.0' && socket && !socket.destroyed && !(socket instanceof TLSSocket))
      socket.resetAndDestroy()
    this.response.destroy()
  }
}
