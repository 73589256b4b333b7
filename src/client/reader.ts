/** The calls that need no key. It loads nothing heavy, so that commands that only read start quickly. */
import type { Change, Fact, FactEvent, Lock, Reply, Shown } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import type { RankProposal } from '../earn/propose.js'
import { codeOf, EpistemeError, messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import { joinBytes } from '../record/buffers.js'
import { inBatches, totalBytes } from '../record/bytes.js'
import type { Kind } from '../record/schema.js'
import { Connection, type ConnectionOptions } from './connection.js'
import { cutShort, mayPass, refusalIn } from './failures.js'
import { pause } from './pause.js'

interface ReadOptions {
  /** Show the content of quarantined records too. */
  include_quarantined?: boolean
}

export type Query = Partial<Request<'query'>>

type WatchOptions = Omit<Request<'events'>, 'facts' | 'kind'> & { kind?: Kind; signal?: AbortSignal }
type Results = Reply<'results'>['results']
type FactName = readonly [subject: string, predicate: string, author?: string]

const RECONNECT_DELAY_MS = 500
const LARGE_PAGE = { limit: 1000 }

export class Reader {
  /** @internal */
  readonly connection: Connection
  /** Lowered when a proxy refuses a batch. */
  #batchBytes: number = LIMITS.requestBytes

  constructor(options: ConnectionOptions = {}) {
    this.connection = new Connection(options)
  }

  /** One fact, or `undefined` if no claim on it competes. */
  async get(
    subject: string,
    predicate: string,
    options: Pick<Query, 'lens' | 'as_of' | 'known_at' | 'by' | 'claims' | 'explain' | 'include_quarantined'> = {}
  ): Promise<Fact | undefined> {
    if ([subject, predicate].some((name) => (name as unknown) === undefined))
      throw new EpistemeError('usage', 'get needs a subject and a predicate. For many facts, use query or facts.')
    return (await this.query({ ...options, subject, predicate })).facts[0]
  }

  /** One page of facts. Pass its `next` as `cursor` for the following one. */
  query(query: Query = {}): Promise<Reply<'query'>> {
    return this.connection.get('v1/query', query)
  }

  /** Every fact that matches, through all pages. `limit` is the size of a page. */
  async *facts(query: Query = {}): AsyncGenerator<Fact> {
    for await (const page of this.pages<Reply<'query'>>('v1/query', { ...LARGE_PAGE, ...query })) yield* page.facts
  }

  /** One page of the facts that have every word, best first. */
  search(words: string, options: Partial<Omit<Request<'search'>, 'q'>> = {}): Promise<Reply<'search'>> {
    return this.connection.get('v1/search', { ...options, q: words })
  }

  /** Every fact whose value was believed to be another at `from` than at `to`, or than now. */
  async *diff(query: Partial<Request<'diff'>> & { from: number }): AsyncGenerator<Change> {
    for await (const page of this.pages<Reply<'diff'>>('v1/diff', { ...LARGE_PAGE, ...query })) yield* page.changes
  }

  /** The names that the cluster has published, by key. */
  async names(): Promise<Map<string, string>> {
    const names = new Map<string, string>()
    for await (const page of this.pages<Reply<'names'>>('v1/names', LARGE_PAGE))
      for (const { key, name } of page.names) names.set(key, name)
    return names
  }

  /** A record and its standing. Throws `not_found` if the node has never seen it. */
  record(id: string, options: ReadOptions = {}): Promise<Reply<'record'>> {
    // No escape keeps these in a path: they would name another route.
    if (/^\.{0,2}$/.test(id))
      return Promise.reject(new EpistemeError('bad_request', `"${id}" is no id. An id is 64 lower-case hex digits.`))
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

  /** Every lock in force that shares a fact with the filter, and the first few claims that it keeps out. */
  async *locks(filter: Partial<Request<'locks'>> = {}): AsyncGenerator<Lock> {
    for await (const page of this.pages<Reply<'locks'>>('v1/locks', { ...LARGE_PAGE, ...filter })) yield* page.locks
  }

  /** Which answers some locks and `trust` rulings would change. Nothing is written. */
  preview(
    rulings: Request<'planChanges'>['rulings'],
    options: Pick<Query, 'lens'> = {}
  ): Promise<Reply<'changesPlan'>> {
    return this.connection.post('v1/plans/changes', {
      type: 'application/json',
      bytes: JSON.stringify({ ...options, rulings })
    })
  }

  /** The ranks that keys have earned by how their claims fare, and what those would change. Nothing is written. */
  async proposeRanks(): Promise<RankProposal> {
    return (await import('../earn/propose.js')).proposeRanks(this)
  }

  /** Where writers are ranked: the unranked keys that have tried to write to this node. */
  waiting(): Promise<Reply<'waiting'>> {
    return this.connection.get('v1/waiting')
  }

  governance(): Promise<Reply<'governance'>> {
    return this.connection.get('v1/governance')
  }

  status(): Promise<Reply<'status'>> {
    return this.connection.get('v1/status')
  }

  /** Has the node scrub its store now, and repair what it finds. With `accept_loss`, it then answers with what it has. */
  verify({ accept_loss: accepts }: { accept_loss?: boolean } = {}): Promise<Reply<'verify'>> {
    return this.connection.post(accepts ? 'v1/verify?accept_loss=true' : 'v1/verify')
  }

  /** Has the node reconcile with its peers now. Resolves to whether it then lacks nothing that they have. */
  async sync(options: { signal?: AbortSignal } = {}): Promise<boolean> {
    return (await this.connection.post<Reply<'sync'>>('v1/sync', undefined, options)).caught_up
  }

  /**
   * Records and changes of standing, from now or from an earlier event's `cursor` (`'0'` for the start).
   * Once connected it resumes by itself across restarts and repairs of the node, and failures of a proxy, until `signal` aborts.
   */
  watch(options: Omit<WatchOptions, 'kind'> & { kind: 'fact' }): AsyncGenerator<FactEvent>
  watch(options: WatchOptions & { facts: boolean | undefined }): AsyncGenerator<Reply<'event'> | FactEvent>
  watch(options?: WatchOptions): AsyncGenerator<Reply<'event'>>
  async *watch(options: Request<'events'> & { signal?: AbortSignal } = {}): AsyncGenerator<Reply<'event'> | FactEvent> {
    const { signal, ...parameters } = options
    let connected = false
    while (!signal?.aborted) {
      try {
        let id: string | undefined
        for await (const lines of this.connection.lines('v1/events', { parameters, signal })) {
          for (const line of lines) {
            if (line.startsWith('id: ')) [id, connected] = [line.slice(4), true]
            if (line.startsWith('data: ')) yield this.#eventIn(line.slice(6))
            if (line === '' || line.startsWith('data: ')) parameters.after = id ?? parameters.after
          }
        }
        if (!connected) throw refusalIn(this.connection.origin, 200, undefined)
      } catch (error) {
        if (!signal?.aborted && !(connected && mayPass(error))) throw error
      }
      if (!signal?.aborted) await pause(RECONNECT_DELAY_MS)
    }
  }

  #eventIn(data: string): Reply<'event'> {
    try {
      return JSON.parse(data) as Reply<'event'>
    } catch {
      throw cutShort(this.connection.origin, 'an event is not whole')
    }
  }

  /** @internal Posts encoded records that don't depend on arriving together, in as many requests as it takes. */
  async send(path: string, type: string, encoded: readonly Uint8Array[]): Promise<Results> {
    const results: Results = []
    while (results.length < encoded.length) {
      const rest = encoded.slice(results.length, results.length + LIMITS.requestRecords)
      const [batch = []] = inBatches(rest, { count: LIMITS.requestRecords, bytes: this.#batchBytes })
      try {
        results.push(...(await this.#post(path, type, batch)))
      } catch (error) {
        if (codeOf(error) !== 'too_large') throw error
        if (batch.length > 1) this.#batchBytes = Math.min(this.#batchBytes, totalBytes(batch) >> 1)
        else results.push({ id: null, outcome: 'rejected', code: 'too_large', message: messageOf(error) })
      }
    }
    return results
  }

  /** @internal Posts records in CBOR, to be taken all or none, and so never in parts. */
  async sendWhole(wires: readonly Uint8Array[]): Promise<Results> {
    return this.#post('v1/atomic', 'application/cbor-seq', wires).catch((error: unknown) => {
      if (codeOf(error) !== 'too_large') throw error
      const write = `This write of ${totalBytes(wires)} bytes is all or nothing, so it can't be split`
      throw new EpistemeError('too_large', `${write}, and nothing was written. ${messageOf(error)}`)
    })
  }

  async #post(path: string, type: string, batch: readonly Uint8Array[]): Promise<Results> {
    const { results } = await this.connection.post<Partial<Reply<'results'>>>(path, {
      type,
      bytes: joinBytes(batch)
    })
    if (results?.length === batch.length) return results
    throw new EpistemeError('bad_reply', 'The node did not answer for each record that was sent. Try another node.')
  }

  /** @internal A key's live claims on each fact, in as many requests as it takes. */
  async claimsOn(
    author: string,
    facts: readonly FactName[],
    options: ReadOptions = {}
  ): Promise<Reply<'lookup'>['facts']> {
    if (facts.length === 0) return []
    const bytes = JSON.stringify({ author, facts, ...options })
    try {
      return (await this.connection.post<Reply<'lookup'>>('v1/lookup', { type: 'application/json', bytes })).facts
    } catch (error) {
      if (codeOf(error) !== 'too_large' || facts.length === 1) throw error
      const half = facts.length >> 1
      const first = await this.claimsOn(author, facts.slice(0, half), options)
      return [...first, ...(await this.claimsOn(author, facts.slice(half), options))]
    }
  }

  /** @internal Every page of a route that has a cursor. */
  async *pages<Page extends { next: string | null }>(path: string, parameters: object): AsyncGenerator<Page> {
    let page = await this.connection.get<Page>(path, { ...parameters })
    for (; page.next; page = await this.connection.get<Page>(path, { ...parameters, cursor: page.next })) yield page
    yield page
  }
}
