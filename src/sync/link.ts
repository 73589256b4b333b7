/** What anti-entropy asks of a transport. */

export interface Link {
  readonly peer: string
  open(): Promise<Channel>
}

/** Carries one request and its reply at a time. It needs no time-out of its own. */
export interface Channel {
  exchange(request: Uint8Array): Promise<Uint8Array>
  close(): void
}
