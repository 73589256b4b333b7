/** What a route is, and what it is given to work with. */
import type { z } from 'zod'
import type { Reply } from '../contract/replies.js'
import type { Request } from '../contract/requests.js'
import { EpistemeError } from '../errors.js'
import type { Charter } from '../governance/charter.js'
import type { Ingest } from '../ingest/ingest.js'
import { LIMITS } from '../limits.js'
import type { Suppose } from '../query/foresight.js'
import type { Unadmitted } from '../query/subject-records.js'
import type { View } from '../query/view.js'
import { describeIssue } from '../record/schema.js'
import type { Signer } from '../record/signer.js'
import type { Clock } from '../runtime.js'
import type { Outlet } from './outlet.js'

/** The node as routes see it. It offers no way to a record but a View. */
export interface Services {
  readonly charter: Charter
  readonly clock: Clock
  readonly ingest: Pick<Ingest, 'submit' | 'submitDecoded' | 'submitWhole' | 'unrankedAuthors'>
  read<T>(query: (view: View) => T | Promise<T>, includeQuarantined?: boolean): Promise<T>
  foresee<T>(query: (view: View, suppose: Suppose) => Promise<T>): Promise<T>
  readonly setAside: Unadmitted
  /** Brings the search index up to date, if it is not far behind. */
  prepareSearch(): Promise<void>
  /** How many event and export streams are being served. */
  readonly streams: { events: number; exports: number }
  readonly events: {
    /** The end of the journal. */
    lastSeq(): number
    idOf(seq: number): string
    /** `undefined` for an id that this node never gave. */
    seqOf(id: string): number | undefined
    /** Calls back whenever the journal has grown. Returns a function that unsubscribes. */
    onGrowth(listener: () => void): () => void
  }
  /** What became of the writes that had an `Idempotency-Key`, by its hash. */
  readonly answers: {
    readonly underWay: Map<string, Promise<unknown>>
    recall(name: string): unknown
    keep(name: string, answer: { request: string }): Promise<void>
  }
  /** Throws while the node can't store, or holds back its answers. */
  demandHealth(): void
  /** What the last repair found, lost and recovered, if there has been one. */
  lastRepair(): string | undefined
  verify(request: Request<'verify'>): Promise<Reply<'verify'>>
  status(): Reply<'status'>
  sync(): Promise<boolean>
  metrics(): Promise<string>
}

export interface Call {
  readonly services: Services
  /** The query string and the path's parameters. */
  readonly parameters: Record<string, unknown>
  readonly header: (name: string) => string | undefined
  readonly body: Buffer
  /** The key that the caller's token is tied to. */
  readonly signer?: Signer
}

export interface Answer {
  readonly status?: number
  readonly json?: unknown
  /** A body of the route's `replyType`. */
  readonly text?: string
  /** Writes a body of the route's `replyType`, and resolves when that is complete. */
  readonly stream?: (outlet: Outlet) => Promise<void>
  /** A stream's further headers. */
  readonly headers?: Record<string, string>
}

export interface Route {
  readonly method: 'GET' | 'POST' | 'DELETE'
  /** With `{id}` for a parameter. */
  readonly path: string
  readonly summary: string
  readonly parameters?: z.ZodObject
  /** The schema of each content type that it takes. */
  readonly body?: Record<string, z.ZodType>
  readonly bodyBytes?: number
  readonly reply?: z.ZodType
  readonly replyType?: string
  /** The statuses of success, if not 200 alone. */
  readonly statuses?: Record<number, string>
  /** Answered without a token. */
  readonly open?: boolean
  /** Whether a read-only token may call it. Unless stated, it may call a GET and nothing else. */
  readonly forReaders?: boolean
  /** It may take minutes, so it sends heartbeats unasked. */
  readonly lengthy?: boolean
  handle(call: Call): Answer | Promise<Answer>
}

export function bodyLimitOf(route: Route): number {
  return route.bodyBytes ?? LIMITS.singleRequestBytes
}

export function validated<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const checked = schema.safeParse(input)
  if (checked.success) return checked.data
  throw new EpistemeError('bad_request', `Bad request: ${describeIssue(checked.error)}. See /openapi.json.`)
}
