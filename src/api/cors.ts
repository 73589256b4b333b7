/** What a browser must be told before it lets a page of another origin call the API. */
import type { IncomingMessage, ServerResponse } from 'node:http'
import { END_MARK_HEADER, HEARTBEAT_HEADER } from '../contract/streams.js'

const SENT = ['authorization', 'content-type', 'idempotency-key', 'last-event-id', END_MARK_HEADER, HEARTBEAT_HEADER]
const READ = ['retry-after', 'www-authenticate', END_MARK_HEADER]

export const PREFLIGHT_HEADERS = {
  'access-control-allow-methods': 'GET, HEAD, POST, DELETE',
  'access-control-allow-headers': SENT.join(', '),
  // Chromium asks this of a local server that a public page calls.
  'access-control-allow-private-network': 'true',
  'access-control-max-age': '600'
}

export function isPreflight({ method, headers }: IncomingMessage): boolean {
  return method === 'OPTIONS' && 'origin' in headers && 'access-control-request-method' in headers
}

/** On the raw response, so that streams and failures have them too. */
export function letPageRead(response: ServerResponse, origin: string): void {
  response.setHeader('access-control-allow-origin', origin)
  response.setHeader('access-control-expose-headers', READ.join(', '))
  response.setHeader('vary', 'origin')
}
