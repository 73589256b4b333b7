/** HTTP to one node. It uses node:http because loading `fetch` would take longer than the rest of `episteme get`. */
import { type IncomingMessage, request as httpRequest } from 'node:http'
import { codeOf, EpistemeError, messageOf } from '../errors.js'

const DEFAULT_API = 'http://127.0.0.1:7470'

export interface ConnectionOptions {
  /** The node's URL; `http://127.0.0.1:7470` unless given. */
  readonly api?: string
  /** A bearer token, for a node that demands one. */
  readonly token?: string
  /** How long the node may stay silent before a call fails as `unreachable`; two minutes unless given. */
  readonly timeoutMs?: number
}

type Parameters = Record<string, string | number | boolean | undefined>

interface Call {
  readonly parameters?: Parameters
  readonly body?: { readonly type: string; readonly bytes: Uint8Array | string }
  readonly signal?: AbortSignal
}

function parseApi(api: string): URL {
  const text = /^\w+:\/\//.test(api) ? api : `http://${api}`
  if (/^https?:/.test(text) && URL.canParse(text)) return new URL(text.replace(/\/*$/, '/'))
  throw new EpistemeError('usage', `"${api}" is not a node's URL. One looks like ${DEFAULT_API}.`)
}

export class Connection {
  private readonly base: URL

  constructor(private readonly options: ConnectionOptions) {
    this.base = parseApi(options.api ?? DEFAULT_API)
    if (options.token !== undefined && !/^[\x21-\x7e]+$/.test(options.token)) {
      throw new EpistemeError('usage', 'The token holds a space, a line break or another character that no token has.')
    }
  }

  async get<T>(path: string, parameters?: Parameters): Promise<T> {
    return this.readJson<T>(await this.open('GET', path, { parameters }))
  }

  async post<T>(path: string, body?: Call['body'], signal?: AbortSignal): Promise<T> {
    return this.readJson<T>(await this.open('POST', path, { body, signal }))
  }

  /** The lines of a streamed reply, as they come. Throws `unreachable` if it is cut short. */
  async *lines(path: string, call: Call): AsyncGenerator<string[]> {
    let partial = ''
    for await (const chunk of this.text(await this.open('GET', path, call))) {
      const lines = (partial + chunk).split('\n')
      partial = lines.pop() ?? ''
      yield lines
    }
  }

  private async open(method: string, path: string, call: Call, mayRetry = true): Promise<IncomingMessage> {
    const { parameters = {}, body, signal } = call
    const { token, timeoutMs = 120_000 } = this.options
    const url = new URL(path, this.base)
    for (const [name, value] of Object.entries(parameters))
      if (value !== undefined) url.searchParams.set(name, String(value))
    const headers = { ...(token && { authorization: `Bearer ${token}` }), ...(body && { 'content-type': body.type }) }
    const send = url.protocol === 'https:' ? (await import('node:https')).request : httpRequest

    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const request = send(url, { method, headers, signal, timeout: timeoutMs }, resolve)
      request.on('timeout', () => request.destroy(new Error(`no answer in ${timeoutMs / 1000} s`)))
      request.on('error', (error) => {
        // The node may have closed a kept connection just as it was reused. Every call is safe to repeat.
        if (mayRetry && request.reusedSocket && codeOf(error) === 'ECONNRESET')
          resolve(this.open(method, path, call, false))
        else reject(this.unreachable(error))
      })
      request.end(body?.bytes)
    })
    if ((response.statusCode ?? 500) < 300) return response
    const { error } = await this.readJson<{ error?: { code?: string; message?: string } }>(response)
    throw error?.code && error.message ? new EpistemeError(error.code, error.message) : this.notANode(response)
  }

  private async *text(response: IncomingMessage): AsyncGenerator<string> {
    try {
      yield* response.setEncoding('utf8') as AsyncIterable<string>
    } catch (error) {
      throw this.unreachable(error)
    }
  }

  private async readJson<T>(response: IncomingMessage): Promise<T> {
    // Iterating over the stream would take as long as the rest of a small call.
    const text = await new Promise<string>((resolve, reject) => {
      let read = ''
      response.setEncoding('utf8').on('data', (chunk: string) => (read += chunk))
      response.on('end', () => resolve(read)).on('error', (error) => reject(this.unreachable(error)))
    })
    try {
      return (JSON.parse(text) ?? {}) as T
    } catch {
      throw this.notANode(response)
    }
  }

  private notANode({ statusCode }: IncomingMessage): EpistemeError {
    return new EpistemeError(
      'unreachable',
      `${this.base.origin} answered ${statusCode}, but not as an Episteme node. Check the address.`
    )
  }

  private unreachable(cause: unknown): EpistemeError {
    const why = codeOf(cause) === 'ECONNREFUSED' ? 'nothing is listening there' : messageOf(cause)
    return new EpistemeError('unreachable', `Can't reach the node at ${this.base.origin}: ${why}.`, { cause })
  }
}
