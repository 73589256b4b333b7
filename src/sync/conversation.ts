import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { Clock } from '../runtime.js'
import type { Unreadable } from './byte-reader.js'
import type { Channel, Link } from './link.js'
import { decodeReply, encodeRequest, type Request } from './messages.js'

/** What a peer says of itself in each reply. */
export interface Report {
  readonly records: number
  readonly clockSkewMs: number
}

/** Ends a round. The message completes "the peer ...". */
export function peerFault(what: string): EpistemeError {
  return new EpistemeError('peer_failed', `The peer ${what}.`)
}

export function readable<T extends object>(parsed: T | Unreadable): T {
  if ('flaw' in parsed) throw peerFault(`sent a reply that can't be used: ${parsed.flaw}`)
  return parsed
}

/** Requests to one peer over one channel, one at a time and each with a time-out. */
export class Conversation {
  private channel: Channel | undefined
  private closed = false
  private interrupt: ((reason: Error) => void) | undefined

  constructor(
    private readonly link: Link,
    private readonly clock: Clock,
    private readonly onReport: (report: Report) => void
  ) {}

  /** Returns the body of the reply. */
  async ask(request: Request): Promise<Uint8Array> {
    const channel = this.channel ?? (await this.inTime(() => this.open()))
    const sentAt = this.clock.now()
    const reply = readable(decodeReply(await this.inTime(() => channel.exchange(encodeRequest(request)))))
    this.onReport({ records: reply.records, clockSkewMs: Math.round(reply.time - (sentAt + this.clock.now()) / 2) })
    return reply.body
  }

  throwIfClosed(): void {
    if (this.closed) throw peerFault('is gone')
  }

  close(): void {
    if (this.closed) return
    this.closed = true
    this.interrupt?.(peerFault('is gone'))
    this.channel?.close()
  }

  private async open(): Promise<Channel> {
    const channel = await this.link.open()
    if (this.closed) channel.close()
    else this.channel = channel
    return channel
  }

  private async inTime<T>(work: () => Promise<T>): Promise<T> {
    this.throwIfClosed()
    const cancel = this.clock.after(LIMITS.syncReplyTimeoutMs, () =>
      this.interrupt?.(peerFault(`did not answer within ${LIMITS.syncReplyTimeoutMs / 1000} s`))
    )
    try {
      return await new Promise<T>((resolve, reject) => {
        this.interrupt = reject
        work().then(resolve, reject)
      })
    } finally {
      this.interrupt = undefined
      cancel()
    }
  }
}
