/** What anti-entropy asks of a transport. */
import type { Excuse } from './timing.js'

export interface Link {
  readonly peer: string
  open(): Promise<Channel>
  /** For a wait that begins now. Without it, no wait is extended. */
  excuse?(): Excuse
}

/** Carries one request and its reply at a time. It needs no time-out of its own. */
export interface Channel {
  exchange(request: Uint8Array): Promise<Uint8Array>
  close(): void
}
