/** How a request gets to a node and its reply back. All that a reply means is left to `Connection`. */

export interface Outgoing {
  readonly method: string
  readonly url: URL
  readonly headers: Record<string, string>
  readonly body?: Uint8Array | string
  readonly signal?: AbortSignal
  /** Called if the request is sent a second time, when the first may have arrived too. */
  readonly onRepeat?: () => void
}

/** A reply that has begun. Its body can be read once, and throws `unreachable` if it is cut short. */
export interface Incoming {
  readonly status: number
  /** By their names in lower case. */
  readonly headers: { readonly 'content-type'?: string; readonly [name: string]: unknown }
  text(): Promise<string>
  /** The body as it comes. Leaving off early ends the reply. */
  chunks(): AsyncIterable<string>
}

/** Rejects as `unreachable` if no reply begins. */
export type Transport = (request: Outgoing) => Promise<Incoming>

export interface HttpOptions {
  /** How long the node may stay silent. */
  readonly timeoutMs: number
  readonly ca?: string
}
