/** Calls to one node, and what its replies mean. */
import { HEARTBEAT_HEADER, HEARTBEAT_MS } from '../contract/streams.js'
import { EpistemeError } from '../errors.js'
import { cutShort, refusalIn } from './failures.js'
import { overHttp } from './http.js'
import type { Incoming, Outgoing, Transport } from './transport.js'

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
  /** @internal Another way to the node than HTTP. */
  readonly transport?: Transport
}

type Parameters = Record<string, string | number | boolean | readonly string[] | undefined>

interface Call extends Pick<Outgoing, 'signal' | 'onRepeat'> {
  readonly parameters?: Parameters
  readonly body?: { readonly type: string; readonly bytes: Uint8Array | string }
  readonly headers?: Record<string, string>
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
  /** The node's address, which ends in a slash. */
  readonly base: URL
  private readonly headers: Record<string, string>
  private readonly transport: Transport

  constructor({ api, token, ca, transport, timeoutMs = DEFAULT_TIMEOUT_MS }: ConnectionOptions) {
    this.base = parseApi(api ?? DEFAULT_API)
    if (token !== undefined && !/^[\x21-\x7e]+$/.test(token)) {
      throw new EpistemeError('usage', 'The token holds a space, a line break or another character that no token has.')
    }
    this.headers = {
      [HEARTBEAT_HEADER]: String(Math.min(timeoutMs / HEARTBEATS_PER_TIMEOUT || Infinity, HEARTBEAT_MS) / 1000),
      ...(token && { authorization: `Bearer ${token}` })
    }
    this.transport = transport ?? overHttp({ timeoutMs, ca })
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

  async *linesOf(response: Incoming): AsyncGenerator<string[]> {
    let partial = ''
    for await (const chunk of response.chunks()) {
      const lines = (partial + chunk).split('\n')
      partial = lines.pop() ?? ''
      yield lines
    }
    if (partial !== '') throw cutShort(this.origin, 'it ended in the middle of a line')
  }

  /** Resolves once a reply that is no refusal has begun. */
  async open(method: string, path: string, call: Call): Promise<Incoming> {
    const { parameters = {}, body, signal, onRepeat } = call
    const url = new URL(path, this.base)
    for (const [name, value] of Object.entries(parameters)) {
      if (value === undefined) continue
      // A URL would spell half a character as U+FFFD, and so ask about another text.
      if (!String(value).isWellFormed()) throw new EpistemeError('bad_request', `${name}: text must be valid Unicode.`)
      url.searchParams.set(name, String(value))
    }
    const headers = { ...this.headers, ...(body && { 'content-type': body.type }), ...call.headers }
    const response = await this.transport({ method, url, headers, body: body?.bytes, signal, onRepeat })
    if (response.status < 300) return response
    // The status is enough to go on, should the body be lost.
    throw refusalIn(this.origin, response.status, parsed(await response.text().catch(() => '')))
  }

  private async readJson<T>(response: Incoming): Promise<T> {
    const json = parsed(await response.text())
    // After a heartbeat the status is 200, whatever follows.
    if (json && !('error' in json)) return json as T
    if (!json && response.headers['content-type']?.startsWith('application/json'))
      throw cutShort(this.origin, 'its JSON is not whole')
    throw refusalIn(this.origin, response.status, json)
  }
}
