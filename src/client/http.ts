/**
 * The transport of Node. It uses node:http because loading `fetch` would take longer than the rest of `episteme get`.
 * In a browser, package.json puts `http.browser.ts` in its place.
 */
import { type IncomingMessage, request as httpRequest } from 'node:http'
import { codeOf } from '../errors.js'
import { cutShort, silence, unreachable } from './failures.js'
import type { HttpOptions, Incoming, Outgoing, Transport } from './transport.js'

/** Iterating over the stream would take as long as the rest of a small call. */
function textOf(response: IncomingMessage, url: URL): Promise<string> {
  return new Promise((resolve, reject) => {
    let read = ''
    response.setEncoding('utf8').on('data', (chunk: string) => (read += chunk))
    response.on('end', () => resolve(read)).on('error', (error) => reject(cutShort(url.origin, error)))
  })
}

async function* chunksOf(response: IncomingMessage, url: URL): AsyncGenerator<string> {
  try {
    yield* response.setEncoding('utf8') as AsyncIterable<string>
  } catch (error) {
    throw cutShort(url.origin, error)
  }
}

export function overHttp({ timeoutMs, ca }: HttpOptions): Transport {
  return async function exchange(outgoing: Outgoing, mayRetry = true): Promise<Incoming> {
    const { method, url, headers, body, signal } = outgoing
    const send = url.protocol === 'https:' ? (await import('node:https')).request : httpRequest

    return new Promise((resolve, reject) => {
      let reply: IncomingMessage | undefined
      const options = { method, headers, signal, timeout: timeoutMs, ...(ca && { ca }) }
      const request = send(url, options, (response) => {
        reply = response
        const readers = { text: () => textOf(response, url), chunks: () => chunksOf(response, url) }
        resolve(Object.assign(response, readers, { status: response.statusCode ?? 500 }))
        // A refusal may come before the whole body has gone, and the rest would only hold the connection.
        if (!request.writableFinished) response.once('end', () => request.writableFinished || request.destroy())
      })
      request.on('timeout', () => (reply ?? request).destroy(silence(timeoutMs)))
      request.on('error', (error) => {
        // Whoever reads the reply hears of it there.
        if (reply) return
        // The node may have closed a kept connection just as it was reused. Every call is safe to repeat.
        if (!mayRetry || !request.reusedSocket || !['ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? ''))
          return reject(unreachable(url.origin, error))
        outgoing.onRepeat?.()
        exchange(outgoing, false).then(resolve, reject)
      })
      request.end(body)
    })
  }
}
