/** The calls that need no key. It loads nothing heavy, so that commands that only read start quickly. */
import { setTimeout as delay } from 'node:timers/promises'
import type { Fact, Reply, Shown } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { codeOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import { inBatches } from '../record/bytes.js'
import { Connection, type ConnectionOptions } from './connection.js'

interface ReadOptions {
  /** Show the content of quarantined records too. */
  include_quarantined?: boolean
}

export type Query = Partial<Request<'query'>>

const ONE_REQUEST = { count: LIMITS.requestRecords, bytes: LIMITS.requestBytes }
const RECONNECT_DELAY_MS = 500

export class Reader {
  /** @internal */
  readonly connection: Connection

  constructor(options: ConnectionOptions = {}) {
    this.connection = new Connection(options)
  }

  /** One fact, or `undefined` if no claim on it competes. */
  async get(
    subject: string,
    predicate: string,
    options: Pick<Query, 'lens' | 'as_of' | 'include_quarantined'> = {}
  ): Promise<Fact | undefined> {
    return (await this.query({ ...options, subject, predicate })).facts[0]
  }

  /** One page of facts. Pass its `next` as `cursor` for the following one. */
  query(query: Query = {}): Promise<Reply<'query'>> {
    return this.connection.get('v1/query', query)
  }

  /** A record and its standing. Throws `not_found` if the node has never seen it. */
  record(id: string, options: ReadOptions = {}): Promise<Reply<'record'>> {
    return this.connection.get(`v1/records/${encodeURIComponent(id)}`, { ...options })
  }

  /** A fact's claims and all that befell them, oldest first. */
  async history(subject: string, predicate: string, options: ReadOptions = {}): Promise<Shown[]> {
    const history: Shown[] = []
    for await (const page of this.pages<Reply<'history'>>('v1/history', { subject, predicate, ...options })) {
      history.push(...page.history)
    }
    return history
  }

  /** One page of contested facts and edit wars. */
  conflicts(query: Partial<Request<'conflicts'>> = {}): Promise<Reply<'conflicts'>> {
    return this.connection.get('v1/conflicts', query)
  }

  /** Why a record stands as it does and, given a public key, whether that key may supersede it. */
  explain(id: string, agent?: string): Promise<Reply<'explain'>> {
    return this.connection.get('v1/explain', { id, agent })
  }

  /** One page of overrides, rulings, quarantines and appeals, newest first. */
  audit(query: Partial<Request<'audit'>> = {}): Promise<Reply<'audit'>> {
    return this.connection.get('v1/audit', query)
  }

  governance(): Promise<Reply<'governance'>> {
    return this.connection.get('v1/governance')
  }

  status(): Promise<Reply<'status'>> {
    return this.connection.get('v1/status')
  }

  /** Has the node reconcile with its peers now. Resolves to whether it then lacks nothing that they have. */
  async sync(options: { signal?: AbortSignal } = {}): Promise<boolean> {
    return (await this.connection.post<Reply<'sync'>>('v1/sync', undefined, options.signal)).caught_up
  }

  /**
   * Records and changes of standing, from now or from an earlier event's `cursor` (`'0'` for the start).
   * Once connected it resumes by itself across restarts of the node, until `signal` aborts.
   */
  async *watch(options: ReadOptions & { after?: string; signal?: AbortSignal } = {}): AsyncGenerator<Reply<'event'>> {
    const { signal, ...parameters } = options
    let connected = false
    while (!signal?.aborted) {
      try {
        let id: string | undefined
        for await (const lines of this.connection.lines('v1/events', { parameters, signal })) {
          connected = true
          for (const line of lines) {
            if (line.startsWith('id: ')) id = line.slice(4)
            if (line.startsWith('data: ')) yield JSON.parse(line.slice(6)) as Reply<'event'>
            if (line === '' || line.startsWith('data: ')) parameters.after = id ?? parameters.after
          }
        }
      } catch (error) {
        if (!signal?.aborted && (!connected || codeOf(error) !== 'unreachable')) throw error
      }
      if (!signal?.aborted) await delay(RECONNECT_DELAY_MS)
    }
  }

  /** @internal Posts encoded records, in as many requests as the limits call for. */
  async send(path: string, type: string, encoded: readonly Uint8Array[]): Promise<Reply<'results'>['results']> {
    const results: Reply<'results'>['results'] = []
    for (const batch of inBatches(encoded, ONE_REQUEST)) {
      results.push(
        ...(await this.connection.post<Reply<'results'>>(path, { type, bytes: Buffer.concat(batch) })).results
      )
    }
    return results
  }

  /** @internal Every page of a route that has a cursor. */
  async *pages<Page extends { next: string | null }>(path: string, parameters: object): AsyncGenerator<Page> {
    let page = await this.connection.get<Page>(path, { ...parameters })
    for (; page.next; page = await this.connection.get<Page>(path, { ...parameters, cursor: page.next })) yield page
    yield page
  }
}
