/** The transport of a browser, by `fetch`. */
import { EpistemeError } from '../errors.js'
import { cutShort, silence, unreachable } from './failures.js'
import type { HttpOptions, Transport } from './transport.js'

/** A page is not told whether a node is down or has turned its origin away. */
function blocked({ origin }: URL, cause: unknown): EpistemeError {
  const page = (globalThis as { origin?: string }).origin
  const remedy = `Check that it is running, and that its node.api_origins has ${page ? `"${page}"` : "this page's origin"}.`
  return new EpistemeError('unreachable', `Can't reach the node at ${origin}. ${remedy}`, { cause })
}

export function overHttp({ timeoutMs, ca }: HttpOptions): Transport {
  if (ca) throw new EpistemeError('usage', 'A browser decides for itself which certificates to trust. Leave out ca.')

  return async ({ method, url, headers, body, signal: callers }) => {
    const ours = new AbortController()
    const signal = callers ? AbortSignal.any([callers, ours.signal]) : ours.signal

    function unlessSilent<T>(next: Promise<T>): Promise<T> {
      const timer = timeoutMs > 0 ? setTimeout(() => ours.abort(silence(timeoutMs)), timeoutMs) : undefined
      return next.finally(() => clearTimeout(timer))
    }

    const request = {
      method,
      headers,
      body: body as RequestInit['body'],
      signal,
      cache: 'no-store',
      redirect: 'error'
    } as const
    const response = await unlessSilent(fetch(url, request)).catch((error: unknown) => {
      throw signal.aborted ? unreachable(url.origin, signal.reason) : blocked(url, error)
    })

    async function* chunks(): AsyncGenerator<string> {
      const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader()
      try {
        while (reader) {
          const { done, value } = await unlessSilent(reader.read())
          if (done) return
          yield value
        }
      } catch (error) {
        throw cutShort(url.origin, signal.aborted ? signal.reason : error)
      } finally {
        reader?.cancel().catch(() => undefined)
      }
    }

    return {
      status: response.status,
      headers: Object.fromEntries(response.headers),
      chunks,
      async text() {
        let read = ''
        for await (const chunk of chunks()) read += chunk
        return read
      }
    }
  }
}
