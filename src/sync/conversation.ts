import { EpistemeError } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { Clock } from '../runtime.js'
import type { Unreadable } from './byte-reader.js'
import type { Channel, Link } from './link.js'
import { type Condition, decodeCondition, decodeReply, encodeRequest, type Request } from './messages.js'
import { afterSilence, type Excuse } from './timing.js'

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
  private side: Conversation | undefined
  private closed = false
  private interrupt: ((reason: Error) => void) | undefined

  constructor(
    private readonly link: Link,
    private readonly clock: Clock,
    private readonly onReport: (report: Report) => void
  ) {}

  /** Returns the body of the reply. */
  async ask(request: Request): Promise<Uint8Array> {
    const { bytes, sentAt } = await this.exchange(request)
    const reply = readable(decodeReply(bytes))
    // The peer read its clock at some moment of the exchange. Only skew that no such moment explains is reported.
    const clockSkewMs = Math.max(0, reply.time - this.clock.now()) + Math.min(0, reply.time - sentAt)
    this.onReport({ records: reply.records, clockSkewMs: Math.round(clockSkewMs) })
    return reply.body
  }

  async askCondition(): Promise<Condition> {
    return readable(decodeCondition((await this.exchange({ type: 'condition' })).bytes))
  }

  /** A second conversation with the peer, which ends with this one at the latest. */
  aside(): Conversation {
    this.throwIfClosed()
    return (this.side = new Conversation(this.link, this.clock, this.onReport))
  }

  excuse(): Excuse | undefined {
    return this.link.excuse?.()
  }

  throwIfClosed(): void {
    if (this.closed) throw peerFault('is gone')
  }

  close(): void {
    if (this.closed) return
    this.closed = true
    this.interrupt?.(peerFault('is gone'))
    this.channel?.close()
    this.side?.close()
  }

  private async exchange(request: Request): Promise<{ bytes: Uint8Array; sentAt: number }> {
    const channel = this.channel ?? (await this.inTime(() => this.open()))
    const sentAt = this.clock.now()
    return { bytes: await this.inTime(() => channel.exchange(encodeRequest(request))), sentAt }
  }

  private async open(): Promise<Channel> {
    const channel = await this.link.open()
    if (this.closed) channel.close()
    else this.channel = channel
    return channel
  }

  private async inTime<T>(work: () => Promise<T>): Promise<T> {
    this.throwIfClosed()
    const cancel = afterSilence(this.clock, LIMITS.syncReplyTimeoutMs, this.excuse(), () =>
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
