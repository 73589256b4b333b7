/** HTTP to one node. It uses node:http because loading `fetch` would take longer than the rest of `episteme get`. */
import { type IncomingMessage, request as httpRequest } from 'node:http'
import { HEARTBEAT_HEADER, HEARTBEAT_MS } from '../contract/streams.js'
import { codeOf, EpistemeError } from '../errors.js'
import { cutShort, refusalIn, unreachable } from './failures.js'

const DEFAULT_API = 'http://127.0.0.1:7470'
const DEFAULT_TIMEOUT_MS = 120_000
const HEARTBEATS_PER_TIMEOUT = 3

export interface ConnectionOptions {
  /** The node's URL; `http://127.0.0.1:7470` unless given. */
  readonly api?: string
  /** A bearer token, for a node that demands one. */
  readonly token?: string
  /** How long the node may stay silent before a call fails as `unreachable`; two minutes unless given. */
  readonly timeoutMs?: number
  /** For HTTPS: the certificates, in PEM, to trust in place of the usual authorities. */
  readonly ca?: string
}

type Parameters = Record<string, string | number | boolean | readonly string[] | undefined>

interface Call {
  readonly parameters?: Parameters
  readonly body?: { readonly type: string; readonly bytes: Uint8Array | string }
  readonly headers?: Record<string, string>
  readonly signal?: AbortSignal
  /** Called if the request is sent a second time, when the first may have arrived too. */
  readonly onRepeat?: () => void
}

function parseApi(api: string): URL {
  const text = /^\w+:\/\//.test(api) ? api : `http://${api}`
  if (/^https?:/.test(text) && URL.canParse(text)) return new URL(text.replace(/\/*$/, '/'))
  throw new EpistemeError('usage', `"${api}" is not a node's URL. One looks like ${DEFAULT_API}.`)
}

function parsed(text: string): object | undefined {
  try {
    const json: unknown = JSON.parse(text)
    return typeof json === 'object' && json !== null ? json : undefined
  } catch {
    return undefined
  }
}

export class Connection {
  private readonly base: URL

  constructor(private readonly options: ConnectionOptions) {
    this.base = parseApi(options.api ?? DEFAULT_API)
    if (options.token !== undefined && !/^[\x21-\x7e]+$/.test(options.token)) {
      throw new EpistemeError('usage', 'The token holds a space, a line break or another character that no token has.')
    }
  }

  get origin(): string {
    return this.base.origin
  }

  async get<T>(path: string, parameters?: Parameters): Promise<T> {
    return this.readJson<T>(await this.open('GET', path, { parameters }))
  }

  async post<T>(path: string, body?: Call['body'], call?: Pick<Call, 'signal' | 'onRepeat'>): Promise<T> {
    return this.readJson<T>(await this.open('POST', path, { body, ...call }))
  }

  /** The lines of a streamed reply, as they come. Throws `unreachable` if it is cut short. */
  async *lines(path: string, call: Call): AsyncGenerator<string[]> {
    yield* this.linesOf(await this.open('GET', path, call))
  }

  async *linesOf(response: IncomingMessage): AsyncGenerator<string[]> {
    let partial = ''
    for await (const chunk of this.text(response)) {
      const lines = (partial + chunk).split('\n')
      partial = lines.pop() ?? ''
      yield lines
    }
    if (partial !== '') throw cutShort(this.origin, 'it ended in the middle of a line')
  }

  /** Resolves once a reply that is no refusal has begun. */
  async open(method: string, path: string, call: Call): Promise<IncomingMessage> {
    const response = await this.request(method, path, call, true)
    const { statusCode = 500 } = response
    if (statusCode < 300) return response
    // The status is enough to go on, should the body be lost.
    const json = parsed(await this.wholeText(response).catch(() => ''))
    throw refusalIn(this.origin, statusCode, json)
  }

  private async request(method: string, path: string, call: Call, mayRetry: boolean): Promise<IncomingMessage> {
    const { parameters = {}, body, signal } = call
    const { token, ca, timeoutMs = DEFAULT_TIMEOUT_MS } = this.options
    const url = new URL(path, this.base)
    for (const [name, value] of Object.entries(parameters))
      if (value !== undefined) url.searchParams.set(name, String(value))
    const headers = {
      [HEARTBEAT_HEADER]: String(Math.min(timeoutMs / HEARTBEATS_PER_TIMEOUT || Infinity, HEARTBEAT_MS) / 1000),
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body && { 'content-type': body.type }),
      ...call.headers
    }
    const send = url.protocol === 'https:' ? (await import('node:https')).request : httpRequest

    return new Promise((resolve, reject) => {
      let reply: IncomingMessage | undefined
      const options = { method, headers, signal, timeout: timeoutMs, ...(ca && { ca }) }
      const request = send(url, options, (response) => {
        resolve((reply = response))
        // A refusal may come before the whole body has gone, and the rest would only hold the connection.
        if (!request.writableFinished) response.once('end', () => request.writableFinished || request.destroy())
      })
      request.on('timeout', () => (reply ?? request).destroy(new Error(`no answer in ${timeoutMs / 1000} s`)))
      request.on('error', (error) => {
        // Whoever reads the reply hears of it there.
        if (reply) return
        // The node may have closed a kept connection just as it was reused. Every call is safe to repeat.
        if (!mayRetry || !request.reusedSocket || !['ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? ''))
          return reject(unreachable(this.origin, error))
        call.onRepeat?.()
        this.request(method, path, call, false).then(resolve, reject)
      })
      request.end(body?.bytes)
    })
  }

  private async *text(response: IncomingMessage): AsyncGenerator<string> {
    try {
      yield* response.setEncoding('utf8') as AsyncIterable<string>
    } catch (error) {
      throw cutShort(this.origin, error)
    }
  }

  /** Iterating over the stream would take as long as the rest of a small call. */
  private wholeText(response: IncomingMessage): Promise<string> {
    return new Promise((resolve, reject) => {
      let read = ''
      response.setEncoding('utf8').on('data', (chunk: string) => (read += chunk))
      response.on('end', () => resolve(read)).on('error', (error) => reject(cutShort(this.origin, error)))
    })
  }

  private async readJson<T>(response: IncomingMessage): Promise<T> {
    const json = parsed(await this.wholeText(response))
    // After a heartbeat the status is 200, whatever follows.
    if (json && !('error' in json)) return json as T
    if (!json && response.headers['content-type']?.startsWith('application/json'))
      throw cutShort(this.origin, 'its JSON is not whole')
    throw refusalIn(this.origin, response.statusCode ?? 200, json)
  }
}
